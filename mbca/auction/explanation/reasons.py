"""The reason for one MTU's outcome, read from the prices, their causes and the limits."""

from typing import Any, Literal, NamedTuple

import numpy as np

from mbca.auction.explanation.bid_view import BidView, CapacityRoute
from mbca.market.bid_ids import own_id
from mbca.market.intervals import clip
from mbca.market.result import SetBy
from mbca.market.topology import arrow

ReasonCode = Literal[
    "accepted",
    "partly-accepted",
    "above-price",
    "at-price",
    "capacity-value",
    "congestion",
    "regional-maximum",
    "regional-minimum",
    "block-lift",
    "exclusive-group",
    "other-auction",
    "maximum-duration",
    "resting-time",
    "minimum-quantity",
    "block-loses",
    "block-unneeded",
    "not-needed",
    "unavailable",
    "not-offered",
    "outside-auction",
]


class Reason(NamedTuple):
    code: ReasonCode  # for programs
    text: str  # for people


def reason_for(view: BidView, offer: Any, *, is_cut: bool) -> Reason:
    """An offer `is_cut` if the auction had only a part of what the provider sent."""
    if outside := _outside_auction(view, offer):
        return outside
    if view.accepted_mw(offer.start):
        return _accepted(view, offer, is_cut=is_cut)
    if view.bid.block and view.price > view.mean_price + 1e-9:
        return _block_loses(view, offer)
    if not view.bid.block and view.price > view.zone_price(offer.start):
        return _above_price(view, offer)
    return _cheap_but_rejected(view, offer)


def _sentences(*parts: str | Reason | None) -> str:
    return " ".join(part.text if isinstance(part, Reason) else part for part in parts if part)


def _outside_auction(view: BidView, offer: Any) -> Reason | None:
    bid = view.bid
    if not offer.quantity_mw:
        return Reason("not-offered", "Nothing was offered.")
    if np.isnan(view.zone_price(offer.start)):
        return Reason("outside-auction", "The auction does not cover this MTU.")
    if bid.block and np.isnan(view.mean_price):
        return Reason("outside-auction", "The block reaches outside the auction.")
    if not view.accepted_mw(offer.start) and not view.has_market:
        return Reason("outside-auction", f"{bid.zone} has no demand for {bid.direction} capacity, and no open border.")
    return None


def _setter(view: BidView, offer: Any) -> str | None:
    """What set the zone's price. A run from before that was recorded does not say."""
    row = view.zones[view.bid.zone, offer.start]
    if row.set_by == SetBy.BID:
        return f"A bid in {row.set_in_zone} set that price." if row.set_in_zone else "An accepted bid set that price."
    if row.set_by == SetBy.BLOCK:
        return f"That price is a block's lift: the least that pays a block in {row.set_in_zone} its bid on average."
    return None


def _accepted(view: BidView, offer: Any, *, is_cut: bool) -> Reason:
    mw = view.accepted_mw(offer.start)
    price = view.zone_price(offer.start)
    if mw == offer.quantity_mw:
        how_much = "All that was left was accepted" if is_cut else "Accepted in full"
        paid = f"{how_much}, and paid {view.bid.zone}'s price of {price:.2f}."
        return Reason("accepted", _sentences(paid, _setter(view, offer)))
    tied_mw = view.tied_mw(offer)
    shared = None
    if tied_mw and not view.rivals_are_secret:
        shared = f"It shares {mw + tied_mw} MW with other bids of its price, in proportion to their quantities."
    why_no_more = _obstacle(view, offer) or _no_room_or_need(view, offer)
    paid = f"{mw} MW accepted and paid {price:.2f}."
    return Reason("partly-accepted", _sentences(paid, _setter(view, offer), shared, why_no_more))


def _no_room_or_need(view: BidView, offer: Any) -> str:
    if region := view.full_region(offer):
        return f"There is no room for more: {_at_maximum(region)}."
    if view.zones[view.bid.zone, offer.start].shortfall_mw:
        return f"{view.bid.zone} is still short, but the terms of the bids allow no more of this one."
    return "No more was needed at its price."


def _block_loses(view: BidView, offer: Any) -> Reason:
    mean = f"{view.bid.zone}'s mean price in them is {view.mean_price:.2f}, below its {view.price:.2f}."
    return Reason("block-loses", _sentences(f"The block loses over its hours: {mean}", _obstacle(view, offer)))


def _above_price(view: BidView, offer: Any) -> Reason:
    zone = view.bid.zone
    if view.zones[zone, offer.start].set_by == SetBy.NOTHING:
        above = f"{zone} has no price, as nothing was bought in or for it."
    else:
        price = view.zone_price(offer.start)
        above = _sentences(f"Its {view.price:.2f} is above {zone}'s price of {price:.2f}.", _setter(view, offer))
    obstacle = _obstacle(view, offer)
    if obstacle is None:
        return Reason("above-price", above)
    return _excluded(view, offer) or Reason(obstacle.code, _sentences(above, obstacle))


