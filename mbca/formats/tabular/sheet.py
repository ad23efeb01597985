"""A table's cells, read as typed columns. Every reader of tables goes through here, whatever the file's format."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.read_context import ReadContext
from mbca.formats.tabular import cells
from mbca.formats.tabular.cells import CellError
from mbca.formats.tabular.headings import clock_in_heading, key, key_without_time_zone
from mbca.market.days import Flags, Floats, Ints
from mbca.market.errors import InputError, Problem, Problems, quoted, refuse
from mbca.market.input_limits import MAX_TEXT_CHARACTERS
from mbca.market.words import plain_name

Column = str | int
"""A column's name, or its position where it may have no name, or the same as another."""

REQUIRED: Any = object()
_HEADINGS_SHOWN = 14
_TEXTS_SAMPLED = 2000
_LARGEST_MW = 1e12
_LARGEST_EXACT_FLOAT = 1e15


class _Distinct(NamedTuple):
    """A column as its distinct texts, so that each is parsed once. `codes` holds each row's index into `texts`."""

    codes: Ints
    texts: list[str]


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_FLOAT:
        return str(int(value))
    return str(value).strip()


def _distinct_of(column: "pd.Series[Any]") -> _Distinct:
    if column.dtype == np.dtype(object):
        column = column.map(str, na_action="ignore")
    codes, values = pd.factorize(column)
    texts = list(map(_as_text, values.tolist()))
    is_missing = codes < 0
    if is_missing.any():
        codes = np.where(is_missing, len(texts), codes)
        texts.append("")
    return _Distinct(codes, texts)


def _positions_by_key(header: list[str]) -> dict[str, list[int]]:
    """A column also answers to its name without its time zone, unless another has that name. UTC goes first."""
    by_key: dict[str, list[int]] = {}
    for position, heading in enumerate(header):
        by_key.setdefault(key(heading), []).append(position)
    for heading in sorted(header, key=lambda heading: clock_in_heading(heading) is not UTC):
        by_key.setdefault(key_without_time_zone(heading), by_key[key(heading)])
    return by_key


