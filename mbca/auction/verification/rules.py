"""One function for each rule. Each yields a sentence for every place where the rule is broken."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from math import isfinite
from statistics import fmean

import numpy as np

from mbca.auction.verification.ledger import Key, Ledger, occupied
from mbca.market.days import iso
from mbca.market.errors import quoted
from mbca.market.result import OPTIMAL, STATUSES

MW_TOLERANCE = 5e-6
CENT = 0.01
Faults = Iterator[str]


def _place(key: Key) -> str:
    return f"{' '.join(key[:-1])} at {iso(key[-1])}"


def within_offer(ledger: Ledger) -> Faults:
    for (bid_id, t), mw in ledger.accepted.items():
        offer = ledger.offers[bid_id, t]
        if not offer.min_quantity_mw <= mw <= offer.quantity_mw:
            allowed = f"{offer.min_quantity_mw} to {offer.quantity_mw} MW"
            yield f"bid {quoted(bid_id)} gets {mw:g} MW at {iso(t)}, but offers {allowed}"


def blocks_whole(ledger: Ledger) -> Faults:
    for bid_id, mtus in ledger.blocks.items():
        if len({ledger.accepted.get((bid_id, t), 0) for t in mtus}) > 1:
            yield f"the block {quoted(bid_id)} does not get the same MW in all its MTUs"


def one_per_group(ledger: Ledger) -> Faults:
    taken = Counter((ledger.offers[key].exclusive_group, key[1]) for key in ledger.accepted)
    for (group, t), count in taken.items():
        if group and count > 1:
            yield f"the group {quoted(group)} has {count} accepted bids at {iso(t)}"


def open_borders(ledger: Ledger) -> Faults:
    used = {(*occupied(*key[:3]), key[3]) for key in ledger.exchanges}
    used |= {key for key, row in ledger.reservations.items() if row.reserved_mw}
    for a, b, t in sorted(used - set(ledger.value)):
        yield f"{a}>{b} is used at {iso(t)}, but is not open"


def no_cycles(ledger: Ledger) -> Faults:
    graphs: dict[Key, set[Key]] = defaultdict(set)
    for bought_in, bought_for, direction, t in ledger.exchanges:
        graphs[direction, t].add((bought_in, bought_for))
    for key, edges in graphs.items():
        # Peel off exchanges that start where none ends. Only a cycle and what it feeds can remain.
        while (fed := {edge for edge in edges if any(edge[0] == other[1] for other in edges)}) != edges:
            edges = fed
        if edges:
            yield f"the exchanges {_place(key)} go round in a circle: {', '.join(map('>'.join, sorted(edges)))}"


def reservations_match(ledger: Ledger) -> Faults:
    needed: Counter[Key] = Counter()
    for key, row in ledger.exchanges.items():
        needed[*occupied(*key[:3]), key[3]] += row.exchange_mw
    for key in sorted({*needed, *ledger.reservations}):
        row = ledger.reservations.get(key)
        reserved, raised = (0, 0) if row is None else (row.reserved_mw, row.raised_mw)
        if reserved != needed[key]:
            yield f"{_place(key)}: {reserved:g} MW is reserved, but the exchanges need {needed[key]:g} MW"
        if raised > reserved:
            yield f"{_place(key)}: {raised:g} MW is raised, of only {reserved:g} MW reserved"


def values_match(ledger: Ledger) -> Faults:
    for key, row in ledger.reservations.items():
        if key in ledger.value and not abs(row.value_eur_per_mwh - ledger.value[key]) <= CENT / 2 + 1e-9:
            yield f"{_place(key)}: the value is {ledger.value[key]:g}, not {row.value_eur_per_mwh:g}"


def within_capacity(ledger: Ledger) -> Faults:
    for t, names, loads, normal, scarce in ledger.limits():
        total, raised = ledger.reserved(t, "reserved_mw"), ledger.reserved(t, "raised_mw")
        base_load = loads @ (total - raised)
        for kind, load, limit in (("normal", base_load, normal), ("scarcity", loads @ total, scarce)):
            for row in np.flatnonzero(load > limit + MW_TOLERANCE):
                figures = f"{load[row]:.3f} MW at {iso(t)}, above its {kind} limit of {limit[row]:.3f} MW"
                yield f"{quoted(names[row])} carries {figures}"
        for index in np.flatnonzero(raised):
            if (base_load + loads[:, index] <= normal).all():
                yield f"{_place((*ledger.directions[index], t))} is raised, though the normal limit has room"


def exports_covered(ledger: Ledger) -> Faults:
    for key, mw in ledger.held.items():
        if mw < 0:
            yield f"{_place(key)} exports {-mw:g} MW more than it buys and imports"


def regional_maximum(ledger: Ledger) -> Faults:
    for region, t in ledger.regions:
        if (bought := ledger.bought_in(region, t)) > region.max_mw:
            place = _place((region.zones, region.direction, t))
            yield f"{place} buys {bought:g} MW, above its maximum of {region.max_mw:g} MW"


def volumes_match(ledger: Ledger) -> Faults:
    for key in sorted({*ledger.demand, *ledger.held, *ledger.prices}):
        if key not in ledger.prices:
            yield f"{_place(key)} has no row in prices"
            continue
        demand = ledger.demand.get(key, 0)
        true = {
            "demand_mw": demand,
            "procured_mw": ledger.bought[key],
            "shortfall_mw": max(0, demand - ledger.held[key]),
        }
        for column, mw in true.items():
            if (stated := getattr(ledger.prices[key], column)) != mw:
                yield f"{_place(key)}: {column} is {mw:g}, not {stated:g}"


def whole_cents(ledger: Ledger) -> Faults:
    for key, row in ledger.prices.items():
        price = row.price_eur_per_mw_h
        if not isfinite(price) or price < 0 or abs(price * 100 - round(price * 100)) > 1e-6:
            yield f"{_place(key)}: the price {price} is not whole, non-negative cents"


def bids_paid(ledger: Ledger) -> Faults:
    for bid_id, t in ledger.accepted:
        offer = ledger.offers[bid_id, t]
        mtus = ledger.blocks.get(bid_id, [t])
        if t != mtus[0]:
            continue
        paid = fmean([ledger.price(offer.zone, offer.direction, mtu) for mtu in mtus])
        if paid < offer.price_eur_per_mw_h - 1e-6:
            yield f"bid {quoted(bid_id)} is paid {paid:.2f} at {iso(t)}, below its price of {offer.price_eur_per_mw_h}"


def _czc_price(ledger: Ledger, key: Key) -> float:
    return ledger.price(key[1], *key[2:]) - ledger.price(key[0], *key[2:])


def capacity_paid(ledger: Ledger) -> Faults:
    for key in ledger.exchanges:
        value = ledger.value.get((*occupied(*key[:3]), key[3]), 0)
        # Both prices are rounded up, which can take just under a cent off their difference.
        if _czc_price(ledger, key) <= value - CENT + 1e-9:
            yield f"{_place(key)}: the prices differ by {_czc_price(ledger, key):.2f}, below the value of {value:g}"


def income_matches(ledger: Ledger) -> Faults:
    for key, row in ledger.exchanges.items():
        income = _czc_price(ledger, key) * row.exchange_mw * ledger.case.mtu_hours
        if not abs(getattr(row, "congestion_income_eur", income) - income) <= CENT:
            yield f"{_place(key)}: the congestion income is {income:.2f}, not {row.congestion_income_eur}"


def _number(ledger: Ledger, name: str) -> float:
    stated = ledger.summary.get(name)
    return float(stated) if isinstance(stated, int | float) else np.nan


def totals_match(ledger: Ledger) -> Faults:
    bid_cost = sum(ledger.offers[key].price_eur_per_mw_h * mw for key, mw in ledger.accepted.items())
    czc_cost = sum(ledger.value.get(key, 0) * row.reserved_mw for key, row in ledger.reservations.items())
    missing = [demand - ledger.held[key] for key, demand in ledger.demand.items()]
    missing += [region.min_mw - ledger.bought_in(region, t) for region, t in ledger.regions]
    totals = {
        "bid_cost_eur": bid_cost,
        "czc_cost_eur": czc_cost,
        "total_cost_eur": bid_cost + czc_cost,
        "shortfall_mwh": sum(mw for mw in missing if mw > 0),
        "raised_mwh": sum(row.raised_mw for row in ledger.reservations.values()),
    }
    optional = {
        "payment_eur": sum(ledger.price(*key) * mw for key, mw in ledger.bought.items()),
        "congestion_income_eur": sum(_czc_price(ledger, key) * r.exchange_mw for key, r in ledger.exchanges.items()),
    }
    for name, total in (totals | {name: optional[name] for name in optional if name in ledger.summary}).items():
        if not abs(_number(ledger, name) - total * ledger.case.mtu_hours) <= CENT + 1e-6:
            yield f"{name} is {ledger.summary.get(name)}, but the tables give {total * ledger.case.mtu_hours:.2f}"


def stop_reason(ledger: Ledger) -> Faults:
    cost, bound, gap = (_number(ledger, name) for name in ("total_cost_eur", "lower_bound_eur", "gap"))
    if ledger.summary.get("status") not in STATUSES:
        yield f"the status is {ledger.summary.get('status')!r}, not one of {', '.join(STATUSES)}"
    if not bound <= cost + CENT:
        yield f"the lower bound, {bound}, is not at or below the cost, {cost}"
    elif not abs(gap * cost - (cost - bound)) <= 2 * CENT + 1e-6 * cost:
        yield f"the gap, {gap}, is not the distance from the bound, {bound}, to the cost, {cost}"
    if ledger.summary.get("status") == OPTIMAL and (gap - _number(ledger, "gap_limit")) * cost > CENT:
        yield f"the status is {OPTIMAL}, but the gap, {gap}, is above the {ledger.summary['gap_limit']} asked for"


RULES: dict[str, Callable[[Ledger], Faults]] = {
    "offer": within_offer,
    "block": blocks_whole,
    "exclusive-group": one_per_group,
    "open-border": open_borders,
    "cycle": no_cycles,
    "reservation": reservations_match,
    "value": values_match,
    "capacity": within_capacity,
    "balance": exports_covered,
    "regional-maximum": regional_maximum,
    "volume": volumes_match,
    "cents": whole_cents,
    "bid-paid": bids_paid,
    "capacity-paid": capacity_paid,
    "income": income_matches,
    "total": totals_match,
    "stop-reason": stop_reason,
}
