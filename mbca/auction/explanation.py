"""Why a bid was accepted or not, MTU by MTU."""

import heapq
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, search
from mbca.market.case import Case
from mbca.market.errors import records
from mbca.market.intervals import split
from mbca.market.result import OPTIMAL, Result, euros
from mbca.market.tables import UP
from mbca.market.topology import arrow

Reason = tuple[str, str]
"""A code for programs, and a sentence for people."""


@dataclass(frozen=True, eq=False)
class Explanation:
    about: str
    mtus: pd.DataFrame
    conclusions: list[str]
    warnings: list[str]


class _Setting:
    """The result, as one bid sees it."""

    def __init__(self, case: Case, result: Result, bid_id: str) -> None:
        self.offers = split(case.bids[case.bids["bid_id"] == bid_id], case.mtu_seconds)
        self.bid = bid = next(records(self.offers))
        self.price = bid.price_eur_per_mw_h
        self.zones = {
            (row.zone, row.start): row for row in records(result.prices[result.prices["direction"] == bid.direction])
        }
        self.accepted = {
            row.start: row.accepted_mw for row in records(result.accepted[result.accepted["bid_id"] == bid_id])
        }
        rivals = case.bids[(case.bids["exclusive_group"] == bid.exclusive_group) & (case.bids["bid_id"] != bid_id)]
        winners = result.accepted[result.accepted["bid_id"].isin(rivals["bid_id"]) & bool(bid.exclusive_group)]
        self.winners = {row.start: row for row in records(winners)}
        self.regions = [
            r for r in records(result.regions) if r.direction == bid.direction and bid.zone in r.zones.split("+")
        ]
        self.reservations = result.reservations
        needed = ((case.demand["zone"] == bid.zone) & (case.demand["direction"] == bid.direction)).any()
        self.has_market = needed or self.regions or bid.zone in {*case.values["from_zone"], *case.values["to_zone"]}

    def zone_price(self, start: int) -> float:
        row = self.zones.get((self.bid.zone, start))
        return np.nan if row is None else float(row.price_eur_per_mw_h)

    @property
    def mean_price(self) -> float:
        return float(np.mean([self.zone_price(start) for start in self.offers["start"]]))

    def is_cheap_but_rejected(self, offer: Any) -> bool:
        earns = self.mean_price if self.bid.block else self.zone_price(offer.start)
        return bool(offer.quantity_mw and offer.start not in self.accepted and self.price < earns - 1e-9)

    def full_region(self, offer: Any) -> Any:
        step = 1 if offer.start in self.accepted else max(1, offer.min_quantity_mw)
        return next((r for r in self.regions if r.start == offer.start and r.procured_mw + step > r.max_mw), None)

    def better_market(self, start: int) -> tuple[Any, float, list[Any]] | None:
        """The nearest zone that would pay for the bid and its way there, with that way's cost and full directions."""
        ways: dict[str, list[tuple[str, Any]]] = {}
        for row in records(self.reservations[self.reservations["start"] == start]):
            source, sink = (row.from_zone, row.to_zone) if self.bid.direction == UP else (row.to_zone, row.from_zone)
            ways.setdefault(source, []).append((sink, row))
        waiting: list[tuple[float, str, int, list[Any]]] = [(0.0, self.bid.zone, 0, [])]
        reached, pushed = set(), 0
        while waiting:
            cost, zone, _, full = heapq.heappop(waiting)
            if zone in reached:
                continue
            reached.add(zone)
            there = self.zones[zone, start]
            if zone != self.bid.zone and (there.shortfall_mw or there.price_eur_per_mw_h > self.price + cost + 0.01):
                return there, cost, full
            for sink, row in ways.get(zone, ()):
                pushed += 1
                heapq.heappush(
                    waiting, (cost + row.value_eur_per_mwh, sink, pushed, [*full, row] if row.limited_by else full)
                )
        return None

    def reason(self, offer: Any) -> Reason:
        mw, price, zone = self.accepted.get(offer.start, 0), self.zone_price(offer.start), self.bid.zone
        if not offer.quantity_mw:
            return "not-offered", "Nothing was offered."
        if np.isnan(price):
            return "outside-auction", "The auction does not cover this MTU."
        if self.bid.block and np.isnan(self.mean_price):
            return "outside-auction", "The block reaches outside the auction."
        if not (mw or self.has_market):
            return "outside-auction", f"{zone} has no demand for {self.bid.direction} capacity, and no open border."
        if mw == offer.quantity_mw:
            return "accepted", f"Accepted in full, and paid {zone}'s price of {price:.2f}."
        if mw:
            cause = self._obstacle(offer)
            return (
                "partly-accepted",
                f"{mw} MW accepted and paid {price:.2f}. {cause[1] if cause else 'No more was needed at its price.'}",
            )
        if self.bid.block and self.price > self.mean_price + 1e-9:
            loss = (
                f"The block loses over its hours: {zone}'s mean price in them is "
                f"{self.mean_price:.2f}, below its {self.price:.2f}."
            )
            return "block-loses", " ".join([loss, *(self._obstacle(offer) or ())[1:]])
        if self.price > price and not self.bid.block:
            above = f"Its {self.price:.2f} is above {zone}'s price of {price:.2f}."
            if (cause := self._obstacle(offer)) is None:
                return "above-price", above
            return self._excluded(offer) or (cause[0], f"{above} {cause[1]}")
        return self._cheap_reason(offer, price)

    def _obstacle(self, offer: Any) -> Reason | None:
        """What keeps the bid from a zone where it would have been worth its price."""
        if (market := self.better_market(offer.start)) is None:
            return None
        there, cost, full = market
        need = f"is {there.shortfall_mw} MW short" if there.shortfall_mw else f"pays {there.price_eur_per_mw_h:.2f}"
        chance = f"{there.zone} {need}, and capacity to there is worth {cost:.2f}"
        if (region := self.full_region(offer)) and there.zone not in region.zones.split("+"):
            return "regional-maximum", f"{chance}, but {_at_maximum(region)}."
        if not full:
            return None
        way = arrow((full[0].from_zone, full[0].to_zone))
        limit = (
            f"the border {way} is at its limit"
            if full[0].limited_by == way
            else f"the CNEC {full[0].limited_by!r} stops more on {way}"
        )
        return "congestion", f"{chance}, but {limit} ({full[0].reserved_mw} MW reserved)."

    def _excluded(self, offer: Any) -> Reason | None:
        if winner := self.winners.get(offer.start):
            return (
                "exclusive-group",
                f"Excluded by its group: {winner.bid_id!r} was accepted instead, with {winner.accepted_mw} MW.",
            )
        return None

    def _cheap_reason(self, offer: Any, price: float) -> Reason:
        if excluded := self._excluded(offer):
            return excluded
        if region := self.full_region(offer):
            return "regional-maximum", f"There is no room for it: {_at_maximum(region)}."
        if self.bid.block:
            return (
                "block-unneeded",
                (
                    f"The block is within the mean price of {self.mean_price:.2f}, "
                    "but its MW in all its hours would displace cheaper ones."
                ),
            )
        if offer.min_quantity_mw > 1:
            return (
                "minimum-quantity",
                (
                    f"Within the price of {price:.2f}, but its minimum of {offer.min_quantity_mw} MW is too large: "
                    "the rest would displace cheaper MW or go unused."
                ),
            )
        if self.price == price:
            return "at-price", f"At the price of {price:.2f}, and not needed."
        return (
            "not-needed",
            (
                f"Below the price of {price:.2f}, but the bids that set that price cannot be "
                "cut by single MW, or the saving is within the gap."
            ),
        )


