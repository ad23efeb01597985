"""A table's cells, read as typed columns. Every reader of tables goes through here, whatever the file's format."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, time, tzinfo
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.read_context import ReadContext
from mbca.formats.tabular import cells, times
from mbca.formats.tabular.cells import CellError
from mbca.market.days import HOUR, NO_END, Flags, Floats, Ints, day_start
from mbca.market.errors import Problem, Problems, quoted, refuse
from mbca.market.input_limits import MAX_TEXT_CHARACTERS

_REQUIRED: Any = object()
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_HEADINGS_SHOWN = 14
_TEXTS_SAMPLED = 2000
_LARGEST_MW = 1e12


@lru_cache(maxsize=512)
def key(heading: str) -> str:
    """A heading without case, spacing or punctuation: `Price (EUR/MWh)` is `price_eur_per_mwh`."""
    words = re.split(r"[\W_]+", heading.lower().replace("€", " eur "))
    return "".join(word for word in words if word != "per")


class ColumnReadings(NamedTuple):
    """The instants that each row's time can mean. They differ only in the repeated autumn hour."""

    earlier: Ints
    later: Ints


class _Distinct(NamedTuple):
    """A column as its distinct texts, so that each is parsed once. `codes` holds each row's index into `texts`."""

    codes: Ints
    texts: list[str]


def _distinct_of(column: "pd.Series[Any]") -> _Distinct:
    if column.dtype == np.dtype(object):
        column = column.map(str, na_action="ignore")
    codes, values = pd.factorize(column)
    texts = [
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
        for value in values.tolist()
    ]
    is_missing = codes < 0
    if is_missing.any():
        codes = np.where(is_missing, len(texts), codes)
        texts.append("")
    return _Distinct(codes, texts)