def _cheap_but_rejected(view: BidView, offer: Any) -> Reason:
    price = view.zone_price(offer.start)
    if excluded := _excluded(view, offer):
        return excluded
    if region := view.full_region(offer):
        return Reason("regional-maximum", f"There is no room for it: {_at_maximum(region)}.")
    if (tied_mw := view.tied_mw(offer)) and not view.rivals_are_secret:
        shared = f"Other bids of its price share {tied_mw} MW in proportion, as far as whole MW and minimums allow."
        if offer.min_quantity_mw <= tied_mw:
            return Reason("at-price", f"{shared} That, or the draw among equals, left none for it.")
    if view.bid.block:
        within = f"The block is within the mean price of {view.mean_price:.2f}"
        return Reason("block-unneeded", f"{within}, but its MW in all its hours would displace cheaper ones.")
    if view.zones[view.bid.zone, offer.start].set_by == SetBy.BLOCK and view.price < price:
        unneeded = "The block was worth buying for all its hours, and leaves no need for this bid."
        return Reason("block-lift", _sentences(f"Below the price of {price:.2f}.", _setter(view, offer), unneeded))
    if offer.min_quantity_mw > 1:
        too_large = f"Within the price of {price:.2f}, but its minimum of {offer.min_quantity_mw} MW is too large"
        return Reason("minimum-quantity", f"{too_large}: the rest would displace cheaper MW or go unused.")
    if view.price == price:
        return Reason("at-price", f"At the price of {price:.2f}, and not needed.")
    cannot_cut = "the bids that set that price cannot be cut by single MW, or the saving is within the gap"
    return Reason("not-needed", _sentences(f"Below the price of {price:.2f}, but {cannot_cut}.", _setter(view, offer)))


def _excluded(view: BidView, offer: Any) -> Reason | None:
    winner = view.group_winners.get(offer.start)
    if winner is None:
        return _kept_out_by_link(view, offer)
    instead = f"{own_id(winner.bid_id, view.bid.bsp)!r} was accepted instead, with {winner.accepted_mw} MW"
    return Reason("exclusive-group", f"Excluded by its group: {instead}.")


def _kept_out_by_link(view: BidView, offer: Any) -> Reason | None:
    rule = view.link_rule
    if rule is None:
        return None
    bid = view.bid
    runs = view.runs_with(offer.start)
    subject = f"its link {bid.link!r}" if bid.link else "it"
    if rule.runs_too_long(runs):
        text = f"With this MTU, {subject} would run for longer than its maximum duration of {bid.max_duration_h:g} h."
        return Reason("maximum-duration", text)
    if rule.rests_too_little(runs):
        text = f"With this MTU, {subject} would rest for less than its resting time of {bid.resting_time_h:g} h."
        return Reason("resting-time", text)
    return None


def _obstacle(view: BidView, offer: Any) -> Reason | None:
    """What keeps the bid from the nearest zone that is short, or pays more than the bid asks."""
    costly = None
    for route in view.routes(offer.start):
        there = view.zones[route.zone, offer.start]
        if there.shortfall_mw or there.price_eur_per_mw_h > view.price + route.value + 0.01:
            return _limit_on(view, offer, route) or costly
        if costly is None and there.price_eur_per_mw_h > max(view.price, view.zone_price(offer.start)):
            dearer = f"{route.zone} pays {there.price_eur_per_mw_h:.2f}"
            delivered = f"so there the bid would cost {view.price + route.value:.2f}"
            text = f"{dearer}, but capacity to there is worth {route.value:.2f} in the day-ahead market, {delivered}."
            costly = Reason("capacity-value", text)
    return costly


def _limit_on(view: BidView, offer: Any, route: CapacityRoute) -> Reason | None:
    there = view.zones[route.zone, offer.start]
    need = f"is {there.shortfall_mw} MW short" if there.shortfall_mw else f"pays {there.price_eur_per_mw_h:.2f}"
    chance = f"{route.zone} {need}, and capacity to there is worth {route.value:.2f}"
    region = view.full_region(offer)
    if region and route.zone not in region.zones.split("+"):
        return Reason("regional-maximum", f"{chance}, but {_at_maximum(region)}.")
    if not route.full:
        return _regional_minimum(view, offer, route, chance)
    reservation = route.full[0]
    crossing = arrow((reservation.from_zone, reservation.to_zone))
    if reservation.limited_by.partition(" ")[0] == crossing:
        limit = f"the border {crossing} is at its limit"
    else:
        limit = f"the CNEC {reservation.limited_by!r} stops more on {crossing}"
    reserved = f"{reservation.reserved_mw} MW reserved"
    if len(clip(view.case.taken, offer.start, offer.end)):
        reserved += ", beside what the day's other auction has taken"
    return Reason("congestion", f"{chance}, but {limit} ({reserved}).")


def _regional_minimum(view: BidView, offer: Any, route: CapacityRoute, chance: str) -> Reason | None:
    regions = view.result.regions
    in_mtu = regions[(regions["start"] == offer.start) & (regions["direction"] == view.bid.direction)]
    at_minimum = in_mtu[in_mtu["procured_mw"] <= in_mtu["min_mw"]]
    for name, min_mw in zip(at_minimum["zones"], at_minimum["min_mw"], strict=True):
        zones = name.split("+")
        if route.zone in zones and view.bid.zone not in zones:
            return Reason("regional-minimum", f"{chance}, but {name} must buy at least {min_mw:g} MW at home.")
    return None


def _at_maximum(region: Any) -> str:
    return f"{region.zones} has bought {region.procured_mw} MW of its regional maximum of {region.max_mw:g} MW"
