"""Tables as an xlsx workbook."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mbca.formats.tabular.to_text import with_iso_times

_WIDEST_COLUMN = 120
_ROWS_MEASURED = 200


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A worksheet for each table. Text is stored as text, so none of it is ever a formula."""
    book = Workbook(write_only=True)
    for name, table in tables.items():
        _fill(book.create_sheet(name), with_iso_times(table))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _fill(worksheet: Any, table: pd.DataFrame) -> None:
    worksheet.freeze_panes = "A2"
    for number, (heading, values) in enumerate(table.items(), 1):
        widest = max(len(str(value)) for value in [heading, *values.head(_ROWS_MEASURED)])
        worksheet.column_dimensions[get_column_letter(number)].width = min(widest + 2, _WIDEST_COLUMN)

    worksheet.append([_cell(worksheet, heading, bold=True) for heading in table.columns])
    for row in zip(*(table[column].tolist() for column in table), strict=True):
        worksheet.append([_cell(worksheet, value) for value in row])


def _cell(worksheet: Any, value: object, *, bold: bool = False) -> object:
    if not isinstance(value, str):
        is_nan = value != value
        return None if is_nan else value
    cell = WriteOnlyCell(worksheet, value)
    cell.data_type = "s"
    if bold:
        cell.font = Font(bold=True)
    return cell
