"""The door to HiGHS.

It is not reached through PuLP, which reports a time limit as "Optimal", gives no bound, and cannot add rows to a solved
model. `engines` has the door to PuLP.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np

from mbca.market.days import Flags, Floats
from mbca.market.errors import MbcaError
from mbca.solver.program import Program, Rows

DUAL_TOLERANCE = 1e-6
"""A dual or a reduced cost that is nearer to 0 than this counts as 0."""

_LEAST_ABSOLUTE_GAP = 1e-6


class SolverError(MbcaError):
    """The solver failed for a reason other than the time limit."""


class Stop(Enum):
    """Why a solve ended."""

    SOLVED = auto()  # within the gap asked for
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    EARLY = auto()  # at the node limit, or with a bound that is enough


@dataclass(frozen=True, eq=False)
class SolveOutcome:
    """What a solve found, and what it proved."""

    stop: Stop
    values: Floats | None = None  # None unless a feasible point was found
    objective: float = np.inf
    bound: float = -np.inf  # no feasible point has a lower objective


class Duals(NamedTuple):
    """By how much a solved linear program's objective rises for each unit that a binding bound rises."""

    row_duals: Floats
    reduced_costs: Floats


class Basis(NamedTuple):
    """The corner at which a linear program's solve ended. The tight rows decide the basic variables."""

    is_basic: Flags  # [column]
    is_tight: Flags  # [row]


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
_HASTY = {"mip_pscost_minreliable": 0}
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

    def delete_rows(self, chosen: Flags) -> None:
        rows = np.flatnonzero(chosen).astype(np.int32)
        _require_accepted(self._highs.deleteRows(len(rows), rows))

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
        hasty: bool = False,
    ) -> SolveOutcome:
        """Solve to within the relative `gap` or the `absolute_gap`, from the feasible point `start` if there is one.

        It stops early after `nodes` nodes, or once its bound reaches `enough`. Solutions above `cutoff` are passed
        over, so the bound holds only up to there. Without `heuristics`, it spends less time on finding solutions.
        `light` suits a program with a small tree, and `hasty` one whose bound hardly matters.
        """
        if seconds <= 0:
            return SolveOutcome(Stop.TIME_LIMIT)
        self._limit_time(seconds)
        self._set({"mip_rel_gap": float(gap), "mip_abs_gap": max(absolute_gap, _LEAST_ABSOLUTE_GAP)})
        self._set(dict.fromkeys(_HEURISTICS, heuristics))
        if light:
            self._set(_LIGHT)
        if hasty:
            self._set(_HASTY)
        if cutoff < np.inf:
            self._set({"objective_bound": float(cutoff)})
        if nodes:
            self._set({"mip_max_nodes": nodes})
        if enough < np.inf:
            self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(event.data_out.mip_dual_bound >= enough))
        if start is not None:
            self._highs.setSolution(len(self._columns), self._columns, start)
        self._run()
        if self._highs.getModelStatus() not in _STOPS:
            self._highs.clearSolver()  # a warm start can go astray; a cold one decides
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

    def basis(self) -> Basis:
        status, variables = self._highs.getBasicVariables()  # row r's slack is given as -1 - r
        _require_accepted(status)
        is_basic = np.zeros(len(self._columns), dtype=bool)
        is_basic[variables[variables >= 0]] = True
        is_tight = np.ones(len(variables), dtype=bool)
        is_tight[-1 - variables[variables < 0]] = False
        return Basis(is_basic, is_tight)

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

    def _outcome(self) -> SolveOutcome:
        status = self._highs.getModelStatus()
        if status not in _STOPS:
            raise SolverError(f"HiGHS stopped with the status {self._highs.modelStatusToString(status)!r}")
        stop = _STOPS[status]
        if stop is Stop.INFEASIBLE:
            return SolveOutcome(stop, bound=np.inf)

        info = self._highs.getInfo()
        if self._is_integer:
            bound = info.mip_dual_bound
        elif stop is Stop.SOLVED:
            bound = info.objective_function_value
        else:
            bound = -np.inf  # a linear program that was cut short proves nothing

        if stop is Stop.SOLVED or info.primal_solution_status == highspy.kSolutionStatusFeasible:
            return SolveOutcome(stop, self._values(), info.objective_function_value, bound)
        return SolveOutcome(stop, bound=bound)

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
