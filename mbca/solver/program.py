"""Linear and mixed-integer programs as arrays. They know no solver."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mbca.market.days import Flags, Floats, Ints

Term = tuple[int, float]
"""A variable's number, and its coefficient."""

_ROW_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints `lower <= A x <= upper`, with the entries of A in order of row."""

    row: Ints  # [entry]
    column: Ints  # [entry]
    coefficient: Floats  # [entry]
    lower: Floats  # [row]
    upper: Floats  # [row]

    @staticmethod
    def at_most(coefficients: Floats, columns: Ints, upper: Floats) -> "Rows":
        """From a dense block whose columns stand for the variables `columns`."""
        row, position = np.nonzero(coefficients)
        return Rows(row, columns[position], coefficients[row, position], np.full(len(upper), -np.inf), upper)

    @staticmethod
    def stacked(parts: Sequence["Rows"]) -> "Rows":
        """The rows of all the parts, one after another."""
        if not parts:
            return Rows.at_most(np.zeros((0, 0)), np.zeros(0, dtype=np.int64), np.zeros(0))
        offsets = np.cumsum([0, *(len(part) for part in parts)])
        return Rows(
            np.concatenate([part.row + offset for part, offset in zip(parts, offsets, strict=False)]),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.coefficient for part in parts]),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.lower)

    def activity(self, values: Floats) -> Floats:
        """`A x`, for these values of the variables."""
        terms = self.coefficient * values[self.column]
        return np.bincount(self.row, weights=terms, minlength=len(self)).astype(np.float64)

    def hold(self, values: Floats) -> bool:
        """Whether the values keep every row."""
        activity = self.activity(values)
        return bool(((self.lower - _ROW_TOLERANCE <= activity) & (activity <= self.upper + _ROW_TOLERANCE)).all())

    def select(self, keep: Flags) -> "Rows":
        """Some of the rows, numbered anew."""
        entries = keep[self.row]
        new_row = np.cumsum(keep) - 1
        row = new_row[self.row[entries]]
        return Rows(row, self.column[entries], self.coefficient[entries], self.lower[keep], self.upper[keep])

    def span(self, first: int, end: int) -> "Rows":
        """The rows from `first` to before `end`, numbered anew."""
        entries = slice(*np.searchsorted(self.row, [first, end]))
        row = self.row[entries] - first
        return Rows(row, self.column[entries], self.coefficient[entries], self.lower[first:end], self.upper[first:end])

    def dense(self, columns: Ints) -> Floats:
        """As [row, column], for `columns` that ascend and include all that the rows use."""
        matrix = np.zeros((len(self), len(columns)))
        matrix[self.row, np.searchsorted(columns, self.column)] = self.coefficient
        return matrix

    def numbered_within(self, columns: Ints) -> "Rows":
        """The same rows for a program that has only `columns`, which ascend and include all that the rows use."""
        return replace(self, column=np.searchsorted(columns, self.column))


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` within the bounds and the rows."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows

    def with_rows(self, *rows: Rows) -> "Program":
        return replace(self, rows=Rows.stacked([self.rows, *rows]))

    def allows(self, values: Floats) -> bool:
        return bool(((self.lower <= values) & (values <= self.upper)).all()) and self.rows.hold(values)

    def with_room_for(self, values: Floats) -> "Program":
        """With its bounds widened to take in a point."""
        return replace(self, lower=np.minimum(self.lower, values), upper=np.maximum(self.upper, values))

    def relaxed(self) -> "Program":
        """The linear program in which no variable need be whole."""
        return replace(self, integer=np.zeros_like(self.integer))

    def on_columns(self, keep: Flags, rows: Rows) -> "Program":
        """A program of only some of the variables, with `rows` that are numbered for it."""
        return Program(self.cost[keep], self.lower[keep], self.upper[keep], self.integer[keep], rows)


class Model:
    """A program while it is written. Its variables and rows are known by number."""

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._terms: list[Term] = []
        self._row_ends: list[int] = []  # in `_terms`
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []

    def __len__(self) -> int:
        return len(self._lower)

    def variable(self, lower: float = 0, upper: float | None = None, *, integer: bool = True) -> int:
        """Add a variable, and return its number."""
        self._lower.append(lower)
        self._upper.append(np.inf if upper is None else upper)
        self._integer.append(integer)
        return len(self) - 1

    def at_most(self, terms: Iterable[Term], limit: float) -> int:
        return self._require(terms, -np.inf, limit)

    def at_least(self, terms: Iterable[Term], limit: float) -> int:
        return self._require(terms, limit, np.inf)

    def equal(self, terms: Iterable[Term], limit: float) -> int:
        return self._require(terms, limit, limit)

    def _require(self, terms: Iterable[Term], lower: float, upper: float) -> int:
        """Add a row, and return its number. Each variable may occur once in `terms`."""
        self._terms += terms
        self._row_ends.append(len(self._terms))
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return len(self._row_ends) - 1

    def program(self) -> Program:
        """With no objective yet."""
        rows = Rows(
            row=np.repeat(np.arange(len(self._row_ends)), np.diff([0, *self._row_ends])),
            column=np.array([column for column, _ in self._terms], dtype=np.int64),
            coefficient=np.array([factor for _, factor in self._terms], dtype=float),
            lower=np.array(self._row_lower, dtype=float),
            upper=np.array(self._row_upper, dtype=float),
        )
        return Program(
            cost=np.zeros(len(self)),
            lower=np.array(self._lower, dtype=float),
            upper=np.array(self._upper, dtype=float),
            integer=np.array(self._integer, dtype=bool),
            rows=rows,
        )