def _at_maximum(region: Any) -> str:
    return f"{region.zones} has bought {region.procured_mw} MW of its regional maximum of {region.max_mw:g} MW"


def explain(case: Case, result: Result, bid_id: str, effort: Effort | None) -> Explanation:
    """With `effort`, a bid that was cheaper than the price and still rejected is forced in, to show what that costs."""
    setting, rows = _Setting(case, result, bid_id), []
    bid, hours = setting.bid, case.mtu_hours
    for offer in records(setting.offers):
        mw, price = setting.accepted.get(offer.start, 0), setting.zone_price(offer.start)
        rows.append(
            (
                offer.start,
                offer.end,
                offer.quantity_mw,
                mw,
                price,
                round(mw * hours * price, 4) if mw else 0.0,
                *setting.reason(offer),
            )
        )
    columns = [
        "start",
        "end",
        "offered_mw",
        "accepted_mw",
        "price_eur_per_mw_h",
        "payment_eur",
        "reason",
        "explanation",
    ]
    mtus = pd.DataFrame(rows, columns=columns)
    terms = [f"{bid.direction} capacity in {bid.zone} at {setting.price:.2f} EUR/MW/h", *["a block"] * bid.block]
    terms += [f"in the exclusive group {bid.exclusive_group!r}"] * bool(bid.exclusive_group)
    total = mtus[["accepted_mw", "offered_mw"]].sum() * hours
    conclusions = [
        f"In all, {total['accepted_mw']:g} of {total['offered_mw']:g} MWh was accepted, "
        f"for EUR {euros(mtus['payment_eur'].sum()):,.2f}."
    ]
    cheap = [offer for offer in records(setting.offers) if setting.is_cheap_but_rejected(offer)]
    if cheap and effort:
        conclusions.append(_forced_in(case, result, setting, cheap, effort))
    return Explanation(
        f"Bid {bid_id!r} of {bid.bsp or 'an unnamed provider'}: {', '.join(terms)}.",
        mtus,
        conclusions,
        result.summary["warnings"],
    )


