"""The optimum of a tiny market by trying everything. It reads the test's own rows, not mbca's tables."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from tests.auction.plain_market import link_of
from tests.helpers import at

ZONES, SIDES = "ABC", ("up", "down")
MOST_MW = 2  # the tests keep every direction's scarcity limit at or below this


def holds(row, hour):
    return row["start"] <= at(hour) < row["end"]


def left_by(first, market):
    """The market's bids with a row for each hour, less what their groups have sold in the first auction."""
    rows = []
    for bid in market.rows["bids"]:
        if first is None or not bid["exclusive_group"]:
            rows.append(bid)
            continue
        for hour in (hour for hour in range(market.hours) if holds(bid, hour)):
            mw = bid["quantity_mw"] - first.sold.get((bid["exclusive_group"], hour), 0)
            rows.append(bid | {"start": at(hour), "end": at(hour + 1), "quantity_mw": mw})
    return rows


class First(NamedTuple):
    """What the auction before has decided."""

    reserved: dict  # by from zone, to zone and hour
    sold: dict  # by group and hour


def exchange_options(market, hour, first):
    """Every feasible set of exchanges: net imports as [option, side, zone], raised MW, and CZC cost."""
    value = {(r["from_zone"], r["to_zone"]): r["value_eur_per_mwh"] for r in market.rows["values"]}
    crossings, borders = list(value), sorted({tuple(sorted(pair)) for pair in value})
    limits = [
        ([pair == (r["from_zone"], r["to_zone"]) for pair in crossings], r["capacity_mw"]) for r in market.rows["ntc"]
    ]
    limits += [
        ([max(0, r[f"ptdf_{a}"] - r[f"ptdf_{b}"]) for a, b in crossings], r["ram"])
        for r in market.rows["domain"]
        if r["dateTimeUtc"] == at(hour)
    ]
    loads, capacity = np.array([row for row, _ in limits], dtype=float), np.array([mw for _, mw in limits])
    taken = loads @ [first.reserved.get((*pair, hour), 0) if first else 0 for pair in crossings]
    flows = np.array(list(product(range(-MOST_MW, MOST_MW + 1), repeat=2 * len(borders))))
    imports, reserved = np.zeros((len(flows), 2, 3), dtype=int), np.zeros((len(flows), len(crossings)), dtype=int)
    for flow, (side, (a, b)) in zip(flows.T, product((0, 1), borders), strict=True):
        imports[:, side, ZONES.index(b)] += flow
        imports[:, side, ZONES.index(a)] -= flow
        forward, back = ((a, b), (b, a)) if side == 0 else ((b, a), (a, b))
        reserved[:, crossings.index(forward)] += np.maximum(0, flow)
        reserved[:, crossings.index(back)] += np.maximum(0, -flow)
    feasible = (reserved @ loads.T <= np.maximum(0, 0.2 * capacity - taken) + 1e-9).all(axis=1)
    imports, reserved = imports[feasible], reserved[feasible]
    bases = np.array(list(product(range(MOST_MW + 1), repeat=len(crossings))))
    bases = bases[(bases @ loads.T <= np.maximum(0, 0.1 * capacity - taken) + 1e-9).all(axis=1)]
    raised = np.maximum(0, reserved[:, None] - bases).sum(axis=2).min(axis=1)
    return imports, raised, reserved @ list(value.values())


def optimum(market, first=None):
    """(shortfall, raised, cost). A `First` must have had the same open borders."""
    hours, bids = range(market.hours), left_by(first, market)
    options = [exchange_options(market, hour, first) for hour in hours]
    links = sorted({link_of(bid) for bid in bids} - {None})

    def amounts(bid):
        return [0, *range(max(1, bid["min_quantity_mw"]), bid["quantity_mw"] + 1)]

    @cache
    def outcome(hour, mws):
        groups = [bid["exclusive_group"] for bid, mw in zip(bids, mws, strict=True) if mw and bid["exclusive_group"]]
        if len(groups) > len(set(groups)):
            return (np.inf,) * 3
        bought, demand, missing = np.zeros((2, 3), dtype=int), np.zeros((2, 3), dtype=int), 0
        for bid, mw in zip(bids, mws, strict=True):
            bought[SIDES.index(bid["direction"]), ZONES.index(bid["zone"])] += mw
        for row in market.rows["demand"]:
            demand[SIDES.index(row["direction"]), ZONES.index(row["zone"])] += row["demand_mw"] * holds(row, hour)
        for row in (row for row in market.rows["limits"] if holds(row, hour)):
            mw = sum(bought[SIDES.index(row["direction"]), ZONES.index(zone)] for zone in row["zones"].split("+"))
            if row["max_mw"] is not None and mw > row["max_mw"]:
                return (np.inf,) * 3
            missing += max(0, (row["min_mw"] or 0) - mw)
        imports, raised, czc = options[hour]
        held = bought + imports
        short = np.where((held >= 0).all(axis=(1, 2)), np.maximum(0, demand - held).sum(axis=(1, 2)), np.inf)
        best = np.lexsort((czc, raised, short))[0]
        cost = sum(bid["price_eur_per_mw_h"] * mw for bid, mw in zip(bids, mws, strict=True))
        return short[best] + missing, raised[best], czc[best] + cost

    def running(mws):
        return {link_of(bid) for bid, mw in zip(bids, mws, strict=True) if mw} - {None}

    @cache
    def best_hour(hour, blocks, must_run):
        choices = [
            [0] if not holds(bid, hour) else [block] if bid["block"] else amounts(bid)
            for bid, block in zip(bids, blocks, strict=True)
        ]
        return min((outcome(hour, mws) for mws in product(*choices) if running(mws) == must_run), default=(np.inf,) * 3)

    def best_day(blocks, patterns):
        must_run = [
            frozenset(link for link, runs in zip(links, patterns, strict=True) if hour in runs) for hour in hours
        ]
        return tuple(map(sum, zip(*(best_hour(hour, blocks, must_run[hour]) for hour in hours), strict=True)))

    every_pattern = [{hour for hour in hours if runs[hour]} for runs in product((0, 1), repeat=len(hours))]
    return min(
        best_day(blocks, patterns)
        for blocks in product(*(amounts(bid) if bid["block"] else [0] for bid in bids))
        for patterns in product(*([runs for runs in every_pattern if link.allows(runs, 1)] for link in links))
    )
