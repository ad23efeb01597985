"""Turn a priced allocation into the tables and the summary of a result."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.auction.allocation import Allocation
from mbca.auction.capacity import UNLIMITED_MW, LimitKind
from mbca.auction.pricing import Prices, clearing_prices
from mbca.auction.pricing.prices import NO_ZONE
from mbca.auction.problem import Auction
from mbca.auction.search import SearchOutcome
from mbca.market.case import Case
from mbca.market.days import Floats, Ints
from mbca.market.notices import Notice, RaisedCapacity, Shortfall, TimeLimit
from mbca.market.result import (
    ACCEPTED,
    EXCHANGES,
    LIMITING,
    PRICE_DIFFERENCES,
    REGIONS,
    RESERVATIONS,
    ZONE_PRICES,
    Cause,
    Result,
    ResultTables,
    SetBy,
    euros,
)
from mbca.market.summary import Status, Summary
from mbca.market.tables import UP_AND_DOWN, Layout
from mbca.market.topology import arrow
from mbca.settlement.accounts import Totals, totals


def result_of(outcome: SearchOutcome, case: Case, *, use_solver: bool = True) -> Result:
    allocation = outcome.allocation
    prices = clearing_prices(allocation, case.rules.pricing, use_solver=use_solver)
    tables = ResultTables(
        accepted=_accepted(allocation),
        exchanges=_exchanges(allocation, prices),
        reservations=_reservations(allocation),
        prices=_prices(allocation, prices),
        limiting=_limiting(allocation),
        regions=_regions(allocation),
        price_differences=_price_differences(allocation.auction, prices),
    )
    return Result(summary=_summary(outcome, case, totals(case.bids, tables)), **tables.tables)


def _summary(outcome: SearchOutcome, case: Case, settled: Totals) -> Summary:
    allocation = outcome.allocation
    hours = allocation.auction.hours
    rank = allocation.rank()
    cost = rank.cost_eur
    bound = cost if outcome.lower_bound_eur > cost - 1e-3 else outcome.lower_bound_eur
    gap = round((cost - bound) / cost, 9) if cost else 0.0
    notices: list[Notice] = []
    if outcome.status is Status.TIME_LIMIT:
        notices.append(TimeLimit(gap, outcome.scarcity_proven))
    if rank.shortfall_mw:
        notices.append(Shortfall(rank.shortfall_mw * hours))
    if rank.raised_mw:
        notices.append(RaisedCapacity(rank.raised_mw * hours))
    return Summary(
        status=outcome.status,
        total_cost_eur=euros(cost),
        bid_cost_eur=euros(allocation.bid_cost_eur()),
        czc_cost_eur=euros(allocation.czc_cost_eur()),
        lower_bound_eur=euros(bound),
        gap=gap,
        gap_limit=outcome.gap_limit,
        shortfall_mwh=rank.shortfall_mw * hours,
        raised_mwh=rank.raised_mw * hours,
        scarcity_proven=outcome.scarcity_proven,
        pricing=case.rules.pricing,
        payment_eur=settled.payment_eur,
        congestion_income_eur=settled.congestion_income_eur,
        mtu_minutes=allocation.auction.mtu_seconds // 60,
        notices=(*notices, *case.notices),
    )


def _table(layout: Layout, auction: Auction, mtu: Any, **columns: Any) -> pd.DataFrame:
    starts = auction.starts[np.asarray(mtu, dtype=np.int64)]
    table = pd.DataFrame({"start": starts, "end": starts + auction.mtu_seconds, **columns})
    return layout.canonical(table.astype(layout.types))


def _table_of_rows(layout: Layout, auction: Auction, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Each row has `mtu` in the place of its start and end."""
    names = ["mtu", *(column for column in layout.columns if column not in ("start", "end"))]
    return _table(layout, auction, **{name: [row[name] for row in rows] for name in names})


def _zone_names(auction: Auction, zones: Ints) -> Any:
    return np.where(zones == NO_ZONE, "", np.array(auction.zones)[zones])


def _accepted(allocation: Allocation) -> pd.DataFrame:
    offers = allocation.auction.offers
    taken = allocation.accepted > 0
    return _table(
        ACCEPTED,
        allocation.auction,
        offers.mtu[taken],
        bid_id=offers.bid_id[taken],
        accepted_mw=allocation.accepted[taken],
    )


