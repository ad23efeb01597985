"""The rules on prices, and on every column that money is worked out from."""

from collections import defaultdict
from collections.abc import Callable
from math import isfinite
from statistics import fmean
from typing import get_args

from mbca.auction.verification.areas import allowed_prices
from mbca.auction.verification.keys import Place
from mbca.auction.verification.ledger import CENT, Faults, Ledger
from mbca.market.days import iso
from mbca.market.errors import quoted
from mbca.market.result import SetBy
from mbca.market.rules import AREAS, CAPACITY_COST, Pricing


def known_rule(ledger: Ledger) -> Faults:
    if (rule := ledger.pricing) not in get_args(Pricing):
        yield f"the price rule is {quoted(rule)}, not one of {', '.join(get_args(Pricing))}"


def whole_cents(ledger: Ledger) -> Faults:
    for place, row in ledger.prices.items():
        price = row.price_eur_per_mw_h
        if not isfinite(price) or price < 0 or abs(price * 100 - round(price * 100)) > 1e-6:
            yield f"{place}: the price {price} is not whole, non-negative cents"


def bids_paid(ledger: Ledger) -> Faults:
    for key in ledger.accepted:
        offer = ledger.offers[key]
        starts = ledger.block_mtus.get(key.bid_id, [key.start])
        if key.start != starts[0]:
            continue
        paid = fmean([ledger.price(Place(offer.zone, offer.direction, start)) for start in starts])
        if paid < offer.price_eur_per_mw_h - 1e-6:
            below = f"below its price of {offer.price_eur_per_mw_h}"
            yield f"bid {quoted(key.bid_id)} is paid {paid:.2f} at {iso(key.start)}, {below}"


def capacity_paid(ledger: Ledger) -> Faults:
    adds_value = ledger.pricing == CAPACITY_COST
    for exchange in ledger.exchanges:
        least = ledger.value.get(exchange.occupies, 0) if adds_value else 0
        # Both prices are rounded up, which can take just under a cent off their difference.
        if ledger.czc_price(exchange) <= least - CENT + 1e-9:
            yield f"{exchange}: the prices differ by {ledger.czc_price(exchange):.2f}, below the least of {least:g}"


def priced_by_areas(ledger: Ledger) -> Faults:
    if ledger.pricing != AREAS:
        return
    for place, allowed in allowed_prices(ledger).items():
        price = ledger.price(place)
        is_unserved = ledger.demand.get(place, 0) > 0 and ledger.held[place] == 0
        if price < allowed.lowest - 1e-6 and not (is_unserved and price == 0):
            yield f"{place}: the price, {price:.2f}, is below that of its area, {allowed.lowest:.2f}"
        if price > allowed.highest + 1e-6:
            yield f"{place}: the price, {price:.2f}, is above the {allowed.highest:.2f} that bids and blocks explain"


def no_price_without_trade(ledger: Ledger) -> Faults:
    trading = {*ledger.bought, *(exchange.importer for exchange in ledger.exchanges)}
    for place, row in ledger.prices.items():
        if getattr(row, "set_by", "") == SetBy.NOTHING and (place in trading or row.price_eur_per_mw_h != 0):
            yield f"{place} is marked as having no price, but has one or trades"


def limited_matches(ledger: Ledger) -> Faults:
    if ledger.by_first_rules:  # they were more tolerant of tiny PTDFs
        return
    for exchange, row in ledger.exchanges.items():
        is_limited = ledger.is_limited.get(exchange)
        if is_limited is not None and getattr(row, "limited", is_limited) != is_limited:
            yield f"{exchange} is {'limited' if is_limited else 'not limited'}, but is marked otherwise"


def income_matches(ledger: Ledger) -> Faults:
    """Another program's result may lack these columns."""
    zone_income: dict[Place, float] = defaultdict(float)
    for exchange, row in ledger.exchanges.items():
        price = ledger.czc_price(exchange)
        if not abs(getattr(row, "czc_price_eur_per_mw_h", price) - price) <= 1e-6:
            yield f"{exchange}: the price of capacity is {price:.2f}, not {row.czc_price_eur_per_mw_h}"
        income = price * row.exchange_mw * ledger.case.mtu_hours
        if not abs(getattr(row, "congestion_income_eur", income) - income) <= CENT:
            yield f"{exchange}: the congestion income is {income:.2f}, not {row.congestion_income_eur}"
        zone_income[exchange.exporter] += income / 2
        zone_income[exchange.importer] += income / 2
    for place, row in ledger.prices.items():
        income = zone_income[place]
        if not abs(getattr(row, "congestion_income_eur", income) - income) <= CENT:
            yield f"{place}: its half of the congestion income is {income:.2f}, not {row.congestion_income_eur}"


RULES: dict[str, Callable[[Ledger], Faults]] = {
    "pricing": known_rule,
    "cents": whole_cents,
    "bid-paid": bids_paid,
    "capacity-paid": capacity_paid,
    "area-price": priced_by_areas,
    "no-price": no_price_without_trade,
    "limited": limited_matches,
    "income": income_matches,
}
