"""Find the best allocation: least shortfall, then least raised capacity, then least cost.

Read `least_cost` first: it is the search of an ordinary day, and calls the other modules step by step. `scarcity`
finds the shortfall and raised capacity that a day cannot avoid.

Few CNECs ever bind, and only blocks and mFRR's links tie one MTU to another. The search keeps the cheapest valid result
and the highest proven lower bound, and stops at the first step that brings them within the gap. Most aFRR days end
after step 3.

1. Relax (`relaxing`). Solves the day as a linear program, and adds a CNEC only when a solution breaks it. Bound: it
   only drops rules.
1a. Round (`rounding`). Only at a gap of 0.8% or more. Chooses whole blocks, gives each crossing whole MW of room near
   the relaxation's, and solves each MTU within that. Bound: it proves none; step 1's may be enough.
2. Cut (`area_cuts`, `cuts`). Adds rows that forbid a fraction of a bid or of a MW: first from the demand of
   neighbouring zones together, then Gomory's. Each lies within one MTU. Bound: every whole solution keeps them.
3. Dive (`first_solution`, `diving`, `parts`). Makes the blocks whole a few at a time, and cuts again after each. With
   those blocks each MTU is solved, on all cores, which gives a valid result. Bound: it proves none.
4. Branch (`branching`). Splits the relaxation on the few blocks that cost much more when whole, whichever way they go.
   Bound: every solution lies in a branch, and the least of their bounds counts.
5. Solve MTUs alone (`splitting`, `decomposition`). Shares each block's cost among its MTUs by the relaxation's duals,
   and solves each MTU free to take any block at its share. Those with the largest gap come first. Bound: the shares add
   up to the cost, so the MTUs' bounds add up to a bound.
6. Settle disputes (`disputes`, `branching`). Changes one block at a time to what some MTUs took alone. Then it dives in
   the best branch, and branches on with the MTUs' bounds as rows. Bound: as in steps 4 and 5.
7. Join MTUs (`groups`). Solves together the neighbouring MTUs that disagree about a block, and tries their blocks.
   Bound: a group's cost is the sum of its MTUs' shares, so its bound takes the place of theirs.
8. Solve the whole day (`whole_day`). Starts from the best result, with each MTU's bound as a row. This always ends at
   the optimum, and is where `--gap 0` spends its time. Bound: it lacks only solutions that cost more than the best.

A link has a variable for each MTU that says whether it runs, and the steps treat these as blocks. In step 5 each MTU
pays for its own at the relaxation's dual. The durations and rests form one more part, which earns those payments and
adds its own bound, so the sum still holds.

In steps 3 to 7, each solve stops after at most 50 nodes of the solver's tree, so none can hold up the day.

Three things keep the programs small:

- Equal bids are one variable (`model`), and so are equal blocks. A solver would try them in every order.
- Limits are added when they matter (`limits`). A program that lacks some allows more than the market does, so its bound
  holds. Its solution counts only after a check against all of them.
- Dear variables are left out (`narrowing`). A solution costs at least the relaxation's optimum, plus a variable's
  reduced cost for each unit by which it leaves its bound. So a ceiling on the cost fixes most variables. What is left
  out costs more than the ceiling, and the bound is the lower of the ceiling and the smaller program's bound.

Shortfall and raised capacity come before cost. Each attempt assumes the least scarcity that is still possible, so the
first one with a solution has the least:

1. No scarcity.
2. Each MTU's least shortfall and raised capacity, with the MTU free to take any block (`scarcity`). The steps are
  repeated within them. Before that, one relaxation with high penalties leaves a result in case time runs out. An MTU
  whose least is not proven in 20,000 nodes goes on with what it has, and is proven or corrected at the end.
3. The day's least, from all MTUs in one program (`allowances`). This is needed where a link cannot run in all the MTUs
  that need it, or where a regional maximum makes a block that one MTU needs harm another. Each MTU then has an
  allowance of scarcity, which the steps treat as a block.

The time limit covers the whole clearing. Sharing ties, pricing and verifying take a time that follows from how long
setting up took, and the search ends that much earlier.

Each HiGHS instance has one thread, and no step but the time limit looks at the clock, so results repeat for any number
of workers. HiGHS fixes a thread count at the first solve in a thread, and mbca resets it before and after each of its
own. A program can therefore call mbca between its own HiGHS solves with any count, but not from a HiGHS callback.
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
