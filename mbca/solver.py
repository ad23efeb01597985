"""Programs as arrays, and the door to HiGHS.

It is not reached through PuLP, which reports a time limit as "Optimal", gives no bound, and cannot add rows to a solved
model. `engines` has the door to PuLP.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np

from mbca.market.days import Flags, Floats, Ints
from mbca.market.errors import MbcaError

Term = tuple[int, float]
"""A variable's number, and its coefficient."""

DUAL_TOLERANCE = 1e-6
"""A dual or a reduced cost that is nearer to 0 than this counts as 0."""

_ROW_TOLERANCE = 1e-6
_LEAST_ABSOLUTE_GAP = 1e-6


class SolverError(MbcaError):
    """The solver failed for a reason other than the time limit."""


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


class Stop(Enum):
    """Why a solve ended."""

    SOLVED = auto()  # within the gap asked for
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    EARLY = auto()  # at the node limit, or with a bound that is enough


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solve found, and what it proved."""

    stop: Stop
    values: Floats | None = None  # None unless a feasible point was found
    objective: float = np.inf
    bound: float = -np.inf  # no feasible point has a lower objective


class Duals(NamedTuple):
    """By how much a solved linear program's objective rises for each unit that a binding bound rises."""

    row_duals: Floats
    reduced_costs: Floats


_STOPS = {
    highspy.HighsModelStatus.kOptimal: Stop.SOLVED,
    highspy.HighsModelStatus.kInfeasible: Stop.INFEASIBLE,
    # Every objective here is bounded below.
    highspy.HighsModelStatus.kUnboundedOrInfeasible: Stop.INFEASIBLE,
    highspy.HighsModelStatus.kTimeLimit: Stop.TIME_LIMIT,
    highspy.HighsModelStatus.kSolutionLimit: Stop.EARLY,
    highspy.HighsModelStatus.kInterrupt: Stop.EARLY,
}
# These cost more than they save on programs of this size. They only affect speed, so an older HiGHS may lack them.
_NOT_WORTH_IT = ("mip_heuristic_run_feasibility_jump", "mip_detect_symmetry", "mip_find_analytic_centre")
_LIGHT = {"mip_allow_restart": False, "mip_pool_soft_limit": 10}
_HEURISTICS = ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost")


