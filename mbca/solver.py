"""The one door to PuLP and HiGHS.

Models are written in PuLP and handed to HiGHS as arrays. PuLP's own bridge is bypassed for solving, because it
reports a time limit as "Optimal", gives no bound, and cannot add rows to a solved model.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
import pulp

from mbca.market.days import Flags, Floats, Ints
from mbca.market.errors import MbcaError

Term = tuple[int, float]
"""A variable's number, and its coefficient."""


class SolverError(MbcaError):
    """The solver failed for a reason other than the time limit."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints `lower <= A x <= upper`, with the entries of A in order of row."""

    row: Ints
    column: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats

    @staticmethod
    def at_most(coefficients: Floats, columns: Ints, upper: Floats) -> "Rows":
        """From a dense block whose columns stand for the variables `columns`."""
        row, position = np.nonzero(coefficients)
        return Rows(row, columns[position], coefficients[row, position], np.full(len(upper), -np.inf), upper)

    @staticmethod
    def stacked(parts: Sequence["Rows"]) -> "Rows":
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
        return np.bincount(self.row, self.coefficient * values[self.column], len(self)).astype(np.float64)

    def hold(self, values: Floats) -> bool:
        activity = self.activity(values)
        return bool(((self.lower - 1e-6 <= activity) & (activity <= self.upper + 1e-6)).all())

    def select(self, keep: Flags) -> "Rows":
        entries = keep[self.row]
        row = (np.cumsum(keep) - 1)[self.row[entries]]
        return Rows(row, self.column[entries], self.coefficient[entries], self.lower[keep], self.upper[keep])


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` within the bounds and the rows."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows


class Model:
    """A PuLP problem whose variables are known by number, since users' ids can collide as PuLP names."""

    def __init__(self, name: str) -> None:
        self._problem = pulp.LpProblem(name)
        self._variables: list[Any] = []
        self._rows = 0

    def __len__(self) -> int:
        return len(self._variables)

    def variable(self, lower: float = 0, upper: float | None = None, *, integer: bool = True) -> int:
        number = len(self._variables)
        category = pulp.LpInteger if integer else pulp.LpContinuous
        variable = self._problem.add_variable(f"x{number}", None if lower == -np.inf else lower, upper, category)
        variable.number = number
        self._variables.append(variable)
        return number

    def at_most(self, terms: Iterable[Term], limit: float) -> int:
        return self._require(terms, pulp.LpConstraintLE, limit)

    def at_least(self, terms: Iterable[Term], limit: float) -> int:
        return self._require(terms, pulp.LpConstraintGE, limit)

    def equal(self, terms: Iterable[Term], limit: float) -> int:
        return self._require(terms, pulp.LpConstraintEQ, limit)

    def _require(self, terms: Iterable[Term], sense: int, limit: float) -> int:
        """Returns the row's number. Each variable may occur once in `terms`."""
        variables = self._variables
        expression = pulp.LpAffineExpression([(variables[number], factor) for number, factor in terms])
        self._problem.addConstraint(pulp.LpConstraint(expression, sense, rhs=limit))
        self._rows += 1
        return self._rows - 1

    def program(self) -> Program:
        """The problem as arrays, with no objective yet."""
        constraints = self._problem.constraints()
        rows = Rows(
            np.repeat(np.arange(len(constraints)), [len(constraint.expr) for constraint in constraints]),
            np.array([v.number for constraint in constraints for v in constraint.expr], dtype=np.int64),
            np.array([factor for constraint in constraints for factor in constraint.expr.values()], dtype=float),
            _bounds([constraint.getLb() for constraint in constraints], -np.inf),
            _bounds([constraint.getUb() for constraint in constraints], np.inf),
        )
        return Program(
            np.zeros(len(self)),
            _bounds([variable.lowBound for variable in self._variables], -np.inf),
            _bounds([variable.upBound for variable in self._variables], np.inf),
            np.array([variable.cat == pulp.LpInteger for variable in self._variables], dtype=bool),
            rows,
        )


def _bounds(given: list[float | None], absent: float) -> Floats:
    return np.array([absent if bound is None else bound for bound in given], dtype=float)


class Stop(Enum):
    SOLVED = auto()  # within the gap asked for
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    EARLY = auto()  # at the node limit, or with a bound that is enough


@dataclass(frozen=True, eq=False)
class Outcome:
    stop: Stop
    values: Floats | None = None  # None unless a feasible point was found
    objective: float = np.inf
    bound: float = -np.inf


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
_HEURISTICS = ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost")


class Solver:
    """One HiGHS instance on one thread, so that its search repeats exactly."""

    def __init__(self, program: Program, offset: float = 0) -> None:
        self._highs: Any = highspy.Highs()
        self._set({"output_flag": False, "threads": 1})
        for name in _NOT_WORTH_IT:
            self._highs.setOptionValue(name, False)
        self._highs.changeObjectiveOffset(offset)
        self._is_integer = bool(program.integer.any())
        self._columns = np.arange(len(program.cost), dtype=np.int32)
        self._check(self._highs.addVars(len(self._columns), program.lower, program.upper))
        self.set_cost(program.cost)
        if self._is_integer:
            kinds = program.integer.astype(np.uint8)
            self._check(self._highs.changeColsIntegrality(len(self._columns), self._columns, kinds))
        self.add_rows(program.rows)

    def _set(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name} = {value}")

    @staticmethod
    def _check(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model")

    def set_cost(self, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(len(self._columns), self._columns, cost))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeColsBounds(len(self._columns), self._columns, lower, upper))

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

    def point(self) -> Floats | None:
        """The optimum of a linear program with nothing else read, or None if there is no feasible point."""
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.array(self._highs.getSolution().col_value)
        self._highs.clearSolver()  # a warm start can go astray; a cold one decides
        return self.solve().values

    def add_rows(self, rows: Rows) -> None:
        starts = np.searchsorted(rows.row, np.arange(len(rows))).astype(np.int32)
        columns = rows.column.astype(np.int32)
        self._check(
            self._highs.addRows(len(rows), rows.lower, rows.upper, len(columns), starts, columns, rows.coefficient)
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
        heuristics: bool = True,
    ) -> Outcome:
        """It stops early after `nodes` nodes, or once its bound reaches `enough`."""
        if seconds <= 0:
            return Outcome(Stop.TIME_LIMIT)
        # For a linear program, HiGHS counts the time of all solves of an instance against the limit.
        limit = seconds + (0 if self._is_integer else self._highs.getRunTime())
        self._set({"time_limit": float(limit), "mip_rel_gap": float(gap), "mip_abs_gap": max(absolute_gap, 1e-6)})
        self._set(dict.fromkeys(_HEURISTICS, heuristics) | ({"mip_max_nodes": nodes} if nodes else {}))
        if enough < np.inf:
            self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(event.data_out.mip_dual_bound >= enough))
        if start is not None:
            self._highs.setSolution(len(self._columns), self._columns, start)
        self._highs.run()
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status not in _STOPS:
            raise SolverError(f"HiGHS stopped with the status {self._highs.modelStatusToString(status)!r}")
        stop = _STOPS[status]
        if stop is Stop.INFEASIBLE:
            return Outcome(stop, bound=np.inf)
        objective = info.objective_function_value
        bound = info.mip_dual_bound if self._is_integer else objective if stop is Stop.SOLVED else -np.inf
        if stop is not Stop.SOLVED and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Outcome(stop, bound=bound)
        return Outcome(stop, np.array(self._highs.getSolution().col_value), objective, bound)

    def duals(self) -> tuple[Floats, Floats]:
        """The rows' duals and the columns' reduced costs of a solved linear program."""
        solution = self._highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)


def minimise_in_order(program: Program, objectives: Sequence[Floats]) -> Floats:
    """Solve a linear program for each objective in turn, without giving up anything on an earlier one."""
    values = program.lower
    for objective in objectives:
        solver = Solver(Program(objective, program.lower, program.upper, program.integer, program.rows))
        outcome = solver.solve()
        if outcome.values is None:
            raise SolverError("a linear program that must have a solution has none")
        values, rows = outcome.values, program.rows
        # Whatever has a dual is tight in every optimum. Pinning it keeps the optimum with no tolerance to tune.
        row_duals, reduced_costs = solver.duals()
        lower, upper = _pinned(program.lower, program.upper, reduced_costs)
        pinned_rows = Rows(rows.row, rows.column, rows.coefficient, *_pinned(rows.lower, rows.upper, row_duals))
        program = Program(objective, lower, upper, program.integer, pinned_rows)
    return values


def _pinned(lower: Floats, upper: Floats, duals: Floats) -> tuple[Floats, Floats]:
    return np.where(duals < -1e-6, upper, lower), np.where(duals > 1e-6, lower, upper)
