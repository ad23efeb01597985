"""All MTUs as one program: the last resort, which always reaches the optimum."""

import numpy as np

from mbca.auction.search.limits import keeps_limits, nearly_full_limits
from mbca.auction.search.narrowing import solve_reduced
from mbca.auction.search.state import SearchState, values_of
from mbca.solver import Program, SolverError

_SHARE_OF_GAP = 0.999  # a hair under the gap, so that rounding cannot leave the result just outside it


def solve_whole_day(state: SearchState, program: Program) -> None:
    """Find the least cost within the gap, adding limits until the solution breaks none.

    The program may lack solutions that cost more than the best one so far.
    """
    state.effort.progress("Narrowing the gap, with all MTUs together")
    formulation = state.formulation
    while not state.is_done:
        outcome = solve_reduced(
            program,
            state.effort.seconds_left(),
            start=state.best_values,
            gap=state.effort.gap * _SHARE_OF_GAP,
            enough=state.target_eur,
        )
        # Whatever the program lacks costs more than the best.
        state.prove(min(outcome.bound, state.best_cost_eur))

        # Even a solve that ran out of time can leave a valid solution.
        is_valid = False
        if outcome.values is not None:
            is_valid = keeps_limits(formulation, np.rint(outcome.values))
            if is_valid:
                state.offer(outcome.values)
        if state.is_done:
            return

        values = values_of(outcome)
        if is_valid:
            raise SolverError("HiGHS stopped short of the gap")
        program = program.with_rows(nearly_full_limits(formulation, values))