def _czc_prices(allocation: Allocation, prices: Prices) -> Floats:
    """For each used exchange."""
    used = allocation.used_exchanges()
    return np.asarray((prices.price[used.importing] - prices.price[used.exporting]).round(2) + 0.0)


def _congestion_income(allocation: Allocation, prices: Prices) -> Floats:
    """For each used exchange."""
    return _czc_prices(allocation, prices) * allocation.used_exchanges().mw * allocation.auction.hours


def _exchanges(allocation: Allocation, prices: Prices) -> pd.DataFrame:
    auction = allocation.auction
    used = allocation.used_exchanges()
    return _table(
        EXCHANGES,
        auction,
        used.mtu,
        from_zone=_zone_names(auction, used.exporter),
        to_zone=_zone_names(auction, used.importer),
        direction=np.array(UP_AND_DOWN)[used.direction],
        exchange_mw=used.mw,
        czc_price_eur_per_mw_h=_czc_prices(allocation, prices),
        congestion_income_eur=_congestion_income(allocation, prices).round(6),
        limited=prices.limited_by[used.mtu, used.direction, used.crossing] != "",
    )


def _prices(allocation: Allocation, prices: Prices) -> pd.DataFrame:
    auction = allocation.auction
    used = allocation.used_exchanges()
    income = np.zeros(prices.price.shape)
    for side_of_border in (used.exporting, used.importing):
        np.add.at(income, side_of_border, _congestion_income(allocation, prices) / 2)
    shortfall = np.maximum(0, -allocation.surplus()).ravel()
    mtu, direction, zone = np.indices(prices.price.shape).reshape(3, -1)
    return _table(
        ZONE_PRICES,
        auction,
        mtu,
        zone=_zone_names(auction, zone),
        direction=np.array(UP_AND_DOWN)[direction],
        price_eur_per_mw_h=prices.price.ravel(),
        demand_mw=auction.demand.ravel(),
        procured_mw=allocation.procured().ravel(),
        shortfall_mw=shortfall,
        net_import_mw=allocation.net_import().ravel(),
        congestion_income_eur=income.ravel().round(6),
        short=shortfall > 0,
        set_by=prices.set_by.ravel(),
        set_in_zone=_zone_names(auction, prices.set_in_zone.ravel()),
    )


def _price_differences(auction: Auction, prices: Prices) -> pd.DataFrame:
    """Every border, open at least one way, whose two zones have different prices."""
    price = np.where(prices.set_by == SetBy.NOTHING, np.nan, prices.price)
    rows = []
    for direction, direction_name in enumerate(UP_AND_DOWN):
        ways = zip(auction.exporter[direction].tolist(), auction.importer[direction].tolist(), strict=True)
        crossing_of = {way: crossing for crossing, way in enumerate(ways)}
        for cheaper, dearer in {*crossing_of, *((importer, exporter) for exporter, importer in crossing_of)}:
            crossing = crossing_of.get((cheaper, dearer))
            difference = (price[:, direction, dearer] - price[:, direction, cheaper]).round(2)
            for mtu in np.flatnonzero(difference > 0):
                row = {
                    "cheaper_zone": auction.zones[cheaper],
                    "dearer_zone": auction.zones[dearer],
                    "direction": direction_name,
                    "mtu": mtu,
                    "difference_eur_per_mw_h": difference[mtu],
                    "cause": Cause.LIMIT.value,
                    "limited_by": "closed border",
                }
                if crossing is not None:
                    row["cause"] = prices.cause[mtu, direction, crossing]
                    row["limited_by"] = prices.limited_by[mtu, direction, crossing]
                rows.append(row)
    return _table_of_rows(PRICE_DIFFERENCES, auction, rows)


