"""The least shortfall, and then the least raised capacity. Both are exact."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.effort import Effort
from mbca.auction.search.parts import Part, stitched
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.splitting import parts_by_mtu
from mbca.auction.search.state import NO_SCARCITY, Scarcity, SearchState, values_of
from mbca.market.days import Floats, Ints
from mbca.solver import Program, Rows, SolveOutcome, Stop

EXACT_GAP_MW = 0.99  # the objectives are whole numbers, so a gap under 1 is none
_PENALTY_STEP = 30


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


def relax_with_penalties(state: SearchState) -> None:
    """Leave something that heeds both scarcity and cost, in case time runs out before the least is known."""
    formulation = state.formulation
    auction = formulation.auction
    program = formulation.program
    dearest_eur = 1 + auction.hours * max(auction.offers.price.max(initial=0), auction.value.max(initial=0))
    cost = program.cost.copy()
    cost[formulation.raised] = _PENALTY_STEP * dearest_eur
    cost[formulation.shortfall] = _PENALTY_STEP**2 * dearest_eur
    relaxation = GrowingRelaxation(state, replace(program, cost=cost))
    state.relaxed_values = values_of(relaxation.within(program.lower, program.upper))


class LeastByMtu(NamedTuple):
    """The least scarcity that was found for each MTU, when it is free to take any block."""

    by_mtu: list[Scarcity]
    is_proven: bool  # if so, no solution of the day does better in any MTU


def least_in_each_mtu(state: SearchState, nodes: int | None) -> LeastByMtu:
    """The shortfall of all MTUs first, and then their raised capacity. Each solve stops after so many nodes."""
    formulation = state.formulation
    # Costs play no part here, so any sharing of them will do.
    parts = parts_by_mtu(formulation, formulation.program, row_duals=np.zeros(len(formulation.program.rows)))
    is_proven = True
    for counted in (formulation.shortfall, formulation.raised):
        solve = partial(_minimise_and_cap, state.effort, counting=formulation.counting(counted), nodes=nodes)
        outcomes = state.effort.each(solve, parts)
        is_proven &= all(outcome.stop is Stop.SOLVED for outcome in outcomes)
        values = stitched(formulation, parts, outcomes)
        if formulation.program.rows.hold(values):
            state.keep(values)
    state.least_scarce_values = values
    by_mtu = [
        Scarcity(
            shortfall_mw=int(values[formulation.shortfall_in(mtu)].sum()),
            raised_mw=int(values[formulation.raised[mtu]].sum()),
        )
        for mtu in formulation.mtus
    ]
    return LeastByMtu(by_mtu, is_proven)


def _minimise_and_cap(effort: Effort, part: Part, counting: Floats, nodes: int | None) -> SolveOutcome:
    """Minimise a sum of MW in one part, and hold the part to that least from now on."""
    part.program = replace(part.program, cost=counting[part.columns])
    outcome = part.solve_for_scarcity(effort, EXACT_GAP_MW, nodes)
    if outcome.values is None:
        outcome = part.solve_for_scarcity(effort, EXACT_GAP_MW, nodes=None)
    counted_columns = np.flatnonzero(part.program.cost)
    part.program = part.program.with_rows(sum_at_most(counted_columns, round(outcome.objective)))
    return outcome


def sum_at_most(columns: Ints, total_mw: float) -> Rows:
    return Rows.at_most(np.ones((1, len(columns))), columns, np.array([float(total_mw)]))