def _forced_in(case: Case, result: Result, setting: _Setting, cheap: list[Any], effort: Effort) -> str:
    least = {offer.start: max(1, offer.min_quantity_mw) for offer in cheap}
    head = (
        f"Forced in, with at least its minimum in the {len(least)} MTUs where "
        "it was cheaper than the price and rejected,"
    )
    head = head.replace("the 1 MTUs", "the MTU")
    if region := next((r for r in setting.regions if least.get(r.start, 0) > r.max_mw), None):
        return f"{head} it alone would break the maximum of {region.max_mw:g} MW in {region.zones}."
    auction = auction_of(case)
    forced = (auction.offers.bid_id == setting.bid.bid_id) & np.isin(auction.starts[auction.offers.mtu], list(least))
    found, real = search(replace(auction, forced=np.flatnonzero(forced)), effort), result.summary
    shortfall, raised, cost = found.allocation.rank()
    if found.status != OPTIMAL:
        return f"{head} the auction did not finish within the time limit, so the extra cost is not known."
    changes = {
        "shortfall": shortfall * case.mtu_hours - real["shortfall_mwh"],
        "raised capacity": raised * case.mtu_hours - real["raised_mwh"],
    }
    if scarcer := [f"{name} by {mwh:+g} MWh" for name, mwh in changes.items() if mwh]:
        return f"{head} it changes the {' and the '.join(scarcer)}, which counts before any cost."
    extra = euros(cost) - real["total_cost_eur"]
    low, high = max(0, euros(found.lower_bound_eur) - real["total_cost_eur"]), euros(cost) - real["lower_bound_eur"]
    if high - low < 0.015:
        return f"{head} it makes the auction cost EUR {extra:,.2f} more."
    doubt = " So the gap, and not the bid's terms, may be why it was rejected." * (low == 0)
    return (
        f"{head} it changes the cost by EUR {extra:+,.2f}. Both clearings stopped at a gap, so the true extra cost "
        f"lies between EUR {low:,.2f} and {high:,.2f}.{doubt}"
    )
