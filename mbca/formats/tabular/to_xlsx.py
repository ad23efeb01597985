"""Tables as an xlsx workbook."""

import io
from collections.abc import Mapping

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mbca.formats.tabular.to_text import with_iso_times


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A worksheet for each table. Text is stored as text, so none of it is ever a formula."""
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet, spelled = book.create_sheet(name), with_iso_times(table)
        sheet.freeze_panes = "A2"
        for number, (heading, values) in enumerate(spelled.items(), 1):
            widest = max(len(str(value)) for value in [heading, *values.head(200)])
            sheet.column_dimensions[get_column_letter(number)].width = min(widest + 2, 120)

        def cell(value: object, sheet: object = sheet, bold: bool = False) -> object:
            if not isinstance(value, str):
                return None if value != value else value
            text = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
            text.data_type = "s"
            if bold:
                text.font = Font(bold=True)
            return text

        sheet.append([cell(heading, bold=True) for heading in spelled.columns])
        for row in zip(*(spelled[column].tolist() for column in spelled), strict=True):
            sheet.append([cell(value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
