"""All MTUs as one program: the last resort, which always reaches the optimum."""

import numpy as np

from mbca.auction.search.effort import Progress, values_of
from mbca.auction.search.programs import NEARLY_FULL, limits_over, solve_reduced, with_rows
from mbca.solver import Program, SolverError


def solve_whole(progress: Progress, program: Program) -> None:
    """For the least cost, within the gap."""
    effort = progress.effort
    while not progress.is_done:
        start = progress.best if progress.cost < np.inf else None
        # A hair under the gap, so that rounding cannot leave the result just outside it.
        outcome = solve_reduced(
            program, effort.seconds_left(), start=start, gap=effort.gap * 0.999, enough=progress.target
        )
        progress.prove(min(outcome.bound, progress.cost))
        values = None if outcome.values is None else np.rint(outcome.values)
        broken = values is not None and len(limits_over(progress.form, values)) > 0
        if values is not None and not broken:
            progress.offer(values)
        if not progress.is_done:
            values = values_of(outcome)
            if not broken:
                raise SolverError("HiGHS stopped short of the gap")
            program = with_rows(program, limits_over(progress.form, values, NEARLY_FULL))