class Sheet:
    """The cells of one table. Problems are collected as columns are read, and raised by `table`."""

    def __init__(
        self,
        name: str,
        header: Sequence[str],
        body: pd.DataFrame,
        rows: Ints,
        context: ReadContext,
        *,
        header_row: int | None = None,
        preamble: str = "",
        decimal: str | None = ".",
    ) -> None:
        """`rows` are the body's row numbers in the file, and `preamble` is the text above the header.

        `decimal` is the mark to assume where no cell proves one; None where either is likely.
        """
        self.name = name
        self.header = [str(cell).strip() for cell in header]
        self.rows = rows
        self.context = context
        self.header_row = header_row
        self.preamble = preamble
        self.problems = Problems()
        self._body = body
        self._usual_decimal = decimal
        self._positions_by_key = _positions_by_key(self.header)
        self._positions_read: set[int] = set()
        self._absent_columns: list[str] = []
        self._distinct_by_position: dict[int, _Distinct] = {}

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame, context: ReadContext) -> "Sheet":
        """A sheet of a frame's cells. Rows count from 1, as there is no header row."""
        return cls(name, list(frame.columns), frame, np.arange(1, len(frame) + 1), context)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *columns: Column) -> bool:
        return all(isinstance(column, int) or key(column) in self._positions_by_key for column in columns)

    def heading_of(self, column: Column) -> str:
        return self.header[self._position(column)]

    def with_texts(self, position: int, texts: NDArray[Any]) -> "Sheet":
        """This sheet with other cells in one column."""
        body = self._body.copy(deep=False)
        body.isetitem(position, texts)
        return self._changed(body, self.rows)

    def where(self, is_kept: Flags) -> "Sheet":
        return self._changed(self._body.iloc[is_kept], self.rows[is_kept])

    def with_context(self, context: ReadContext) -> "Sheet":
        other = self._changed(self._body, self.rows)
        other.context = context
        return other

    def _changed(self, body: pd.DataFrame, rows: Ints) -> "Sheet":
        self.problems.raise_if_any()
        return Sheet(
            self.name,
            self.header,
            body,
            rows,
            self.context,
            header_row=self.header_row,
            preamble=self.preamble,
            decimal=self._usual_decimal,
        )

    def texts_at(self, column: Column) -> NDArray[Any]:
        """A column's cells as they are, for a look that can refuse nothing."""
        codes, texts = self._distinct(column)
        return np.array(texts, dtype=object)[codes]

    def distinct_texts(self, column: Column) -> list[str]:
        return self._distinct(column).texts

    def refusal(self, message: str, remedy: str, column: str | None = None) -> InputError:
        """Of the whole table, or of a whole column, for the caller to raise."""
        return refuse(message, remedy, self.name, self.header_row, column)

    @property
    def shown_header(self) -> str:
        shown = ", ".join(map(quoted, self.header[:_HEADINGS_SHOWN]))
        return f"{shown}, ..." if len(self.header) > _HEADINGS_SHOWN else shown

    def require(self, columns: Iterable[str], what: str) -> None:
        """Refuse the sheet unless it has the columns. `what` names the table that needs them."""
        missing = [column for column in columns if not self.has(column)]
        if not missing:
            return
        noun = "column" if len(missing) == 1 else "columns"
        message = f"{what} needs the {noun} {', '.join(missing)}; the header has {self.shown_header}"
        raise self.refusal(message, "See docs/formats.md.", missing[0])

    def _position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        first, *others = self._positions_by_key[key(column)]
        if others:
            raise self.refusal("two columns have this name", "Remove one.", column)
        return first

    def _distinct(self, column: Column) -> _Distinct:
        position = self._position(column)
        if position not in self._distinct_by_position:
            self._distinct_by_position[position] = _distinct_of(self._body.iloc[:, position])
        return self._distinct_by_position[position]

    def flag(self, wrong: Any, column: Column, message: str, remedy: str) -> None:
        """Report the rows where `wrong` is true. The message follows the cell's text."""
        if not np.any(wrong):
            return
        codes, texts = self._distinct(column)

        def describe(row: Any) -> str:
            text = texts[row.code]
            return f"{quoted(text)} {message}" if text else f"the cell {message}"

        where = pd.DataFrame({"file": self.name, "row": self.rows, "code": codes})
        field = column if isinstance(column, str) else self.header[column] or f"column {column + 1}"
        self.problems.flag(where, wrong, field, describe, remedy)

    def parsed(
        self, column: Column, parse: Callable[[str], Any], stand_in: Any, default: Any = REQUIRED
    ) -> NDArray[Any]:
        """A column as `parse` reads its cells. Where `parse` gives a tuple, the array has a row for each cell.

        `default` is for an empty cell or a missing column. `stand_in` takes the place of a refused cell.
        """
        dtype = object if isinstance(stand_in, str) else np.asarray(stand_in).dtype
        if default is not REQUIRED and not self.has(column):
            self._absent_columns.append(str(column))
            return np.full(len(self), default, dtype=dtype)
        self._positions_read.add(self._position(column))
        codes, texts = self._distinct(column)
        values = []
        refused: dict[tuple[str, str], list[int]] = {}
        for code, text in enumerate(texts):
            try:
                if not text and default is REQUIRED:
                    raise CellError("is empty", "Fill it in.")
                cells.check_is_intact(text)
                values.append(parse(text) if text else default)
            except CellError as error:
                refused.setdefault((error.message, error.remedy), []).append(code)
                values.append(stand_in)
        for (message, remedy), wrong in refused.items():
            self.flag(np.isin(codes, wrong), column, message, remedy)
        return np.array(values, dtype=dtype).reshape(-1, *np.shape(stand_in))[codes]

    def text(self, column: Column, default: Any = REQUIRED, longest: int = MAX_TEXT_CHARACTERS) -> NDArray[Any]:
        return self.parsed(column, lambda text: cells.free_text(text, longest), "", default)

    def names(self, column: str, default: Any = REQUIRED) -> NDArray[Any]:
        """Names and ids, by which rows and files are matched."""
        if self.context.takes_odd_names:
            return self.parsed(column, lambda text: plain_name(cells.free_text(text)), "", default)
        return self.parsed(column, cells.name, "", default)

    def flags(self, column: str, default: bool) -> Flags:
        return self.parsed(column, cells.truth, False, default)

    def choice(self, column: str, spellings: Mapping[str, str], default: Any = REQUIRED) -> NDArray[Any]:
        def parse(text: str) -> str:
            if text.lower() not in spellings:
                raise CellError("is not allowed", f"Write {' or '.join(dict.fromkeys(spellings.values()))}.")
            return spellings[text.lower()]

        return self.parsed(column, parse, "", default)

    def is_numeric(self, column: Column) -> bool:
        """Whether every cell is a number or empty."""
        return all(re.fullmatch(r"-?[\d.,]*\d(e-?\d+)?|", text) for text in self._distinct(column).texts)

    def zone(self, text: str) -> str:
        zone = self.context.zone(text)
        if zone is None:
            raise CellError("is not a known zone", self.context.zones_remedy)
        return zone

    def zones(self, column: str) -> NDArray[Any]:
        return self.parsed(column, self.zone, "")

    def hubs(self, column: str) -> NDArray[Any]:
        """Zones, or names that only a domain or a grid model knows."""
        return self.parsed(column, lambda text: self.context.zone(text) or text.upper(), "")

    @cached_property
    def _decimal(self) -> str | None:
        """The file's decimal mark: the user's, or the one that its cells prove, or the usual one."""
        if self.context.hints.decimal:
            return "." if self.context.hints.decimal == "point" else ","
        proven = set()
        for position in range(len(self.header)):
            proven |= cells.decimal_marks(self._distinct(position).texts[:_TEXTS_SAMPLED])
        if not proven:
            return self._usual_decimal
        return proven.pop() if len(proven) == 1 else None

    def numbers(self, column: Column, default: Any = REQUIRED, blanks: Sequence[str] = ()) -> Floats:
        """A column of finite numbers. `blanks` are further spellings of an empty cell."""
        if self.has(column):
            given = self._body.iloc[:, self._position(column)]
            if given.dtype.kind in "fiu":
                return self._checked_numbers(column, given.to_numpy(dtype=float, na_value=np.nan), default)

        def parse(text: str) -> Any:
            if text in blanks:
                return default
            # Finding the decimal mark takes a look at every column, so it waits until a cell needs it.
            decimal = self._decimal if cells.is_ambiguous(text) else None
            return cells.number(text, decimal)

        return self.parsed(column, parse, 0.0, default)

    def _checked_numbers(self, column: Column, values: Floats, default: Any) -> Floats:
        """The quick way, for a column that came as numbers."""
        self._positions_read.add(self._position(column))
        is_absurd = np.abs(values) > cells.LARGEST_NUMBER
        self.flag(is_absurd, column, "is not a number", "Write a plain number, such as 12.")
        values = np.where(is_absurd, 0, values)
        if default is not REQUIRED:
            return np.where(np.isnan(values), default, values)
        self.flag(np.isnan(values), column, "is empty or NaN", "Fill it in.")
        return values

    def fractions(self, column: str) -> Floats:
        """A column of numbers or blanks. A per cent sign counts, in a cell or in the heading."""
        is_in_per_cent = self.has(column) and "%" in self.heading_of(column)

        def parse(text: str) -> float:
            figure = cells.number(text.removesuffix("%").strip(), self._decimal)
            return figure / 100 if is_in_per_cent or text.endswith("%") else figure

        return self.parsed(column, parse, 0.0, np.nan)

    def whole(self, column: Column, default: Any = REQUIRED) -> Floats:
        """A column of whole MW."""
        values = self.numbers(column, default)
        finite = np.nan_to_num(values, posinf=0, neginf=0)
        self.flag(finite % 1 != 0, column, "is not whole MW", "Write a whole number.")
        self.flag(np.abs(finite) > _LARGEST_MW, column, "is far too large", "Check the figure.")
        return np.clip(values, -_LARGEST_MW, _LARGEST_MW)

    def table(self, columns: Mapping[str, Any], types: Mapping[str, str], *, mention_rest: bool = True) -> pd.DataFrame:
        """The columns with each row's origin, unless something was wrong.

        With `mention_rest`, the user is told of the columns that were not read.
        """
        unread = []
        if mention_rest:
            unread = [heading for at, heading in enumerate(self.header) if heading and at not in self._positions_read]
        self._flag_misspelt(unread)
        self.problems.raise_if_any()
        self.mention_unread(unread)
        table = pd.DataFrame({**columns, "file": self.name, "row": self.rows})
        return table.astype({column: kind for column, kind in types.items() if column in columns})

    def mention_unread(self, headings: list[str]) -> None:
        if headings:
            self.context.note(self.name, f"ignored the columns {', '.join(map(quoted, dict.fromkeys(headings)))}.")

    def _flag_misspelt(self, unread: list[str]) -> None:
        """Report a heading that resembles an absent optional column, whose default would silently take its place."""
        for heading in unread:
            if meant := get_close_matches(heading.lower(), self._absent_columns, n=1, cutoff=0.7):
                remedy = f"Did you mean {meant[0]}? Rename it."
                self.problems.add(Problem("unknown column", remedy, self.name, self.header_row, heading))
