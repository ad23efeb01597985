"""The proof that a cheap bid was rightly rejected: the same auction, cleared again with the bid forced in."""

from dataclasses import replace
from typing import Any

import numpy as np

from mbca.auction.explanation.bid_view import BidView
from mbca.auction.links import Schedule
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, SearchOutcome, search
from mbca.market.result import euros
from mbca.market.summary import Status


def cost_of_forcing_in(view: BidView, offers: list[Any], effort: Effort) -> str:
    least_mw = {offer.start: max(1, offer.min_quantity_mw) for offer in offers}
    mtus = "the MTU" if len(least_mw) == 1 else f"the {len(least_mw)} MTUs"
    head = f"Forced in, with at least its minimum in {mtus} where it was cheaper than the price and rejected,"
    for region in view.regions:
        if least_mw.get(region.start, 0) > region.max_mw:
            return f"{head} it alone would break the maximum of {region.max_mw:g} MW in {region.zones}."
    auction = auction_of(view.case)
    in_those_mtus = np.isin(auction.starts[auction.offers.mtu], list(least_mw))
    forced = np.flatnonzero((auction.offers.bid_id == view.bid.bid_id) & in_those_mtus)
    only_forced = np.isin(np.arange(len(in_those_mtus)), forced).astype(np.int64)
    if not Schedule(auction, only_forced).keeps_rule(forced[0]):
        return f"{head} it would break its maximum duration or resting time."
    return f"{head} {_difference(view, search(replace(auction, forced=forced), effort))}"


def _difference(view: BidView, outcome: SearchOutcome) -> str:
    if outcome.status is not Status.OPTIMAL:
        return "the auction did not finish within the time limit, so the extra cost is not known."
    real = view.result.summary
    rank = outcome.allocation.rank()
    changes = {
        "shortfall": rank.shortfall_mw * view.case.mtu_hours - real.shortfall_mwh,
        "raised capacity": rank.raised_mw * view.case.mtu_hours - real.raised_mwh,
    }
    if scarcer := [f"{name} by {mwh:+g} MWh" for name, mwh in changes.items() if mwh]:
        return f"it changes the {' and the '.join(scarcer)}, which counts before any cost."
    extra = euros(rank.cost_eur) - real.total_cost_eur
    least = max(0, euros(outcome.lower_bound_eur) - real.total_cost_eur)
    most = euros(rank.cost_eur) - real.lower_bound_eur
    if most - least < 0.015:
        return f"it makes the auction cost EUR {extra:,.2f} more."
    text = (
        f"it changes the cost by EUR {extra:+,.2f}. Both clearings stopped at a gap, so the true extra cost "
        f"lies between EUR {least:,.2f} and {most:,.2f}."
    )
    if least == 0:
        text += " So the gap, and not the bid's terms, may be why it was rejected."
    return text
