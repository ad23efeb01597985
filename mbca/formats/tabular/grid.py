"""What CSV, xlsx and HTML have in common: a grid of cells, in which the header must be found."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.read_context import ReadContext
from mbca.formats.tabular.cells import MERGED_ACROSS
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import InputError, refuse
from mbca.market.input_limits import MAX_COLUMNS, MAX_SLOW_CELLS, too_large

IsHeading = Callable[[str], bool]
"""Whether a cell's `key` is a column name that the reader knows."""

HEADER_WITHIN_LINES = 50
_CONVINCING_HEADINGS = 4
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4})\b|\d{4}-\d\d-\d\dT")
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*")


class HeaderScore(NamedTuple):
    """How much a row looks like a header. The greater score wins."""

    can_be_header: bool
    known_headings: int


def header_score(cells: list[str], is_heading: IsHeading) -> HeaderScore:
    filled = [cell.strip() for cell in cells[:MAX_COLUMNS] if cell.strip()]
    is_data = any(map(_DATE.match, filled)) or sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) > 1
    known_headings = sum(is_heading(key(cell)) for cell in filled)
    # A title, or a whole row at the wrong delimiter, is one cell.
    is_lone_text = len(filled) < 2 and not known_headings and filled != ["0"]  # pandas heads a bare series with 0
    is_convincing = known_headings >= _CONVINCING_HEADINGS
    return HeaderScore(is_convincing or not (is_data or is_lone_text), known_headings)


def check_is_header(name: str, score: HeaderScore) -> None:
    if not score.can_be_header:
        message = f"no row of column names was found in the first {HEADER_WITHIN_LINES} lines"
        raise refuse(message, "Add one; docs/formats.md has the names.", name)


class Merge(NamedTuple):
    """Cells that are shown as one, by their positions. Only the first has a value."""

    rows: range
    columns: range


def rows_sheet(
    name: str, rows: list[list[str]], merges: list[Merge], context: ReadContext, is_heading: IsHeading
) -> Sheet:
    """A sheet from rows of texts, below the one that looks most like a header."""
    scores = [header_score(row, is_heading) for row in rows[:HEADER_WITHIN_LINES]]
    header_index = scores.index(max(scores))
    check_is_header(name, scores[header_index])
    width = max(map(len, rows[header_index:]))
    if width * len(rows) > MAX_SLOW_CELLS:
        raise too_large(name, f"{MAX_SLOW_CELLS:,} cells")
    cells = np.full((len(rows), width), None, dtype=object)
    for index in range(header_index + 1, len(rows)):
        cells[index, : len(rows[index])] = [cell or None for cell in rows[index]]
    _unmerge(name, cells, [merge for merge in merges if merge.rows.start > header_index])
    body = pd.DataFrame(cells[header_index + 1 :], dtype="str")
    preamble = "\n".join(" ".join(row) for row in rows[:header_index])
    header = rows[header_index]
    return grid_sheet(name, header, body, context, header_row=header_index + 1, preamble=preamble, decimal=None)


def _unmerge(name: str, cells: NDArray[np.object_], merges: list[Merge]) -> None:
    """A value holds in all the rows that its cell spans. What it means in another column cannot be told."""
    areas = [cells[rows.start : rows.stop, columns.start : columns.stop] for rows, columns in merges]
    if sum(area.size for area in areas) > cells.size:
        raise refuse("its merged cells overlap", "Unmerge them.", name)
    for area in areas:
        if area.size and area[0, 0] is not None:
            area[:, 0] = area[0, 0]
            area[:, 1:] = MERGED_ACROSS


def too_many_cells(name: str, row: int) -> InputError:
    remedy = "Quote any cell that holds the delimiter, such as a number with a decimal comma."
    return refuse("the row has more cells than the header", remedy, name, row)


def grid_sheet(
    name: str,
    header: list[str],
    body: pd.DataFrame,
    context: ReadContext,
    *,
    header_row: int,
    preamble: str,
    decimal: str | None,
) -> Sheet:
    """A sheet from the cells below a header, without the blank rows."""
    rows = np.arange(len(body)) + header_row + 1
    filled = np.column_stack([_filled(body[label]) for label in body])
    width = max((number for number, heading in enumerate(header, 1) if heading.strip()), default=1)
    if len(header) > width and _holds_only_dates(body.iloc[:, width]):
        width += 1  # Nord Pool's old files give their column of dates no heading
    too_wide = rows[filled[:, width:].any(axis=1)]
    if len(too_wide):
        raise too_many_cells(name, int(too_wide[0]))

    # Files that were joined end to end repeat their header.
    same_as_heading = [body.iloc[:, at].isin([header[at]]).to_numpy() for at in range(min(2, width))]
    repeats_header = np.logical_and.reduce(same_as_heading)
    keep = filled.any(axis=1) & ~repeats_header
    body = body.iloc[:, :width] if keep.all() else body.iloc[keep, :width]
    return Sheet(
        name, header[:width], body, rows[keep], context, header_row=header_row, preamble=preamble, decimal=decimal
    )


def _holds_only_dates(column: "pd.Series[str]") -> bool:
    texts = column.dropna().unique()
    return len(texts) > 0 and all(_DATE.match(str(text)) for text in texts)


def _filled(column: "pd.Series[str]") -> NDArray[np.bool_]:
    if column.dtype.kind != "O":
        return column.notna().to_numpy()
    codes, texts = pd.factorize(np.asarray(column))
    is_filled = np.array([*(bool(str(text).strip()) for text in texts), False])  # an empty cell has the code -1
    return is_filled[codes]
