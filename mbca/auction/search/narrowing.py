"""Make a program smaller: fix the variables that its relaxation shows to be too dear, and solve for the others."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mbca.auction.capacity import TOLERANCE_MW
from mbca.auction.search.state import values_of
from mbca.market.days import Flags, Floats
from mbca.solver import DUAL_TOLERANCE, Program, Rows, SolveOutcome, Solver, Stop

# Added to an excess that is exactly a known solution's, so that rounding cannot leave that solution out.
EXCESS_MARGIN = 1e-3


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The optimum of a program in which no variable need be whole."""

    objective: float
    values: Floats
    row_duals: Floats
    reduced_costs: Floats

    @classmethod
    def of(cls, solver: Solver, outcome: SolveOutcome) -> Self:
        """From a solver and the outcome of its latest solve."""
        duals = solver.duals()
        return cls(outcome.objective, values_of(outcome), duals.row_duals, duals.reduced_costs)

    def narrowed(self, program: Program, excess: float | Floats) -> Program:
        """The program with tighter bounds, which keep every whole solution that costs at most `objective + excess`.

        A variable with a reduced cost sits at one of its bounds in the relaxation. Any solution costs at least the
        relaxation's objective, plus that rate for each unit by which the variable has left the bound. So the excess
        pays for only so many whole units. It is one figure, or one for each variable.
        """
        rate = np.maximum(np.abs(self.reduced_costs), 1e-9)
        affordable_units = np.floor(np.maximum(0, excess) / rate + 1e-6)
        sits_at_upper = self.reduced_costs < -DUAL_TOLERANCE
        sits_at_lower = self.reduced_costs > DUAL_TOLERANCE
        return replace(
            program,
            lower=np.where(sits_at_upper, np.maximum(program.lower, program.upper - affordable_units), program.lower),
            upper=np.where(sits_at_lower, np.minimum(program.upper, program.lower + affordable_units), program.upper),
        )


def solve_reduced(program: Program, seconds: float, *, start: Floats | None = None, **options: Any) -> SolveOutcome:
    """Solve without the fixed columns, which spares HiGHS most of its setting up.

    `start` and the outcome have all the program's columns. The `options` are those of `Solver.solve`.
    """
    is_free = program.lower < program.upper
    fixed_values = np.where(is_free, 0, program.lower)
    fixed_cost = float(program.cost @ fixed_values)

    rows = _on_free_columns(program.rows, is_free, fixed_values)
    has_entries = np.bincount(rows.row, minlength=len(rows)) > 0
    excludes_zero = (rows.lower > TOLERANCE_MW) | (rows.upper < -TOLERANCE_MW)
    if (excludes_zero & ~has_entries).any():
        return SolveOutcome(Stop.INFEASIBLE, bound=np.inf)
    if not is_free.any():
        return SolveOutcome(Stop.SOLVED, fixed_values, objective=fixed_cost, bound=fixed_cost)

    if start is not None:
        start = start[is_free]
    smaller = program.on_columns(is_free, rows.select(has_entries))
    outcome = Solver(smaller, offset=fixed_cost).solve(seconds, start=start, **options)
    if outcome.values is None:
        return outcome
    values = fixed_values.copy()
    values[is_free] = outcome.values
    return replace(outcome, values=values)


def _on_free_columns(rows: Rows, is_free: Flags, fixed_values: Floats) -> Rows:
    """The rows with the free columns numbered anew, and what the fixed ones add moved into the bounds."""
    fixed_activity = rows.activity(fixed_values)
    new_column = np.cumsum(is_free) - 1
    stays = is_free[rows.column]
    return Rows(
        row=rows.row[stays],
        column=new_column[rows.column[stays]],
        coefficient=rows.coefficient[stays],
        lower=rows.lower - fixed_activity,
        upper=rows.upper - fixed_activity,
    )
