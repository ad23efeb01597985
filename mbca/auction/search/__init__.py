"""Find the best allocation: least shortfall, then least raised capacity, then least cost."""

from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.allocation import Allocation, each_zone_alone
from mbca.auction.model import formulate
from mbca.auction.problem import Auction
from mbca.auction.search import scarcity
from mbca.auction.search.effort import Effort, Infeasible, OutOfTime, Progress
from mbca.auction.search.least_cost import LeastCost
from mbca.auction.search.whole import solve_whole
from mbca.auction.tidying import tidied
from mbca.market.summary import Status

__all__ = ["Effort", "SearchOutcome", "search"]


@dataclass(frozen=True, eq=False)
class SearchOutcome:
    allocation: Allocation
    lower_bound_eur: float
    gap_limit: float
    status: Status
    scarcity_proven: bool


def search(auction: Auction, effort: Effort) -> SearchOutcome:
    progress = Progress(formulate(auction), effort)
    try:
        _in_order(progress)
        status, best = Status.OPTIMAL, tidied(progress.form.allocation(progress.best))
    except OutOfTime:
        status, best = (
            Status.TIME_LIMIT,
            min(map(tidied, [*progress.allocations(), each_zone_alone(auction)]), key=Allocation.rank),
        )
    # The bound is for results with the least scarcity, so it says nothing of one with more.
    proven = best.rank()[:2] == progress.least_scarcity
    return SearchOutcome(best, max(0, progress.bound) if proven else 0, effort.gap, status, proven)


def _in_order(progress: Progress) -> None:
    """Each attempt assumes the least scarcity that is still possible. If it has a solution, that was the least."""
    form = progress.form
    try:
        progress.begin("Searching for the least cost", (0, 0))
        return LeastCost(progress, scarcity.within(form, np.zeros((len(form.auction.starts), 2)))).run()
    except Infeasible:
        progress.begin("Scarcity: searching each MTU for the least shortfall and raised capacity", None)
    levels = scarcity.least_in_each_mtu(progress)
    try:
        if levels.any():
            progress.begin("Scarcity: searching for the least cost", (int(levels[:, 0].sum()), int(levels[:, 1].sum())))
            return LeastCost(progress, scarcity.within(form, levels)).run()
    except Infeasible:
        pass
    # Only a regional maximum can make a block that one MTU needs harm another.
    progress.begin("Scarcity: searching all MTUs together", None)
    program, least = scarcity.least_in_all(progress)
    progress.begin("Scarcity: searching all MTUs together for the least cost", least)
    return solve_whole(progress, replace(program, cost=form.program.cost))
