"""A table's cells, read as typed columns. Every reader of tables goes through here, whatever the file's format."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, tzinfo
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.read_context import ReadContext
from mbca.formats.tabular import cells, times
from mbca.formats.tabular.cells import CellError
from mbca.market.days import Flags, Floats, Ints
from mbca.market.errors import Problem, Problems, quoted, refuse

_REQUIRED: Any = object()


def key(heading: str) -> str:
    """A heading without case, spacing or punctuation: `Price (EUR/MWh)` is `price_eur_per_mwh`."""
    return "".join(word for word in re.split(r"[\W_]+", heading.lower().replace("€", " eur ")) if word != "per")


class Sheet:
    """Problems are collected as columns are read, and raised by `table`."""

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
        """`decimal` is the mark to assume where no cell proves one; None where either is likely."""
        self.name, self.header, self.rows, self.context = name, [str(cell).strip() for cell in header], rows, context
        self.header_row, self.preamble = header_row, preamble
        self.problems = Problems()
        self._body, self._usual_decimal = body, decimal
        self._keys = [key(heading) for heading in self.header]
        self._read: set[str] = set()
        self._defaulted: list[str] = []
        self._factorized: dict[int, tuple[Ints, list[str]]] = {}

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame, context: ReadContext) -> "Sheet":
        """Rows count from 1, as there is no header row."""
        return cls(name, list(frame.columns), frame, np.arange(1, len(frame) + 1), context)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *columns: str) -> bool:
        return all(key(column) in self._keys for column in columns)

    def heading(self, prefix: str) -> str:
        """The first heading whose key starts with `prefix`, or an empty text."""
        return next((heading for heading in self.header if key(heading).startswith(prefix)), "")

    def with_column(self, name: str, texts: NDArray[Any]) -> "Sheet":
        """With a further column, made from others."""
        self.problems.raise_if_any()
        body = self._body.assign(**{f"made {name}": texts})
        place: dict[str, Any] = {
            "header_row": self.header_row,
            "preamble": self.preamble,
            "decimal": self._usual_decimal,
        }
        return Sheet(self.name, [*self.header, name], body, self.rows, self.context, **place)

    def require(self, columns: Iterable[str], what: str) -> None:
        if missing := [column for column in columns if not self.has(column)]:
            found = ", ".join(map(quoted, self.header[:14])) + (", ..." if len(self.header) > 14 else "")
            message = f"{what} needs the column{'s' * (len(missing) > 1)} {', '.join(missing)}; the header has {found}"
            raise refuse(message, "See docs/formats.md.", self.name, self.header_row, missing[0])

    def _position(self, column: str) -> int:
        if self._keys.count(key(column)) > 1:
            raise refuse("two columns have this name", "Remove one.", self.name, self.header_row, column)
        self._read.add(key(column))
        return self._keys.index(key(column))

    def _distinct(self, position: int) -> tuple[Ints, list[str]]:
        """Each row's index into the column's distinct texts, so that each is parsed once."""
        if position not in self._factorized:
            codes, values = pd.factorize(
                self._body.iloc[:, position].map(str, na_action="ignore")
                if self._body.dtypes.iloc[position] == np.dtype(object)
                else self._body.iloc[:, position]
            )
            texts = [
                str(int(v)) if isinstance(v, float) and v.is_integer() else str(v).strip() for v in values.tolist()
            ]
            self._factorized[position] = (
                (codes % (len(texts) + 1), [*texts, ""]) if (codes < 0).any() else (codes, texts)
            )
        return self._factorized[position]

    def flag(self, wrong: Any, column: str, message: str, remedy: str) -> None:
        """Report the rows where `wrong` is true. The message follows the cell's text."""
        if np.any(wrong):
            codes, texts = self._distinct(self._position(column))
            where = pd.DataFrame({"file": self.name, "row": self.rows, "code": codes})
            self.problems.flag(
                where,
                wrong,
                column,
                lambda r: f"{quoted(texts[r.code]) if texts[r.code] else 'the cell'} {message}",
                remedy,
            )

    def parsed(self, column: str, parse: Callable[[str], Any], stand_in: Any, default: Any = _REQUIRED) -> NDArray[Any]:
        """`default` is for an empty cell or a missing column. `stand_in` takes the place of a refused cell."""
        dtype = object if isinstance(stand_in, str) else np.asarray(stand_in).dtype
        if default is not _REQUIRED and not self.has(column):
            self._defaulted.append(column)
            return np.full(len(self), default, dtype=dtype)
        codes, texts = self._distinct(self._position(column))
        values, refused = [], dict[tuple[str, str], list[int]]()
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

    def text(self, column: str, default: Any = _REQUIRED, longest: int = 500) -> NDArray[Any]:
        def parse(text: str) -> str:
            if len(text) > longest or re.search(
                r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text
            ):
                raise CellError(f"has over {longest} characters, or a control character", "Use a plain, short name.")
            return cells.unprotected(text)

        return self.parsed(column, parse, "", default)

    def flags(self, column: str, default: bool) -> Flags:
        return self.parsed(column, cells.truth, False, default)

    def choice(self, column: str, spellings: Mapping[str, str], default: Any = _REQUIRED) -> NDArray[Any]:
        def parse(text: str) -> str:
            if text.lower() not in spellings:
                raise CellError("is not allowed", f"Write {' or '.join(dict.fromkeys(spellings.values()))}.")
            return spellings[text.lower()]

        return self.parsed(column, parse, "", default)

    def holds_numbers(self, column: str) -> bool:
        return any(re.fullmatch(r"[-+−]?[\d.,\s]+", text) for text in self._distinct(self._position(column))[1])

    def is_numeric(self, column: str) -> bool:
        return all(re.fullmatch(r"-?[\d.,]*\d(e-?\d+)?|", text) for text in self._distinct(self._position(column))[1])

    def zone(self, text: str) -> str:
        if (zone := self.context.zone(text)) is None:
            raise CellError("is not a known zone", self.context.zones_remedy)
        return zone

    def zones(self, column: str) -> NDArray[Any]:
        return self.parsed(column, self.zone, "")

    def hubs(self, column: str) -> NDArray[Any]:
        """Zones, or names that only a domain or a grid model knows."""
        return self.parsed(column, lambda text: self.context.zone(text) or text.upper(), "")

    @cached_property
    def _decimal(self) -> str | None:
        if self.context.hints.decimal:
            return "." if self.context.hints.decimal == "point" else ","
        proven = cells.decimal_marks(
            text for index in range(len(self.header)) for text in self._distinct(index)[1][:2000]
        )
        return next(iter(proven)) if len(proven) == 1 else None if proven else self._usual_decimal

    def numbers(self, column: str, default: Any = _REQUIRED, blanks: Sequence[str] = ()) -> Floats:
        """`blanks` are further spellings of an empty cell."""
        if self.has(column) and (given := self._body.iloc[:, self._position(column)]).dtype.kind in "fiu":
            values = given.to_numpy(dtype=float, na_value=np.nan)
            self.flag(np.isinf(values), column, "is not a number", "Write a plain number, such as 12.5.")
            if default is not _REQUIRED:
                return np.where(np.isnan(values), default, values)
            self.flag(np.isnan(values), column, "is empty or NaN", "Fill it in.")
            return values

        def parse(text: str) -> Any:
            return (
                default if text in blanks else cells.number(text, self._decimal if cells.is_ambiguous(text) else None)
            )

        return self.parsed(column, parse, 0.0, default)

    def whole(self, column: str, default: Any = _REQUIRED) -> Floats:
        values = self.numbers(column, default)
        finite = np.nan_to_num(values, posinf=0, neginf=0)
        self.flag(finite % 1 != 0, column, "is not whole MW", "Write a whole number.")
        self.flag(np.abs(finite) > 1e12, column, "is far too large", "Check the figure.")
        return np.clip(values, -1e12, 1e12)

    def _date_order(self, columns: Sequence[str]) -> str | None:
        texts = (text for column in columns for text in self._distinct(self._position(column))[1])
        proven = times.date_orders(text for text in texts if not times.is_iso(text))
        return self.context.hints.date_order or (min(proven) if proven else None)

    def readings(self, column: str, order: str | None, clock: tzinfo | None = None) -> Ints:
        """As [row, 2], the earlier and the later instant that each time can mean."""
        stated_clock = clock or (UTC if "utc" in key(column) else None)
        assumed_clock = self.context.hints.clock

        def parse(text: str) -> tuple[int, int]:
            moment = times.moment(text, order)
            if moment.tzinfo is None and stated_clock is None and not self.context.hints.timezone:
                self.context.note(
                    self.name,
                    "times without an offset are read as CET/CEST; offsets or --timezone change that.",
                )
            return times.readings(moment, stated_clock or assumed_clock)

        return self.parsed(column, parse, (0, 0))

    def settled(self, both: Ints, column: str, series: Sequence[Any] = (), rule: str | None = None) -> Ints:
        """One instant for each row. `series` holds the columns whose rows follow each other in time."""
        twice, rule = both[:, 0] != both[:, 1], rule or self.context.hints.repeated_hour
        if rule is None:
            remedy = "Add the UTC offset, or pass --repeated-hour file-order, first or second."
            self.flag(twice, column, "occurs twice that night, as the clocks go back", remedy)
        starts = both[:, int(rule == "second")].copy()
        seen = set()
        newest_first = np.sign(np.diff(starts)).sum() < 0
        for index in np.flatnonzero(twice)[:: -1 if newest_first else 1] if rule == "file-order" else ():
            label = (both[index, 0], *(values[index] for values in series))
            starts[index] = both[index, int(label in seen)]
            seen.add(label)
        return starts

    def starts(self, column: str, series: Sequence[Any] = ()) -> Ints:
        return self.settled(self.readings(column, self._date_order([column])), column, series)

    def period(self, series: Sequence[Any], start: str = "start", end: str = "end") -> dict[str, Ints]:
        order = self._date_order([start, end])
        starts, ends = self.settled(self.readings(start, order), start, series), self.readings(end, order)
        # An end in the repeated hour is plain when the row is one step. A longer row could end in either.
        open_end = (ends[:, 0] != ends[:, 1]) & (ends[:, 0] - starts > 3600)
        chosen = self.settled(np.where(open_end[:, None], ends, ends[:, :1]), end, series)
        return {"start": starts, "end": np.where(chosen > starts, chosen, ends[:, 1])}

    def table(self, columns: Mapping[str, Any], types: Mapping[str, str], *, mention_rest: bool = True) -> pd.DataFrame:
        """The columns with each row's origin, unless something was wrong."""
        unread = [heading for heading in self.header if heading and key(heading) not in self._read]
        for heading in unread if mention_rest else ():
            if meant := get_close_matches(heading.lower(), self._defaulted, n=1, cutoff=0.7):
                remedy = f"Did you mean {meant[0]}? Rename it."
                self.problems.add(Problem("unknown column", remedy, self.name, self.header_row, heading))
        self.problems.raise_if_any()
        if unread and mention_rest:
            self.context.note(self.name, f"ignored the columns {', '.join(map(quoted, unread[:10]))}.")
        table = pd.DataFrame({**columns, "file": self.name, "row": self.rows})
        return table.astype({column: kind for column, kind in types.items() if column in columns})