class Solver:
    """A program held in HiGHS, to be solved, changed and solved again. On one thread, it repeats exactly."""

    def __init__(self, program: Program, offset: float = 0) -> None:
        """`offset` is a constant in the objective."""
        self._highs: Any = highspy.Highs()
        self._set({"output_flag": False, "threads": 1})
        for name in _NOT_WORTH_IT:
            self._highs.setOptionValue(name, False)
        self._highs.changeObjectiveOffset(offset)
        self._is_integer = bool(program.integer.any())
        self._columns = np.arange(len(program.cost), dtype=np.int32)
        _require_accepted(self._highs.addVars(len(self._columns), program.lower, program.upper))
        self.set_cost(program.cost)
        if self._is_integer:
            kinds = program.integer.astype(np.uint8)
            _require_accepted(self._highs.changeColsIntegrality(len(self._columns), self._columns, kinds))
        self.add_rows(program.rows)

    def set_cost(self, cost: Floats) -> None:
        _require_accepted(self._highs.changeColsCost(len(self._columns), self._columns, cost))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        _require_accepted(self._highs.changeColsBounds(len(self._columns), self._columns, lower, upper))

    def add_rows(self, rows: Rows) -> None:
        starts = np.searchsorted(rows.row, np.arange(len(rows))).astype(np.int32)
        columns = rows.column.astype(np.int32)
        status = self._highs.addRows(len(rows), rows.lower, rows.upper, len(columns), starts, columns, rows.coefficient)
        _require_accepted(status)

    def prefer_warm_starts(self) -> None:
        """For many small linear programs in a row, where setting up would cost more than solving."""
        self._set(
            {
                "presolve": "off",
                "simplex_scale_strategy": 0,
                "simplex_strategy": 0,
                "simplex_dual_edge_weight_strategy": 0,
            }
        )

    def solve(
        self,
        seconds: float = np.inf,
        *,
        gap: float = 0,
        absolute_gap: float = 0,
        start: Floats | None = None,
        nodes: int | None = None,
        enough: float = np.inf,
        cutoff: float = np.inf,
        heuristics: bool = True,
        light: bool = False,
    ) -> Outcome:
        """Solve to within the relative `gap` or the `absolute_gap`, from the feasible point `start` if there is one.

        It stops early after `nodes` nodes, or once its bound reaches `enough`. Solutions above `cutoff` are passed
        over, so the bound holds only up to there. Without `heuristics`, it spends less time on finding solutions.
        `light` suits a program with a small tree.
        """
        if seconds <= 0:
            return Outcome(Stop.TIME_LIMIT)
        self._limit_time(seconds)
        self._set({"mip_rel_gap": float(gap), "mip_abs_gap": max(absolute_gap, _LEAST_ABSOLUTE_GAP)})
        self._set(dict.fromkeys(_HEURISTICS, heuristics))
        if light:
            self._set(_LIGHT)
        if cutoff < np.inf:
            self._set({"objective_bound": float(cutoff)})
        if nodes:
            self._set({"mip_max_nodes": nodes})
        if enough < np.inf:
            self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(event.data_out.mip_dual_bound >= enough))
        if start is not None:
            self._highs.setSolution(len(self._columns), self._columns, start)
        self._run()
        return self._outcome()

    def point(self) -> Floats | None:
        """The optimum of a linear program, or None if it has no feasible point. Quicker than `solve`."""
        self._run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return self._values()
        self._highs.clearSolver()  # a warm start can go astray; a cold one decides
        return self.solve().values

    def duals(self) -> Duals:
        solution = self._highs.getSolution()
        return Duals(np.array(solution.row_dual), np.array(solution.col_dual))

    def _set(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name} = {value}")

    def _limit_time(self, seconds: float) -> None:
        if not self._is_integer:
            # For a linear program, HiGHS counts the time of all solves of an instance against the limit.
            seconds += self._highs.getRunTime()
        self._set({"time_limit": float(seconds)})

    def _run(self) -> None:
        """Run HiGHS on one thread, whatever count the calling program uses for its own solves before or after."""
        _forget_thread_count()
        try:
            self._highs.run()
        finally:
            _forget_thread_count()

    def _outcome(self) -> Outcome:
        status = self._highs.getModelStatus()
        if status not in _STOPS:
            raise SolverError(f"HiGHS stopped with the status {self._highs.modelStatusToString(status)!r}")
        stop = _STOPS[status]
        if stop is Stop.INFEASIBLE:
            return Outcome(stop, bound=np.inf)

        info = self._highs.getInfo()
        if self._is_integer:
            bound = info.mip_dual_bound
        elif stop is Stop.SOLVED:
            bound = info.objective_function_value
        else:
            bound = -np.inf  # a linear program that was cut short proves nothing

        if stop is Stop.SOLVED or info.primal_solution_status == highspy.kSolutionStatusFeasible:
            return Outcome(stop, self._values(), info.objective_function_value, bound)
        return Outcome(stop, bound=bound)

    def _values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)


def _require_accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")


def _forget_thread_count() -> None:
    """Let the next solve in this thread choose its own number of threads.

    HiGHS starts a scheduler at the first solve in a thread, and then refuses any solve there that asks for another
    count. Despite its name, the reset ends only this thread's scheduler, and one without workers is almost free.
    """
    wait_for_workers = False  # a forked process inherits the scheduler but not its workers, and waiting would crash
    highspy.Highs.resetGlobalScheduler(wait_for_workers)


def minimise_in_order(program: Program, objectives: Sequence[Floats]) -> Floats:
    """Solve a linear program for each objective in turn, without giving up anything on an earlier one."""
    values = program.lower
    for objective in objectives:
        solver = Solver(replace(program, cost=objective))
        outcome = solver.solve()
        if outcome.values is None:
            raise SolverError("a linear program that must have a solution has none")
        values = outcome.values
        program = _only_optima(program, solver.duals())
    return values


def _only_optima(program: Program, duals: Duals) -> Program:
    """The program cut down to the points that are optimal in the solve that gave the duals.

    Whatever has a dual is tight in every optimum. Pinning it keeps the optimum with no tolerance to tune.
    """
    lower, upper = _pinned(program.lower, program.upper, duals.reduced_costs)
    row_lower, row_upper = _pinned(program.rows.lower, program.rows.upper, duals.row_duals)
    return replace(program, lower=lower, upper=upper, rows=replace(program.rows, lower=row_lower, upper=row_upper))


def _pinned(lower: Floats, upper: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """Lower and upper bounds that meet at the one that binds, wherever there is a dual."""
    upper_binds = duals < -DUAL_TOLERANCE
    lower_binds = duals > DUAL_TOLERANCE
    return np.where(upper_binds, upper, lower), np.where(lower_binds, lower, upper)
