"""Errors that tell a user where the trouble is and what to do about it."""

from collections import namedtuple
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

MOST_SHOWN = 20
MOST_UNSHOWN = 1000
MOST_SHOWN_OF_ONE_MISTAKE = 5  # a mistake repeated down a column must not crowd out the others


class MbcaError(Exception):
    """A failure that mbca can explain."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input. `row` counts as a spreadsheet does, with the header as row 1."""

    message: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    field: str | None = None

    def __str__(self) -> str:
        place = []
        if self.file:
            place.append(str(self.file))
        if self.row:
            place.append(f"row {self.row}")
        if self.field:
            place.append(f"field {self.field}")
        text = f"{self.message}. {self.remedy}"
        if place:
            text = f"{', '.join(place)}: {text}"
        return text.strip()


class InputError(MbcaError, ValueError):
    """The input cannot be used. `problems` holds the first twenty reasons, and `more` counts the rest.

    `unshown` holds up to a thousand of the rest, for whoever has the room to list them.
    """

    def __init__(self, *problems: Problem, more: int = 0, unshown: Sequence[Problem] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.more = more
        self.unshown = tuple(unshown[:MOST_UNSHOWN])

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems]
        if self.more:
            lines.append(f"... and {self.more:,} more.")
        return "\n".join(lines)


def refuse(
    message: str, remedy: str = "", file: str | None = None, row: int | None = None, field: str | None = None
) -> InputError:
    """The error for a single problem, for the caller to raise."""
    return InputError(Problem(message, remedy, file, row, field))


def records(table: pd.DataFrame) -> Iterator[Any]:
    """A table's rows, with the columns as attributes."""
    columns = [as_list(values) for _, values in table.items()]
    return map(_row_type(tuple(table.columns))._make, zip(*columns, strict=True))


@lru_cache(maxsize=256)
def _row_type(columns: tuple[str, ...]) -> Any:
    """`itertuples` makes one anew at every call, which takes longer than a small table's rows."""
    return namedtuple("Row", columns, rename=True)


def as_list(column: "pd.Series[Any]") -> list[Any]:
    """`tolist` takes twenty times as long for text."""
    return np.asarray(column).tolist() if isinstance(column.dtype, pd.StringDtype) else column.tolist()


def quoted(text: object, most: int = 60) -> str:
    """A user's text, short and free of control characters, for use in a message."""
    shown = str(text)
    return repr(shown if len(shown) <= most else shown[: most - 3] + "...")


def printable_name(name: str) -> str:
    """A file's name, with escapes for any character that could steer a terminal or forge a line of a log."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in name)


def suggestion(word: str, known: list[str]) -> str:
    """The opening of a remedy for a misspelt word, or nothing if no known word is close."""
    close = get_close_matches(word, known, n=1, cutoff=0.7)
    return f"Did you mean {close[0]}? " if close else ""


class Problems:
    """Collects what is wrong, so that one attempt shows more than the first mistake."""

    def __init__(self) -> None:
        self.found: list[Problem] = []
        self.unshown: list[Problem] = []
        self.more = 0

    def add(self, problem: Problem) -> None:
        if len(self.found) < MOST_SHOWN:
            self.found.append(problem)
        else:
            self._add_unshown(problem)

    def _add_unshown(self, problem: Problem) -> None:
        self.more += 1
        if len(self.unshown) < MOST_UNSHOWN:
            self.unshown.append(problem)

    def flag(
        self, table: pd.DataFrame, wrong: Any, field: str, describe: str | Callable[[Any], str], remedy: str
    ) -> None:
        """Report the rows of `table` where `wrong` is true. The table has `file` and `row` columns."""
        positions = np.flatnonzero(wrong)
        if not len(positions):
            return
        kept = positions[: MOST_SHOWN_OF_ONE_MISTAKE + MOST_UNSHOWN - len(self.unshown)]
        for number, row in enumerate(records(table.iloc[kept])):
            message = describe if isinstance(describe, str) else describe(row)
            add = self.add if number < MOST_SHOWN_OF_ONE_MISTAKE else self._add_unshown
            add(Problem(message, remedy, row.file, int(row.row), field))
        self.more += len(positions) - len(kept)

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found, more=self.more, unshown=self.unshown)
