"""The least cost within a given scarcity, in steps that grow dearer. It ends at the first that proves the gap."""

from collections.abc import Callable

import numpy as np

from mbca.auction.search.branching import Tree
from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.disputes import settle_disputes
from mbca.auction.search.first_solution import find_first_solution
from mbca.auction.search.groups import Groups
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


def find_least_cost(state: SearchState, program: Program) -> None:
    """Leave the state done, or raise `NoSolution` or `OutOfTime`."""
    relaxation = GrowingRelaxation(state, program)
    if state.effort.gap >= _LOOSE_GAP:
        offer_rounded(state, relaxation.solve())
        if state.is_done:
            return
    day = Decomposition(state, relaxation.solve_with_cuts())
    find_first_solution(state, relaxation, day)
    if not state.is_done:
        state.effort.progress("Narrowing the gap")
    tree = Tree(state, relaxation, day)
    steps: list[Callable[[], None]] = [
        tree.grow,
        lambda: _solve_mtus_alone(state, day),
        day.polish,
        lambda: settle_disputes(state, relaxation, day),
        day.polish,
        tree.try_least_branch,
        tree.grow_with_bounds_of_mtus,
        lambda: _narrow_in_groups(state, day),
        day.polish,
        lambda: solve_whole_day(state, day.strengthened(state.best_cost_eur)),
    ]
    for step in steps:
        if state.is_done:
            return
        step()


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
    wanted_eur = _GAP_PER_NEEDED_EUR * state.lacking_eur
    count = 1 + int(np.searchsorted(np.cumsum(gap_by_mtu[left]), wanted_eur))
    return left[: max(_FEWEST_SOLVED_AT_ONCE, count)]


def _narrow_in_groups(state: SearchState, day: Decomposition) -> None:
    """First the few MTUs with most of the gap, and then more."""
    groups = Groups(state, day)
    needed_share = state.lacking_eur / (state.best_cost_eur - state.bound_eur)
    groups.learn(groups.solve(min(_FIRST_GROUPS_SHARE_OF_GAP, _GROUPS_GAP_PER_NEEDED_EUR * needed_share)))
    if not state.is_done:
        groups.learn(groups.solve(_SECOND_GROUPS_SHARE_OF_GAP))
