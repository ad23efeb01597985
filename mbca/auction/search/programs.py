"""Ways to make a program smaller, and the limits that are added to it only when they matter."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mbca.auction.capacity import TOLERANCE_MW
from mbca.auction.model import Formulation
from mbca.market.days import Floats
from mbca.solver import Outcome, Program, Rows, Solver, Stop

# A limit this near to full will probably bind once the MW are whole.
NEARLY_FULL = 0.9


def limits_over(form: Formulation, values: Floats, share: float = 1, mtus: Iterable[int] | None = None) -> Rows:
    """The rows of the CNECs and NTCs that `values` use more than a share of."""
    parts = []
    for mtu in range(len(form.auction.capacity)) if mtus is None else mtus:
        capacity, base, raised = form.auction.capacity[mtu], form.base[mtu], form.raised[mtu]
        over = capacity.loading @ values[base] > share * capacity.limit_mw + 2 * TOLERANCE_MW
        parts.append(Rows.at_most(capacity.loading[over], base, capacity.limit_mw[over]))
        if values[raised].any():
            limit = capacity.scarcity_limit_mw
            over = capacity.loading @ (values[base] + values[raised]) > share * limit + 2 * TOLERANCE_MW
            parts.append(Rows.at_most(np.tile(capacity.loading[over], 2), np.r_[base, raised], limit[over]))
    return Rows.stacked(parts)


def with_rows(program: Program, *rows: Rows) -> Program:
    return replace(program, rows=Rows.stacked([program.rows, *rows]))


def relaxed(program: Program) -> Program:
    return replace(program, integer=np.zeros_like(program.integer))


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A solved linear relaxation."""

    objective: float
    values: Floats
    row_duals: Floats
    reduced_costs: Floats

    def narrowed(self, program: Program, excess: Any) -> Program:
        """Without the values of whole variables that would cost over `excess` more than the relaxation."""
        rate = np.abs(self.reduced_costs)
        steps = np.floor(np.maximum(0, excess) / np.maximum(rate, 1e-9) + 1e-6)
        lower = np.where(self.reduced_costs < -1e-6, np.maximum(program.lower, program.upper - steps), program.lower)
        upper = np.where(self.reduced_costs > 1e-6, np.minimum(program.upper, program.lower + steps), program.upper)
        return replace(program, lower=lower, upper=upper)


def solve_reduced(program: Program, seconds: float, *, start: Floats | None = None, **how: Any) -> Outcome:
    """Solve without the fixed columns, which spares HiGHS most of its setting up. `how` goes to `Solver.solve`."""
    free, rows = program.lower < program.upper, program.rows
    fixed = np.where(free, 0, program.lower)
    shift, offset, entries = rows.activity(fixed), float(program.cost @ fixed), free[rows.column]
    column = (np.cumsum(free) - 1)[rows.column[entries]]
    rows = Rows(rows.row[entries], column, rows.coefficient[entries], rows.lower - shift, rows.upper - shift)
    has_entries = np.bincount(rows.row, minlength=len(rows)) > 0
    if (~has_entries & ((rows.lower > TOLERANCE_MW) | (rows.upper < -TOLERANCE_MW))).any():
        return Outcome(Stop.INFEASIBLE, bound=np.inf)
    if not free.any():
        return Outcome(Stop.SOLVED, fixed, offset, offset)
    smaller = Program(
        program.cost[free], program.lower[free], program.upper[free], program.integer[free], rows.select(has_entries)
    )
    outcome = Solver(smaller, offset).solve(seconds, start=None if start is None else start[free], **how)
    if outcome.values is None:
        return outcome
    fixed[free] = outcome.values
    return replace(outcome, values=fixed)
