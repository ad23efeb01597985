"""Programs as arrays, and the door to HiGHS."""

from mbca.solver.highs import DUAL_TOLERANCE, Basis, Duals, SolveOutcome, Solver, SolverError, Stop
from mbca.solver.in_order import minimise_in_order
from mbca.solver.program import Model, Program, Rows, Term

__all__ = [
    "DUAL_TOLERANCE",
    "Basis",
    "Duals",
    "Model",
    "Program",
    "Rows",
    "SolveOutcome",
    "Solver",
    "SolverError",
    "Stop",
    "Term",
    "minimise_in_order",
]
