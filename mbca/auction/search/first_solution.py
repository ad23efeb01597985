"""A first solution with well chosen blocks and runs, also where they are scarce."""

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import Bounds, dive, keeping
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import NoSolution, SearchState, values_of
from mbca.market.days import Floats

_MOST_REPAIRS = 5


def find_first_solution(state: SearchState, relaxation: GrowingRelaxation, day: Decomposition) -> None:
    """It cannot fail once the day has a solution with this scarcity, however dear."""
    for bounds in _bounds_to_try(state, day):
        if not state.has_solution and (chosen := dive(state, relaxation, bounds)):
            _complete_and_repair(state, relaxation, day, np.rint(values_of(chosen)))
    if not state.has_solution:
        known = state.least_scarce_values
        # Cuts have tolerances of their own, so the rules alone decide.
        if known is None or not relaxation.given.allows(known):
            raise NoSolution
        state.offer(known)
        if chosen := dive(state, relaxation, _with_runs_of(state, day, known)):
            day.complete(np.rint(values_of(chosen)))
    if not state.is_done:
        day.complete(state.best_values)  # where one MTU has added a block, its other MTUs may need less


def _bounds_to_try(state: SearchState, day: Decomposition) -> list[Bounds]:
    """In scarcity, an MTU may need a regional maximum's MW in just the right zones, and a block there is in the way."""
    free = Bounds(day.program.lower, day.program.upper)
    capped_blocks = np.flatnonzero(state.formulation.is_capped_block)
    if state.least_scarce_values is None or len(capped_blocks) == 0:
        return [free]
    return [free.with_values(capped_blocks, free.lower[capped_blocks]), free]


def _complete_and_repair(state: SearchState, relaxation: GrowingRelaxation, day: Decomposition, blocks: Floats) -> None:
    """Runs that suit the relaxation can leave an MTU without a solution. It then gets those that it takes alone."""
    cannot_add = state.formulation.is_link | state.formulation.is_capped_block
    needed = np.zeros(len(blocks))
    for _ in range(_MOST_REPAIRS):
        unsolved = np.flatnonzero(np.isinf(day.complete(blocks))).tolist()
        day.solve_alone([mtu for mtu in unsolved if not day.is_tried_alone[mtu]])
        for mtu in set(unsolved) & set(day.alone):
            columns = day.parts[mtu].columns
            needed[columns] = values_of(day.alone[mtu]) * cannot_add[columns]
        lacking = np.flatnonzero(needed > blocks)
        if len(lacking) == 0:
            return
        kept = keeping(state, relaxation, blocks, loosened=lacking)
        chosen = dive(state, relaxation, Bounds(np.maximum(kept.lower, needed), kept.upper))
        if chosen is None:
            return
        blocks = np.rint(values_of(chosen))


def _with_runs_of(state: SearchState, day: Decomposition, values: Floats) -> Bounds:
    runs = np.flatnonzero(state.formulation.is_link)
    return Bounds(day.program.lower, day.program.upper).with_values(runs, values[runs])
