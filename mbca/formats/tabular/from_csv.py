"""CSV in any common dialect, with or without lines above the header."""

import csv
import io
import re
from functools import cache
from itertools import islice
from typing import NamedTuple

import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.source import DELIMITERS, Source
from mbca.formats.tabular.grid import (
    HEADER_WITHIN_LINES,
    IsHeading,
    check_is_header,
    grid_sheet,
    header_score,
    too_many_cells,
)
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import InputError, refuse
from mbca.market.input_limits import check_shape

_SPARE_COLUMNS = 4
_HEADER_WITHIN_CHARACTERS = 2_000_000


class _Header(NamedTuple):
    """A line that may be the header, as one delimiter splits it. `row` counts from 1."""

    row: int
    delimiter: str
    cells: list[str]


def delimited_sheet(source: Source, context: ReadContext, is_heading: IsHeading) -> Sheet:
    """The cells of a CSV file, below the line that looks most like a header."""
    text = _unwrapped(source.text)
    first_lines = list(islice(io.StringIO(text[:_HEADER_WITHIN_CHARACTERS], newline=""), HEADER_WITHIN_LINES))
    header = _find_header(source.name, first_lines, is_heading)

    body_offset = sum(map(len, first_lines[: header.row]))
    header, text = _without_empty_last_columns(header, text[body_offset:])
    check_shape(source.name, max(map(text.count, "\n\r")), len(header.cells))
    body = _body(source.name, text, header, _numeric_positions(header, context))
    return grid_sheet(
        source.name,
        header.cells,
        body,
        context,
        header_row=header.row,
        preamble="".join(first_lines[: header.row - 1]),
        decimal="." if header.delimiter == "," else None,
    )


def _without_empty_last_columns(header: _Header, body: str) -> tuple[_Header, str]:
    """A spreadsheet writes every column that was ever touched."""
    width = max(number for number, heading in enumerate(header.cells, 1) if heading.strip())
    if len(header.cells) - width <= _SPARE_COLUMNS:
        return header, body
    lines = (line.rstrip(f"\r\n{header.delimiter}") for line in io.StringIO(body, newline=""))
    return header._replace(cells=header.cells[:width]), "\n".join(lines)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _unwrapped(text: str) -> str:
    """Undo what Excel does to a CSV that it opened with the wrong delimiter: it quotes each line as one cell."""
    sample = [line.rstrip("\r\n;") for line in islice(io.StringIO(text[:100_000]), 3) if line.strip()]
    if len(sample) < 2 or not all(map(_is_wrapped, sample)):
        return text
    return "\n".join(
        line.rstrip("\r;").removeprefix('"').removesuffix('"').replace('""', '"') for line in text.split("\n")
    )


def _is_wrapped(line: str) -> bool:
    cells = _cells(line, ",")
    return line.startswith('"') and len(cells) == 1 and "," in cells[0]


def _find_header(name: str, lines: list[str], is_heading: IsHeading) -> _Header:
    """With its delimiter. csv.Sniffer would split `Time;Price, EUR` at the comma, as it knows no headings."""
    is_heading = cache(is_heading)
    candidates = (
        _Header(row, delimiter, _cells(line, delimiter))
        for row, line in enumerate(lines, 1)
        for delimiter in DELIMITERS
    )
    # Of equal candidates the first wins, and on one line the delimiter that splits it most.
    header = max(candidates, key=lambda each: (header_score(each.cells, is_heading), -each.row, len(each.cells)))
    check_shape(name, 1, len(header.cells))
    check_is_header(name, header_score(header.cells, is_heading))
    return header


def _numeric_positions(header: _Header, context: ReadContext) -> list[int]:
    """The columns that go straight to numbers: a domain's PTDFs, which are most of all input."""
    if header.delimiter != "," or context.hints.decimal == "comma":
        return []
    return [position for position, heading in enumerate(header.cells) if key(heading).startswith("ptdf")]


def _body(name: str, text: str, header: _Header, numeric: list[int]) -> pd.DataFrame:
    labels = [f"c{position}" for position in range(len(header.cells) + _SPARE_COLUMNS)]
    try:
        body = pd.read_csv(
            io.BytesIO(f"{header.delimiter.join(labels)}\n{text}".encode()),
            sep=header.delimiter,
            dtype={label: "str" for position, label in enumerate(labels) if position not in numeric},
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise _parser_refusal(name, str(error), header.row) from None
    # Where the first row is too wide, pandas makes an index of the surplus.
    if not isinstance(body.index, pd.RangeIndex):
        raise too_many_cells(name, header.row + 1)
    return body


def _parser_refusal(name: str, complaint: str, header_row: int) -> InputError:
    """pandas' complaint in the user's terms, with the row counted as in the file."""
    if too_wide := re.search(r"in line (?P<line>\d+)", complaint):
        return too_many_cells(name, header_row + int(too_wide["line"]) - 1)
    unclosed = re.search(r"at row (?P<row>\d+)", complaint)
    row = header_row + int(unclosed["row"]) if unclosed else None
    return refuse("a quote is opened and never closed", "Close it, or check whether the file is cut short.", name, row)
