"""Find the best allocation: least shortfall, then least raised capacity, then least cost.

Read `least_cost` first: it is the search of an ordinary day, and calls the other modules step by step. `scarcity`
finds the shortfall and raised capacity that a day cannot avoid. docs/performance.md says why each bound is valid.
"""

from dataclasses import dataclass

from mbca.auction.allocation import Allocation, each_zone_alone
from mbca.auction.model import formulate
from mbca.auction.problem import Auction
from mbca.auction.search import allowances, scarcity
from mbca.auction.search.effort import Effort
from mbca.auction.search.least_cost import find_least_cost
from mbca.auction.search.state import NO_SCARCITY, NoSolution, OutOfTime, Scarcity, SearchState
from mbca.auction.tidying import tidied
from mbca.market.summary import Status
from mbca.solver import Program

__all__ = ["Effort", "SearchOutcome", "search"]

_MOST_NODES_FOR_SCARCITY = 20_000  # a few seconds, and almost always enough


@dataclass(frozen=True, eq=False)
class SearchOutcome:
    """The best allocation that was found, and what is proven about it."""

    allocation: Allocation
    lower_bound_eur: float  # no allocation with its scarcity costs less
    gap_limit: float  # the relative gap that was asked for
    status: Status
    scarcity_proven: bool  # whether no allocation has less shortfall, or as much with less raised capacity


def search(auction: Auction, effort: Effort) -> SearchOutcome:
    """The best allocation within the gap; or, at the time limit, the best one so far."""
    state = SearchState(formulate(auction, merging=True), effort)
    try:
        _search_from_least_scarcity(state)
        status = Status.OPTIMAL
        best = tidied(state.formulation.allocation(state.best_values))
    except OutOfTime:
        status = Status.TIME_LIMIT
        candidates = [*state.valid_allocations(), each_zone_alone(auction)]
        best = min(map(tidied, candidates), key=Allocation.rank)
    # The bound is for results with the attempt's scarcity, so it says nothing of one with more.
    is_of_attempt = Scarcity.of(best) == state.least_scarcity
    lower_bound_eur = max(0, state.bound_eur) if is_of_attempt else 0
    return SearchOutcome(best, lower_bound_eur, effort.gap, status, is_of_attempt and state.is_least_proven)


def _search_from_least_scarcity(state: SearchState) -> None:
    """Each attempt assumes the least scarcity that is still possible. If it has a solution, that was the least."""
    formulation = state.formulation
    state.begin("Searching for the least cost", NO_SCARCITY)
    if _attempt(state, scarcity.program_without(formulation)):
        return

    state.begin("Scarcity: searching each MTU for the least shortfall and raised capacity")
    scarcity.relax_with_penalties(state)
    found = scarcity.least_in_each_mtu(state, _MOST_NODES_FOR_SCARCITY)
    state.is_least_proven = found.is_proven
    _search_within(state, found.by_mtu)
    if found.is_proven:
        return

    # There is a good solution by now, so the proof may take all the time that is left.
    state.effort.progress("Scarcity: proving that it is the least")
    state.formulation = formulation  # without allowances
    least = scarcity.least_in_each_mtu(state, nodes=None)
    state.is_least_proven = True
    if least.by_mtu != found.by_mtu:
        _search_within(state, least.by_mtu)


def _search_within(state: SearchState, scarcity_by_mtu: list[Scarcity]) -> None:
    formulation = state.formulation
    total = Scarcity.total(scarcity_by_mtu)
    if total != NO_SCARCITY:
        state.begin("Scarcity: searching for the least cost", total)
        if _attempt(state, scarcity.program_within(formulation, scarcity_by_mtu)):
            return

    # The MTUs may have to give way to each other: a link cannot serve them all, or a block fills a regional maximum.
    state.begin("Scarcity: searching all MTUs together")
    state.formulation = allowances.with_allowances(formulation)
    least = allowances.least_in_whole_day(state, scarcity_by_mtu)
    state.begin("Scarcity: searching all MTUs together for the least cost", least.scarcity)
    find_least_cost(state, least.program)


def _attempt(state: SearchState, program: Program) -> bool:
    """Search a program for its least cost. False if no solution is found."""
    try:
        find_least_cost(state, program)
    except NoSolution:
        return False
    return True
