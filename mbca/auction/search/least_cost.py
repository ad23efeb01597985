"""The least cost within a given scarcity, in steps that grow dearer. It ends at the first that proves the gap."""

import numpy as np

from mbca.auction.search.blocks import improve_blocks
from mbca.auction.search.branching import Tree
from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.disputes import settle_disputes
from mbca.auction.search.diving import dive
from mbca.auction.search.first_solution import find_first_solution
from mbca.auction.search.groups import Groups
from mbca.auction.search.master import WholenessByMtu, solve_master
from mbca.auction.search.parts import stitched
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.rounding import offer_rounded
from mbca.auction.search.state import SearchState
from mbca.auction.search.whole_day import solve_whole_day
from mbca.solver import Program

_LOOSE_GAP = 0.008  # below this, the relaxation's bound is seldom enough
_FEWEST_SOLVED_AT_ONCE = 2  # not the number of workers, on which no result may depend
_GAP_PER_NEEDED_EUR = 1.2  # solving an MTU alone seldom closes all of its gap
_GROUPS_GAP_PER_NEEDED_EUR = 3
_FIRST_GROUPS_SHARE_OF_GAP = 0.7
_SECOND_GROUPS_SHARE_OF_GAP = 0.9
_MOST_MASTER_ROUNDS = 6
_MOST_WHOLE_SHARE = 0.3  # with more of the MTUs all whole in the master, the whole day is solved instead


def find_least_cost(state: SearchState, program: Program) -> None:
    """Leave the state done, or raise `NoSolution` or `OutOfTime`."""
    relaxation = GrowingRelaxation(state, program)
    if state.effort.gap >= _LOOSE_GAP:
        offer_rounded(state, relaxation.solve())
        if state.is_done:
            return
    day = Decomposition(state, relaxation.solve_with_cuts())
    find_first_solution(state, relaxation, day)
    tree = Tree(state, relaxation, day)
    grow(tree)
    _solve_mtus_alone(state, day)
    polish(state, day)
    settle_disputes(state, relaxation, day)
    polish(state, day)
    redive(state, relaxation, day, tree)
    regrow(state, relaxation, day, tree)
    _narrow_in_groups(state, day)
    polish(state, day)
    _narrow_in_masters(state, day)
    if state.is_done:
        return
    state.effort.progress("Narrowing the gap, with all MTUs together")
    solve_whole_day(state, day.strengthened(state.best_cost_eur))


def polish(state, day):
    if not state.is_done:
        day.complete(state.best_values, thoroughly=True)


def grow(tree):
    tree.grow()


def redive(state, relaxation, day, tree):
    if not state.is_done and (chosen := dive(state, relaxation, tree.least.bounds)):
        day.complete(np.rint(chosen.values))


def regrow(state, relaxation, day, tree):
    if not state.is_done:
        relaxation.add(day.bounds_as_rows())
        tree.grow()


def _solve_mtus_alone(state: SearchState, day: Decomposition) -> None:
    """Raise the bounds of the MTUs with the largest gaps first, as the others may then not be needed."""
    while not day.is_tried_alone.all():
        if state.is_done:
            return
        day.solve_alone(_next_to_solve_alone(state, day))
    if len(day.alone) == len(day.parts):
        state.offer_if_valid(stitched(state.formulation, day.parts, [day.alone[part.mtu] for part in day.parts]))


def _next_to_solve_alone(state: SearchState, day: Decomposition) -> list[int]:
    left: list[int] = np.flatnonzero(~day.is_tried_alone).tolist()
    gap_by_mtu = day.gap_by_mtu()
    left.sort(key=lambda mtu: -gap_by_mtu[mtu])
    wanted_eur = _GAP_PER_NEEDED_EUR * (state.target_eur - state.bound_eur)
    count = 1 + int(np.searchsorted(np.cumsum(gap_by_mtu[left]), wanted_eur))
    return left[: max(_FEWEST_SOLVED_AT_ONCE, count)]


def _narrow_in_groups(state: SearchState, day: Decomposition) -> None:
    """First the few MTUs with most of the gap. Then more, while another core looks for better blocks."""
    if state.is_done:
        return
    groups = Groups(state, day)
    needed_share = (state.target_eur - state.bound_eur) / (state.best_cost_eur - state.bound_eur)
    groups.learn(groups.solve(min(_FIRST_GROUPS_SHARE_OF_GAP, _GROUPS_GAP_PER_NEEDED_EUR * needed_share)))
    if state.is_done:
        return
    solved, blocks = state.effort.both(
        lambda: groups.solve(_SECOND_GROUPS_SHARE_OF_GAP), lambda: improve_blocks(state, day)
    )
    groups.learn(solved)
    if blocks is not None and not state.is_done:
        day.complete(blocks)


def _narrow_in_masters(state: SearchState, day: Decomposition) -> None:
    """In each round, make the master more whole where the gap is, prove its bound, and try its blocks."""
    wholeness = WholenessByMtu(state.formulation)
    gap_by_mtu = day.gap_by_mtu()
    for _ in range(_MOST_MASTER_ROUNDS):
        if state.is_done:
            return
        has_tightened = wholeness.tighten(gap_by_mtu)
        if not has_tightened or wholeness.all_whole_share > _MOST_WHOLE_SHARE:
            return
        whole_count = wholeness.is_tightened.sum()
        state.effort.progress(f"Narrowing the gap, with {whole_count} of {len(day.parts)} MTUs together")
        master_values = solve_master(state, day, wholeness)
        if master_values is not None:
            # The gap now lies in the MTUs whose whole solutions cost more than the master believed.
            gap_by_mtu = day.complete(np.rint(master_values), thoroughly=True) - day.cost_by_mtu(master_values)
