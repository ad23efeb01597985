"""The least shortfall, and then the least raised capacity. Both are exact."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.effort import Effort
from mbca.auction.search.parts import Part, stitched
from mbca.auction.search.splitting import parts_by_mtu
from mbca.auction.search.state import NO_SCARCITY, Scarcity, SearchState
from mbca.market.days import Floats, Ints
from mbca.solver import Outcome, Program, Rows

EXACT_GAP_MW = 0.99  # the objectives are whole numbers, so a gap under 1 is none


def program_without(formulation: Formulation) -> Program:
    """The program that allows no shortfall and no raised capacity."""
    return program_within(formulation, [NO_SCARCITY for _ in formulation.mtus])


def program_within(formulation: Formulation, scarcity_by_mtu: Sequence[Scarcity]) -> Program:
    """The program in which no MTU has more shortfall or more raised capacity than is given for it."""
    upper = formulation.program.upper.copy()
    rows = []

    def cap(columns: Ints, total_mw: int) -> None:
        upper[columns] = np.minimum(upper[columns], total_mw)
        if total_mw > 0:  # at 0, the bounds say it all
            rows.append(sum_at_most(columns, total_mw))

    for mtu, allowed in enumerate(scarcity_by_mtu):
        cap(formulation.shortfall_in(mtu), allowed.shortfall_mw)
        cap(formulation.raised[mtu], allowed.raised_mw)
    return replace(formulation.program, upper=upper).with_rows(*rows)


def least_in_each_mtu(state: SearchState) -> list[Scarcity]:
    """Each MTU's least scarcity when it is free to take any block. No solution of the day does better in any MTU."""
    formulation = state.formulation
    count_shortfall = formulation.counting(formulation.shortfall)
    count_raised = formulation.counting(formulation.raised)

    def solve(part: Part) -> Outcome:
        _minimise_and_cap(part, count_shortfall, state.effort)
        return _minimise_and_cap(part, count_raised, state.effort)

    # Costs play no part here, so any sharing of them will do.
    parts = parts_by_mtu(formulation, formulation.program, row_duals=np.zeros(len(formulation.program.rows)))
    values = stitched(formulation, parts, state.effort.each(solve, parts))
    state.least_scarce_values = values
    if formulation.program.rows.hold(values):
        state.keep(values)
    return [
        Scarcity(
            shortfall_mw=int(values[formulation.shortfall_in(mtu)].sum()),
            raised_mw=int(values[formulation.raised[mtu]].sum()),
        )
        for mtu in formulation.mtus
    ]


def _minimise_and_cap(part: Part, counting: Floats, effort: Effort) -> Outcome:
    """Minimise a sum of MW in one part, and hold the part to that least from now on."""
    part.program = replace(part.program, cost=counting[part.columns])
    outcome = part.solve_exactly(effort, EXACT_GAP_MW)
    counted_columns = np.flatnonzero(part.program.cost)
    part.program = part.program.with_rows(sum_at_most(counted_columns, round(outcome.objective)))
    return outcome


def sum_at_most(columns: Ints, total_mw: float) -> Rows:
    return Rows.at_most(np.ones((1, len(columns))), columns, np.array([float(total_mw)]))
