"""The rules on who gets what. Each is one function, which yields a sentence for every place where it is broken."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from mbca.auction.verification.keys import OfferKey, Place, Reservation
from mbca.auction.verification.ledger import CENT, Faults, Ledger
from mbca.auction.verification.links import durations_and_rests
from mbca.market.days import iso
from mbca.market.errors import quoted
from mbca.market.summary import Status

MW_TOLERANCE = 5e-6


def within_offer(ledger: Ledger) -> Faults:
    for key, mw in ledger.accepted.items():
        offer = ledger.offers[key]
        if not offer.min_quantity_mw <= mw <= offer.quantity_mw:
            allowed = f"{offer.min_quantity_mw} to {offer.quantity_mw} MW"
            yield f"bid {quoted(key.bid_id)} gets {mw:g} MW at {iso(key.start)}, but offers {allowed}"


def blocks_whole(ledger: Ledger) -> Faults:
    for bid_id, starts in ledger.block_mtus.items():
        if len({ledger.accepted.get(OfferKey(bid_id, start), 0) for start in starts}) > 1:
            yield f"the block {quoted(bid_id)} does not get the same MW in all its MTUs"


def one_per_group(ledger: Ledger) -> Faults:
    taken = Counter((ledger.offers[key].bsp, ledger.offers[key].exclusive_group, key.start) for key in ledger.accepted)
    for (_, group, start), count in taken.items():
        if group and count > 1:
            yield f"the group {quoted(group)} has {count} accepted bids at {iso(start)}"


def open_borders(ledger: Ledger) -> Faults:
    used = {exchange.occupies for exchange in ledger.exchanges}
    used |= {key for key, row in ledger.reservations.items() if row.reserved_mw}
    for key in sorted(used - set(ledger.value)):
        yield f"{key} is used, but is not open"


def no_cycles(ledger: Ledger) -> Faults:
    graphs = defaultdict(set)
    for exchange in ledger.exchanges:
        graphs[exchange.direction, exchange.start].add(exchange)
    for (direction, start), exchanges in graphs.items():
        # Peel off exchanges that start where none ends. Only a cycle and what it feeds can remain.
        while True:
            importers = {exchange.bought_for for exchange in exchanges}
            fed = {exchange for exchange in exchanges if exchange.bought_in in importers}
            if fed == exchanges:
                break
            exchanges = fed
        if exchanges:
            circle = ", ".join(f"{exchange.bought_in}>{exchange.bought_for}" for exchange in sorted(exchanges))
            yield f"the exchanges {direction} at {iso(start)} go round in a circle: {circle}"


def reservations_match(ledger: Ledger) -> Faults:
    needed: Counter[Reservation] = Counter()
    for exchange, row in ledger.exchanges.items():
        needed[exchange.occupies] += row.exchange_mw
    for key in sorted({*needed, *ledger.reservations}):
        row = ledger.reservations.get(key)
        reserved = row.reserved_mw if row else 0
        if reserved != needed[key]:
            yield f"{key}: {reserved:g} MW is reserved, but the exchanges need {needed[key]:g} MW"
        if row and row.raised_mw > reserved:
            yield f"{key}: {row.raised_mw:g} MW is raised, of only {reserved:g} MW reserved"


def values_match(ledger: Ledger) -> Faults:
    for key, row in ledger.reservations.items():
        if key in ledger.value and not abs(row.value_eur_per_mwh - ledger.value[key]) <= CENT / 2 + 1e-9:
            yield f"{key}: the value is {ledger.value[key]:g}, not {row.value_eur_per_mwh:g}"


def within_capacity(ledger: Ledger) -> Faults:
    for start, limits in ledger.limits.items():
        total = ledger.reserved(start, "reserved_mw")
        raised = ledger.reserved(start, "raised_mw")
        base_load = limits.loads @ (total - raised)
        checks = ("normal", base_load, limits.normal_mw), ("scarcity", limits.loads @ total, limits.scarcity_mw)
        for kind, load, limit_mw in checks:
            for row in np.flatnonzero(load > limit_mw + MW_TOLERANCE):
                figures = f"{load[row]:.3f} MW at {iso(start)}, above its {kind} limit of {limit_mw[row]:.3f} MW"
                yield f"{quoted(limits.names[row])} carries {figures}"
        for index in np.flatnonzero(raised):
            if (base_load + limits.loads[:, index] <= limits.normal_mw).all():
                yield f"{Reservation(*ledger.crossings[index], start)} is raised, though the normal limit has room"


def within_border_limits(ledger: Ledger) -> Faults:
    for exchange, row in ledger.exchanges.items():
        if row.exchange_mw > (max_mw := ledger.grid.max_mw(exchange.occupies, exchange.direction)):
            yield f"{exchange}: {row.exchange_mw:g} MW is exchanged, above the border limit of {max_mw:g} MW"


def exports_covered(ledger: Ledger) -> Faults:
    for place, mw in ledger.held.items():
        if mw < 0:
            yield f"{place} exports {-mw:g} MW more than it buys and imports"


def regional_maximum(ledger: Ledger) -> Faults:
    for start, regions in ledger.regions.items():
        for region in regions:
            if (bought := ledger.bought_in(region, start)) > region.max_mw:
                place = Place(region.zones, region.direction, start)
                yield f"{place} buys {bought:g} MW, above its maximum of {region.max_mw:g} MW"


def volumes_match(ledger: Ledger) -> Faults:
    for place in sorted({*ledger.demand, *ledger.held, *ledger.prices}):
        if place not in ledger.prices:
            yield f"{place} has no row in prices"
            continue
        demand = ledger.demand.get(place, 0)
        true = {
            "demand_mw": demand,
            "procured_mw": ledger.bought[place],
            "shortfall_mw": max(0, demand - ledger.held[place]),
            "net_import_mw": ledger.held[place] - ledger.bought[place],
            "short": demand > ledger.held[place],
        }
        for column, figure in true.items():
            # Another program's result may lack the last two columns.
            if (stated := getattr(ledger.prices[place], column, figure)) != figure:
                yield f"{place}: {column} is {figure:g}, not {stated:g}"


def totals_match(ledger: Ledger) -> Faults:
    bid_cost = sum(ledger.offers[key].price_eur_per_mw_h * mw for key, mw in ledger.accepted.items())
    czc_cost = sum(ledger.value.get(key, 0) * row.reserved_mw for key, row in ledger.reservations.items())
    missing = [demand - ledger.held[place] for place, demand in ledger.demand.items()]
    for start, regions in ledger.regions.items():
        missing += [region.min_mw - ledger.bought_in(region, start) for region in regions]
    totals = {
        "bid_cost_eur": bid_cost,
        "czc_cost_eur": czc_cost,
        "total_cost_eur": bid_cost + czc_cost,
        "shortfall_mwh": sum(mw for mw in missing if mw > 0),
        "raised_mwh": sum(row.raised_mw for row in ledger.reservations.values()),
    }
    for name, hourly in totals.items():
        total = hourly * ledger.case.mtu_hours
        if not abs(ledger.number(name) - total) <= CENT + 1e-6:
            yield f"{name} is {ledger.summary.get(name)}, but the tables give {total:.2f}"


def payments_match(ledger: Ledger) -> Faults:
    by_provider: dict[str, float] = defaultdict(float)
    for key, mw in ledger.accepted.items():
        offer = ledger.offers[key]
        by_provider[offer.bsp] += ledger.price(Place(offer.zone, offer.direction, key.start)) * mw
    by_border: dict[frozenset[str], float] = defaultdict(float)
    for exchange, row in ledger.exchanges.items():
        by_border[frozenset((row.from_zone, row.to_zone))] += ledger.czc_price(exchange) * row.exchange_mw
    for name, hourly in (("payment_eur", by_provider.values()), ("congestion_income_eur", by_border.values())):
        amounts = [amount * ledger.case.mtu_hours for amount in hourly]
        # Settlement rounds each receiver's amount. Another program may round only the sum.
        settled = sum(math.floor(amount / CENT + 0.5 + 1e-4) for amount in amounts) * CENT
        stated = ledger.number(name) if name in ledger.summary else settled
        if not (abs(stated - settled) < CENT / 2 or abs(stated - sum(amounts)) <= CENT + 1e-6):
            yield f"{name} is {ledger.summary.get(name)}, but the tables give {settled:.2f}"


def stop_reason(ledger: Ledger) -> Faults:
    cost = ledger.number("total_cost_eur")
    bound = ledger.number("lower_bound_eur")
    gap = ledger.number("gap")
    status = ledger.summary.get("status")
    if status not in list(Status):
        yield f"the status is {status!r}, not one of {', '.join(Status)}"
    if not bound <= cost + CENT:
        yield f"the lower bound, {bound}, is not at or below the cost, {cost}"
    elif not abs(gap * cost - (cost - bound)) <= 2 * CENT + 1e-6 * cost:
        yield f"the gap, {gap}, is not the distance from the bound, {bound}, to the cost, {cost}"
    if status == Status.OPTIMAL and (gap - ledger.number("gap_limit")) * cost > CENT:
        yield f"the status is {status}, but the gap, {gap}, is above the {ledger.summary['gap_limit']} asked for"


RULES: dict[str, Callable[[Ledger], Faults]] = {
    "offer": within_offer,
    "block": blocks_whole,
    "exclusive-group": one_per_group,
    "duration": durations_and_rests,
    "open-border": open_borders,
    "cycle": no_cycles,
    "reservation": reservations_match,
    "value": values_match,
    "capacity": within_capacity,
    "border-limit": within_border_limits,
    "balance": exports_covered,
    "regional-maximum": regional_maximum,
    "volume": volumes_match,
    "total": totals_match,
    "payment": payments_match,
    "stop-reason": stop_reason,
}
