"""The least cost within a given scarcity, in steps that grow dearer. It ends at the first that proves the gap."""

import numpy as np

from mbca.auction.search.decomposition import Decomposition, RelaxedDay, relax
from mbca.auction.search.master import WholenessByMtu, guess_blocks, solve_master
from mbca.auction.search.parts import stitched
from mbca.auction.search.rounding import offer_rounded
from mbca.auction.search.state import SearchState
from mbca.auction.search.whole_day import solve_whole_day
from mbca.market.days import Floats
from mbca.solver import Program

_LOOSE_GAP = 0.008  # below this, the relaxation's bound is seldom enough
_MOST_MASTER_ROUNDS = 6
_MOST_WHOLE_SHARE = 0.3  # with more of the MTUs all whole in the master, the whole day is solved instead


def find_least_cost(state: SearchState, program: Program) -> None:
    """Leave the state done, or raise `Infeasible` or `OutOfTime`."""
    relaxed_day = relax(state, program)
    if state.effort.gap >= _LOOSE_GAP:
        offer_rounded(state, relaxed_day)
        if state.is_done:
            return
    day = _solve_each_mtu_alone(state, relaxed_day)
    if state.is_done:
        return
    gap_by_mtu = _choose_blocks(state, day)
    _narrow_the_gap(state, day, gap_by_mtu)
    if state.is_done:
        return
    state.effort.progress("Narrowing the gap, with all MTUs together")
    solve_whole_day(state, day.strengthened(state.best_cost_eur))


def _solve_each_mtu_alone(state: SearchState, relaxed_day: RelaxedDay) -> Decomposition:
    """Prove the sum of the MTUs' bounds, and try their solutions with every block that any of them took."""
    day = Decomposition(state, relaxed_day)
    state.prove(sum(outcome.bound for outcome in day.alone))
    with_every_block = stitched(state.formulation, day.parts, day.alone)
    # A block that an MTU did not take can break a rule there, such as a regional maximum.
    if day.program.rows.hold(with_every_block):
        state.offer(with_every_block)
    return day


def _choose_blocks(state: SearchState, day: Decomposition) -> Floats:
    """Offer a solution with well chosen blocks. Returns by how many EUR each MTU then exceeds its bound."""
    blocks = guess_blocks(state, day)
    if blocks is None:
        return np.zeros(len(day.parts))
    return np.asarray(day.complete(blocks) - day.bound_by_mtu)


def _narrow_the_gap(state: SearchState, day: Decomposition, gap_by_mtu: Floats) -> None:
    """In each round, make the master more whole where the gap is, prove its bound, and try its blocks."""
    wholeness = WholenessByMtu(state.formulation)
    for _ in range(_MOST_MASTER_ROUNDS):
        if state.is_done:
            return
        has_tightened = wholeness.tighten(gap_by_mtu)
        if not has_tightened or wholeness.all_whole_share > _MOST_WHOLE_SHARE:
            return
        state.effort.progress(f"Narrowing the gap, with {wholeness.tightened_count} of {len(day.parts)} MTUs together")
        master_values = solve_master(state, day, wholeness)
        if master_values is not None:
            # The gap now lies in the MTUs whose whole solutions cost more than the master believed.
            gap_by_mtu = day.complete(np.rint(master_values)) - day.cost_by_mtu(master_values)
