"""Tables in xlsx workbooks."""

import io
import re
import warnings
import zipfile
from datetime import datetime
from itertools import islice
from typing import Any

from lxml import etree

from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular import cells
from mbca.formats.tabular.grid import HEADER_WITHIN_LINES, IsHeading, Merge, header_score, rows_sheet
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.input_limits import MAX_COLUMNS, MAX_SLOW_CELLS, too_large


def workbook_sheet(source: Source, context: ReadContext, is_heading: IsHeading, is_wanted: IsHeading) -> Sheet:
    """The cells of the worksheet whose header has most of the wanted columns, unless --sheet names one."""
    import openpyxl

    try:
        _check_archive(source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            worksheet = _choose(source.name, book.worksheets, context.hints.sheet, is_wanted)
            rows = _rows(source.name, worksheet)
            merges = _look_behind_values(source, worksheet, rows)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' many errors through
        raise refuse(
            f"this is not a readable xlsx workbook ({type(error).__name__})",
            "Save it again as xlsx or CSV.",
            source.name,
        ) from None
    name = source.name if len(book.worksheets) == 1 else f"{source.name} [{worksheet.title}]"
    if not any(map(any, rows)):
        raise refuse("the worksheet is empty", "It needs at least a header row.", name)
    return rows_sheet(name, rows, merges, context, is_heading)


def _check_archive(source: Source) -> None:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for part in map(archive.read, archive.infolist()):
            if b"<!DOCTYPE" in part.replace(b"\0", b""):
                message = "the workbook's XML has a DOCTYPE, which no spreadsheet writes"
                raise refuse(message, "Save it again.", source.name)
            if part.count(b"<c ") + part.count(b"<c>") + part.count(b"<c/") > MAX_SLOW_CELLS:
                raise too_large(source.name, f"{MAX_SLOW_CELLS:,} cells")


def _choose(name: str, worksheets: list[Any], chosen: str | None, is_wanted: IsHeading) -> Any:
    titles = ", ".join(quoted(worksheet.title) for worksheet in worksheets)
    if chosen is not None:
        for worksheet in worksheets:
            if worksheet.title == chosen:
                return worksheet
        raise refuse(f"there is no worksheet {quoted(chosen)}", f"Pass --sheet with one of {titles}.", name)
    scores = [_most_wanted_headings(name, worksheet, is_wanted) for worksheet in worksheets]
    best = max(scores)
    if best > 0 and scores.count(best) > 1:
        raise refuse("several worksheets could be meant", f"Pass --sheet with one of {titles}.", name)
    return worksheets[scores.index(best)]


def _most_wanted_headings(name: str, worksheet: Any, is_wanted: IsHeading) -> int:
    first_rows = _rows(name, worksheet, HEADER_WITHIN_LINES)
    return max((header_score(row, is_wanted).known_headings for row in first_rows), default=0)


def _rows(name: str, worksheet: Any, most: int | None = None) -> list[list[str]]:
    worksheet.reset_dimensions()  # the stated ones are often wrong
    rows = []
    cell_count = 0
    for row in islice(worksheet.iter_rows(values_only=True), most):
        cell_count += max(1, len(row))
        if cell_count > MAX_SLOW_CELLS or any(value is not None for value in row[MAX_COLUMNS:]):
            raise too_large(name, f"{MAX_SLOW_CELLS:,} cells or {MAX_COLUMNS:,} columns")
        rows.append([_text(value) for value in row[:MAX_COLUMNS]])
    return rows


def _look_behind_values(source: Source, worksheet: Any, rows: list[list[str]]) -> list[Merge]:
    """Mark the formulas with no saved value in `rows`, and list the merged cells. openpyxl gives both as empty."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    merges = []
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        # A program that cannot calculate saves 0 for each formula, and asks the spreadsheet to do it.
        is_uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        no_values = (None, "", "0") if is_uncalculated else (None, "")
        with archive.open(worksheet._worksheet_path) as part:
            for _, element in etree.iterparse(part, tag=("{*}row", "{*}mergeCell"), resolve_entities=False):
                if element.get("ref"):
                    left, top, right, bottom = map(int, range_boundaries(element.get("ref")))  # type: ignore[arg-type]
                    merges.append(Merge(range(top - 1, bottom), range(left - 1, right)))
                for cell in (formula.getparent() for formula in element.iter("{*}f")):
                    is_empty_text = cell.get("t") == "str" and cell.findtext("{*}v") == ""
                    if cell.findtext("{*}v") in no_values and not is_empty_text:
                        row, column = coordinate_to_tuple(cell.get("r"))
                        rows[row - 1][column - 1] = cells.UNSAVED_FORMULA
                element.clear()
    return merges


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float):
        # A numeric cell is never ambiguous, so its text must not be.
        text = f"{value:.15g}"
        return f"{text}0" if cells.is_ambiguous(text) else text
    return "" if value is None else str(value)
