"""What CSV and xlsx have in common: a grid of cells, in which the header must be found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.source import MAX_COLUMNS
from mbca.formats.tabular.sheet import Sheet, key
from mbca.market.errors import InputError, refuse

IsHeading = Callable[[str], bool]
"""Whether a cell's `key` is a column name that the reader knows."""

HEADER_WITHIN_LINES = 50


class HeaderScore(NamedTuple):
    """How much a row looks like a header. The greater score wins."""

    known_headings: int
    has_several_cells: bool


def header_score(cells: list[str], is_heading: IsHeading) -> HeaderScore:
    known_headings = sum(is_heading(key(cell)) for cell in cells[:MAX_COLUMNS] if cell.strip())
    return HeaderScore(known_headings, has_several_cells=len(cells) > 1)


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


def _filled(column: "pd.Series[str]") -> "pd.Series[bool]":
    if column.dtype.kind != "O":
        return column.notna()
    blanks = [text for text in column.unique() if not str(text).strip()]
    return column.notna() & ~column.isin(blanks)