def _in_file_order(readings: ColumnReadings, series: Sequence[Any]) -> Ints:
    """Settle the repeated hour by order: within a series, a time is the earlier one until it comes again."""
    instants = readings.earlier.copy()
    repeated = np.flatnonzero(readings.earlier != readings.later)
    newest_first = np.sign(np.diff(instants)).sum() < 0
    if newest_first:
        repeated = repeated[::-1]
    seen = set()
    for index in repeated:
        time_in_series = (readings.earlier[index], *(values[index] for values in series))
        if time_in_series in seen:
            instants[index] = readings.later[index]
        seen.add(time_in_series)
    return instants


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
        self._keys = [key(heading) for heading in self.header]
        self._keys_read: set[str] = set()
        self._absent_columns: list[str] = []
        self._distinct_by_position: dict[int, _Distinct] = {}

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame, context: ReadContext) -> "Sheet":
        """A sheet of a frame's cells. Rows count from 1, as there is no header row."""
        return cls(name, list(frame.columns), frame, np.arange(1, len(frame) + 1), context)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *columns: str) -> bool:
        return all(key(column) in self._keys for column in columns)

    def heading(self, prefix: str) -> str:
        """The first heading whose key starts with `prefix`, or an empty text."""
        return next((heading for heading in self.header if key(heading).startswith(prefix)), "")

    def headings_with(self, word: str, other_than: Sequence[str]) -> list[str]:
        """Of the columns in which some cell begins with the word, in any case."""
        passed_over = set(map(key, other_than))
        return [
            heading
            for position, heading in enumerate(self.header)
            if key(heading) not in passed_over
            and any(text.lower().startswith(word) for text in self._distinct_at(position).texts)
        ]

    def with_column(self, name: str, texts: NDArray[Any]) -> "Sheet":
        """This sheet with a further column, made from others."""
        return self._changed([*self.header, name], self._body.assign(**{f"made {name}": texts}), self.rows)

    def unique_headings(self, positions: Iterable[int]) -> dict[int, str]:
        """For these columns. One that has no heading, or repeats another's, is called by its number too."""
        headings: dict[int, str] = {}
        for position in positions:
            heading = self.header[position]
            is_usable = key(heading) and key(heading) not in map(key, headings.values())
            headings[position] = heading if is_usable else f"{heading} (column {position + 1})".strip()
        return headings

    def with_only(self, headings_by_position: Mapping[int, str]) -> "Sheet":
        """Some of this sheet's columns, under new headings. Nothing in the others can matter any more."""
        body = self._body.iloc[:, list(headings_by_position)]
        return self._changed(list(headings_by_position.values()), body, self.rows)

    def where(self, is_kept: Flags) -> "Sheet":
        return self._changed(self.header, self._body.iloc[is_kept], self.rows[is_kept])

    def with_context(self, context: ReadContext) -> "Sheet":
        other = self._changed(self.header, self._body, self.rows)
        other.context = context
        return other

    def _changed(self, header: list[str], body: pd.DataFrame, rows: Ints) -> "Sheet":
        self.problems.raise_if_any()
        return Sheet(
            self.name,
            header,
            body,
            rows,
            self.context,
            header_row=self.header_row,
            preamble=self.preamble,
            decimal=self._usual_decimal,
        )

    def texts_at(self, position: int) -> NDArray[Any]:
        """A column's cells as they are, for a look that can refuse nothing."""
        codes, texts = self._distinct_at(position)
        return np.array(texts, dtype=object)[codes]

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
        raise refuse(message, "See docs/formats.md.", self.name, self.header_row, missing[0])

    def _position(self, column: str) -> int:
        """Where a column is. From now on it counts as read."""
        if self._keys.count(key(column)) > 1:
            raise refuse("two columns have this name", "Remove one.", self.name, self.header_row, column)
        self._keys_read.add(key(column))
        return self._keys.index(key(column))

    def _distinct_at(self, position: int) -> _Distinct:
        if position not in self._distinct_by_position:
            self._distinct_by_position[position] = _distinct_of(self._body.iloc[:, position])
        return self._distinct_by_position[position]

    def _distinct(self, column: str) -> _Distinct:
        return self._distinct_at(self._position(column))

    def flag(self, wrong: Any, column: str, message: str, remedy: str) -> None:
        """Report the rows where `wrong` is true. The message follows the cell's text."""
        if not np.any(wrong):
            return
        codes, texts = self._distinct(column)

        def describe(row: Any) -> str:
            text = texts[row.code]
            return f"{quoted(text)} {message}" if text else f"the cell {message}"

        where = pd.DataFrame({"file": self.name, "row": self.rows, "code": codes})
        self.problems.flag(where, wrong, column, describe, remedy)

    def parsed(self, column: str, parse: Callable[[str], Any], stand_in: Any, default: Any = _REQUIRED) -> NDArray[Any]:
        """A column as `parse` reads its cells. Where `parse` gives a tuple, the array has a row for each cell.

        `default` is for an empty cell or a missing column. `stand_in` takes the place of a refused cell.
        """
        dtype = object if isinstance(stand_in, str) else np.asarray(stand_in).dtype
        if default is not _REQUIRED and not self.has(column):
            self._absent_columns.append(column)
            return np.full(len(self), default, dtype=dtype)
        codes, texts = self._distinct(column)
        values = []
        refused: dict[tuple[str, str], list[int]] = {}
        for code, text in enumerate(texts):
            try:
                if not text and default is _REQUIRED:
                    raise CellError("is empty", "Fill it in.")
                values.append(parse(text) if text else default)
            except CellError as error:
                refused.setdefault((error.message, error.remedy), []).append(code)
                values.append(stand_in)
        for (message, remedy), wrong in refused.items():
            self.flag(np.isin(codes, wrong), column, message, remedy)
        return np.array(values, dtype=dtype).reshape(-1, *np.shape(stand_in))[codes]

    def text(self, column: str, default: Any = _REQUIRED, longest: int = MAX_TEXT_CHARACTERS) -> NDArray[Any]:
        def parse(text: str) -> str:
            if len(text) > longest or _CONTROL_CHARACTER.search(text):
                raise CellError(f"has over {longest} characters, or a control character", "Use a plain, short name.")
            return cells.unprotected(text)

        return self.parsed(column, parse, "", default)

    def names(self, column: str, default: Any = _REQUIRED) -> NDArray[Any]:
        """Of parties. Some systems write å as a and a ring, which must not make another provider."""
        return pd.Series(self.text(column, default), dtype=object).str.normalize("NFC").to_numpy()

    def flags(self, column: str, default: bool) -> Flags:
        return self.parsed(column, cells.truth, False, default)

    def choice(self, column: str, spellings: Mapping[str, str], default: Any = _REQUIRED) -> NDArray[Any]:
        def parse(text: str) -> str:
            if text.lower() not in spellings:
                raise CellError("is not allowed", f"Write {' or '.join(dict.fromkeys(spellings.values()))}.")
            return spellings[text.lower()]

        return self.parsed(column, parse, "", default)

    def holds_numbers(self, column: str) -> bool:
        """Whether some cell looks like a number."""
        return any(re.fullmatch(r"[-+−]?[\d.,\s]+", text) for text in self._distinct(column).texts)

    def is_numeric(self, column: str) -> bool:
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
            proven |= cells.decimal_marks(self._distinct_at(position).texts[:_TEXTS_SAMPLED])
        if not proven:
            return self._usual_decimal
        return proven.pop() if len(proven) == 1 else None

    def numbers(self, column: str, default: Any = _REQUIRED, blanks: Sequence[str] = ()) -> Floats:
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

    def _checked_numbers(self, column: str, values: Floats, default: Any) -> Floats:
        """The quick way, for a column that came as numbers."""
        is_absurd = np.abs(values) > cells.LARGEST_NUMBER
        self.flag(is_absurd, column, "is not a number", "Write a plain number, such as 12.")
        values = np.where(is_absurd, 0, values)
        if default is not _REQUIRED:
            return np.where(np.isnan(values), default, values)
        self.flag(np.isnan(values), column, "is empty or NaN", "Fill it in.")
        return values

    def whole(self, column: str, default: Any = _REQUIRED) -> Floats:
        """A column of whole MW."""
        values = self.numbers(column, default)
        finite = np.nan_to_num(values, posinf=0, neginf=0)
        self.flag(finite % 1 != 0, column, "is not whole MW", "Write a whole number.")
        self.flag(np.abs(finite) > _LARGEST_MW, column, "is far too large", "Check the figure.")
        return np.clip(values, -_LARGEST_MW, _LARGEST_MW)

    def _date_order(self, columns: Sequence[str]) -> str | None:
        texts = (text for column in columns for text in self._distinct(column).texts)
        proven = times.date_orders(text for text in texts if not times.is_iso(text))
        return self.context.hints.date_order or min(proven, default=None)

    def _readings(
        self, column: str, order: str | None, clock: tzinfo | None = None, default: Any = _REQUIRED
    ) -> ColumnReadings:
        """`clock` is the time zone that the file states for times without an offset, if not in the heading."""
        hints = self.context.hints
        stated = UTC if "utc" in key(column) else clock
        used = stated or hints.clock

        def parse(text: str) -> times.Readings:
            moment = times.moment(text, order)
            if moment.tzinfo is not None:
                self.context.reading.time_zones.add("each time states its own")
            elif stated or hints.timezone:
                self.context.reading.time_zones.add(times.clock_name(used))
            else:
                self.context.reading.time_zones.add(f"{times.clock_name(used)}, assumed")
                note = "times without an offset are read as CET/CEST; offsets or --timezone change that."
                self.context.note(self.name, note)
            return times.readings(moment, used)

        earlier, later = self.parsed(column, parse, times.Readings(0, 0), default).T
        return ColumnReadings(earlier, later)

    def settled(
        self, readings: ColumnReadings, column: str, series: Sequence[Any] = (), rule: str | None = None
    ) -> Ints:
        """One instant for each row, by `rule` or else by --repeated-hour.

        `series` holds the columns that name a series, whose rows follow each other in time.
        """
        rule = rule or self.context.hints.repeated_hour
        if rule == "file-order":
            return _in_file_order(readings, series)
        if rule == "second":
            return readings.later.copy()
        if rule is None:
            remedy = "Add the UTC offset, or pass --repeated-hour file-order, first or second."
            repeated = readings.earlier != readings.later
            self.flag(repeated, column, "occurs twice that night, as the clocks go back", remedy)
        return readings.earlier.copy()

    def starts(
        self, column: str, series: Sequence[Any] = (), clock: tzinfo | None = None, rule: str | None = None
    ) -> Ints:
        """A column of times, as instants."""
        return self.settled(self._readings(column, self._date_order([column]), clock), column, series, rule)

    def days(self, column: str, default: Any = _REQUIRED) -> Ints:
        """A column of delivery days, as the instants at which they start."""
        order = self._date_order([column])

        def parse(text: str) -> int:
            moment = times.moment(text, order)
            if moment.tzinfo is not None or moment.time() != time():
                raise CellError("is not a day", "Write the day alone, as 2026-03-10.")
            return day_start(moment.date())

        return self.parsed(column, parse, 0, default)

    def period(
        self, series: Sequence[Any], start: str = "start", end: str = "end", *, is_standing: bool = False
    ) -> dict[str, Ints]:
        """Two columns of times, as the columns `start` and `end` of a table. Standing data need have no end."""
        order = self._date_order([start, end])
        starts = self.settled(self._readings(start, order), start, series)
        ends = self._readings(end, order, default=times.Readings(NO_END, NO_END) if is_standing else _REQUIRED)
        # An end in the repeated hour is plain when the row is one step. A longer row could end in either.
        is_long = ends.earlier - starts > HOUR
        in_doubt = ColumnReadings(ends.earlier, np.where(is_long, ends.later, ends.earlier))
        chosen = self.settled(in_doubt, end, series)
        return {"start": starts, "end": np.where(chosen > starts, chosen, ends.later)}

    def table(self, columns: Mapping[str, Any], types: Mapping[str, str], *, mention_rest: bool = True) -> pd.DataFrame:
        """The columns with each row's origin, unless something was wrong.

        With `mention_rest`, the user is told of the columns that were not read.
        """
        unread = []
        if mention_rest:
            unread = [heading for heading in self.header if heading and key(heading) not in self._keys_read]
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