def _reservations(allocation: Allocation) -> pd.DataFrame:
    auction = allocation.auction
    reserved = allocation.reserved
    limit_mw = np.full(reserved.shape, np.nan)
    limited_by = np.full(reserved.shape, "", dtype=object)
    for mtu, capacity in enumerate(auction.capacity):
        for direction, crossing in np.argwhere(allocation.exchange[mtu] >= capacity.max_exchange_mw):
            limited_by[mtu, crossing] = f"{arrow(auction.crossings[crossing])} {UP_AND_DOWN[direction]}"
        room = capacity.room(reserved[mtu], capacity.limit_mw)
        least_room = room.min(axis=0, initial=np.inf)
        for crossing in np.flatnonzero(least_room < 1):
            limited_by[mtu, crossing] = capacity.names[room[:, crossing].argmin()]
        # The normal limits hold for the parts that are not raised.
        base_mw = reserved[mtu] - allocation.raised[mtu]
        base_room = capacity.room(base_mw, capacity.limit_mw).min(axis=0, initial=np.inf)
        most_mw = np.minimum(base_mw + np.floor(base_room), capacity.max_exchange_mw.sum(axis=0))
        limit_mw[mtu] = np.where(most_mw < UNLIMITED_MW, np.maximum(0, most_mw), np.nan)
    mtus, crossings = np.indices(reserved.shape).reshape(2, -1)
    ends = np.array(auction.crossings, dtype=object).reshape(-1, 2)
    from_zones, to_zones = ends[crossings].T
    return _table(
        RESERVATIONS,
        auction,
        mtus,
        from_zone=from_zones,
        to_zone=to_zones,
        reserved_mw=reserved.ravel(),
        raised_mw=allocation.raised.ravel(),
        value_eur_per_mwh=auction.value.ravel(),
        limit_mw=limit_mw.ravel(),
        limited_by=limited_by.ravel(),
    )


def _limiting(allocation: Allocation) -> pd.DataFrame:
    """The CNECs, NTCs and border limits that stop one more MW on some crossing."""
    rows = []
    for mtu in range(len(allocation.auction.starts)):
        rows += _full_limits(allocation, mtu)
        rows += _full_exchange_maxima(allocation, mtu)
    return _table_of_rows(LIMITING, allocation.auction, rows)


def _full_limits(allocation: Allocation, mtu: int) -> list[dict[str, Any]]:
    capacity = allocation.auction.capacity[mtu]
    reserved = allocation.exchange[mtu].sum(axis=0)
    stops = capacity.room(reserved, capacity.limit_mw) < 1
    used_mw = capacity.loading @ reserved
    # A finer domain repeats a CNEC within the MTU. The tightest quarter-hour comes last, and so is the one kept.
    tightest_last = sorted(np.flatnonzero(stops.any(axis=1)), key=lambda row: used_mw[row] - capacity.limit_mw[row])
    kept = {(capacity.kinds[row], capacity.names[row]): row for row in tightest_last}
    return [
        {
            "mtu": mtu,
            "kind": kind,
            "name": name,
            "used_mw": round(used_mw[row], 3),
            "limit_mw": round(capacity.limit_mw[row], 3),
            "scarcity_limit_mw": round(capacity.scarcity_limit_mw[row], 3),
            "directions": " ".join(arrow(allocation.auction.crossings[index]) for index in np.flatnonzero(stops[row])),
        }
        for (kind, name), row in kept.items()
    ]


def _full_exchange_maxima(allocation: Allocation, mtu: int) -> list[dict[str, Any]]:
    max_mw = allocation.auction.capacity[mtu].max_exchange_mw
    return [
        {
            "mtu": mtu,
            "kind": LimitKind.BORDER_LIMIT.value,
            "name": f"{arrow(allocation.auction.crossings[crossing])} {UP_AND_DOWN[direction]}",
            "used_mw": allocation.exchange[mtu, direction, crossing],
            "limit_mw": max_mw[direction, crossing],
            "scarcity_limit_mw": max_mw[direction, crossing],
            "directions": arrow(allocation.auction.crossings[crossing]),
        }
        for direction, crossing in np.argwhere(allocation.exchange[mtu] >= max_mw)
    ]


def _regions(allocation: Allocation) -> pd.DataFrame:
    rows = [
        {
            "zones": limit.name,
            "direction": UP_AND_DOWN[limit.direction],
            "mtu": limit.mtu,
            "min_mw": limit.min_mw if limit.has_minimum else np.nan,
            "max_mw": limit.max_mw if limit.max_mw < np.inf else np.nan,
            "procured_mw": bought,
            "shortfall_mw": max(0, limit.min_mw - bought),
        }
        for limit, bought in allocation.bought_by_region().items()
    ]
    return _table_of_rows(REGIONS, allocation.auction, rows)
