"""Several objectives of a linear program, in strict order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mbca.market.days import Floats
from mbca.solver.highs import DUAL_TOLERANCE, Duals, Solver, SolverError
from mbca.solver.program import Program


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
