"""CSV in any common dialect, with or without lines above the header."""

import csv
import io
import re
from collections.abc import Callable
from itertools import islice

import numpy as np
import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.source import MAX_COLUMNS, MAX_ROWS, Source, too_large
from mbca.formats.tabular.sheet import Sheet, key
from mbca.market.errors import refuse

IsHeading = Callable[[str], bool]
"""Whether a cell's `key` is a column name that the reader knows."""

HEADER_WITHIN_LINES = 50
_DELIMITERS = ",;\t|"
_SPARE_COLUMNS = 4
_TOO_MANY_CELLS = "Quote any cell that holds the delimiter, such as a number with a decimal comma."


def header_score(cells: list[str], is_heading: IsHeading) -> tuple[int, bool]:
    return sum(is_heading(key(cell)) for cell in cells[:MAX_COLUMNS] if cell.strip()), len(cells) > 1


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _unwrapped(text: str) -> str:
    """Excel quotes each line as one cell when it saves a CSV that it opened with the wrong delimiter."""
    lines = [line.rstrip("\r\n;") for line in islice(io.StringIO(text[:100_000]), 3) if line.strip()]
    wrapped = [_cells(line, ",") for line in lines]
    if len(lines) < 2 or not all(
        line.startswith('"') and len(c) == 1 and "," in c[0] for line, c in zip(lines, wrapped, strict=True)
    ):
        return text
    return "\n".join(
        line.rstrip("\r;").removeprefix('"').removesuffix('"').replace('""', '"') for line in text.split("\n")
    )


def delimited_sheet(source: Source, context: ReadContext, is_heading: IsHeading) -> Sheet:
    if max(source.text.count("\n"), source.text.count("\r")) > MAX_ROWS:
        raise too_large(source.name, f"{MAX_ROWS:,} rows")
    text = _unwrapped(source.text)
    lines = list(islice(io.StringIO(text[:2_000_000], newline=""), HEADER_WITHIN_LINES))
    candidates = [(index, delimiter) for index in range(len(lines)) for delimiter in _DELIMITERS]
    index, delimiter = max(candidates, key=lambda at: header_score(_cells(lines[at[0]], at[1]), is_heading))
    header = _cells(lines[index], delimiter)
    if len(header) > MAX_COLUMNS:
        raise too_large(source.name, f"{MAX_COLUMNS:,} columns")
    if not header:
        raise refuse("no header row was found", "See docs/formats.md.", source.name)
    # A domain's PTDFs are most of all input, so they go straight to numbers.
    plain = delimiter == "," and context.hints.decimal != "comma"
    numeric = [position for position, heading in enumerate(header) if plain and key(heading).startswith("ptdf")]
    body = _body(source.name, text[sum(map(len, lines[: index + 1])) :], delimiter, len(header), numeric, index + 1)
    preamble = "".join(lines[:index])
    return grid_sheet(source.name, header, body, index + 1, context, preamble, "." if delimiter == "," else None)


def _body(name: str, text: str, delimiter: str, width: int, numeric: list[int], header_row: int) -> pd.DataFrame:
    labels = [f"c{position}" for position in range(width + _SPARE_COLUMNS)]
    try:
        body = pd.read_csv(
            io.BytesIO(f"{delimiter.join(labels)}\n{text}".encode()),
            sep=delimiter,
            dtype={label: "str" for position, label in enumerate(labels) if position not in numeric},
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+)", str(error)):
            raise refuse(
                "the row has more cells than the header", _TOO_MANY_CELLS, name, header_row + int(found[1]) - 1
            ) from None
        found = re.search(r"at row (\d+)", str(error))
        row = header_row + int(found[1]) if found else None
        raise refuse(
            "a quote is opened and never closed", "Close it, or check whether the file is cut short.", name, row
        ) from None
    if not isinstance(body.index, pd.RangeIndex):
        raise refuse("the row has more cells than the header", _TOO_MANY_CELLS, name, header_row + 1)
    return body


def _filled(column: "pd.Series[str]") -> "pd.Series[bool]":
    if column.dtype.kind != "O":
        return column.notna()
    return column.notna() & ~column.isin([text for text in column.unique() if not str(text).strip()])


def grid_sheet(
    name: str,
    header: list[str],
    body: pd.DataFrame,
    header_row: int,
    context: ReadContext,
    preamble: str,
    decimal: str | None,
) -> Sheet:
    """A sheet from the cells below a header, without the blank rows."""
    rows = np.arange(len(body)) + header_row + 1
    filled = np.column_stack([_filled(body[label]) for label in body])
    width = max((position + 1 for position, heading in enumerate(header) if heading.strip()), default=1)
    if len(beyond := np.flatnonzero(filled[:, width:].any(axis=1))):
        raise refuse("the row has more cells than the header", _TOO_MANY_CELLS, name, int(rows[beyond[0]]))
    # Files that were joined end to end repeat their header.
    repeats = np.logical_and.reduce([body.iloc[:, at].isin([header[at]]).to_numpy() for at in range(min(2, width))])
    keep = filled.any(axis=1) & ~repeats
    body = body.iloc[:, :width] if keep.all() else body.iloc[keep, :width]
    return Sheet(
        name, header[:width], body, rows[keep], context, header_row=header_row, preamble=preamble, decimal=decimal
    )
