"""Turn a priced allocation into the tables and the summary of a result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mbca.auction.allocation import Allocation
from mbca.auction.capacity import UNLIMITED_MW
from mbca.auction.pricing import clearing_prices, limited_exchanges
from mbca.auction.problem import SIDES, Auction
from mbca.auction.search import Found
from mbca.market.days import Flags, Floats, Ints
from mbca.market.result import (
    ACCEPTED,
    EXCHANGES,
    LIMITING,
    REGIONS,
    RESERVATIONS,
    TIME_LIMIT,
    ZONE_PRICES,
    Result,
    euros,
)
from mbca.market.tables import Layout
from mbca.market.topology import arrow


def result_of(
    found: Found, warnings: tuple[str, ...], price: Callable[[Allocation, Flags], Floats] = clearing_prices
) -> Result:
    allocation = found.allocation
    limited = limited_exchanges(allocation)
    prices = price(allocation, limited)
    exchanges, income = _exchanges(allocation, prices, limited)
    reservations, limiting = _capacity_use(allocation)
    return Result(
        summary=_summary(found, prices, income, warnings),
        accepted=_accepted(allocation),
        exchanges=exchanges,
        reservations=reservations,
        prices=_prices(allocation, prices, income),
        limiting=limiting,
        regions=_regions(allocation),
    )


def _summary(found: Found, prices: Floats, income: Floats, warnings: tuple[str, ...]) -> dict[str, Any]:
    allocation, hours = found.allocation, found.allocation.auction.hours
    shortfall, raised, cost = allocation.rank()
    bound = cost if found.lower_bound_eur > cost - 1e-3 else found.lower_bound_eur
    gap = round((cost - bound) / cost, 9) if cost else 0.0
    notes = []
    if found.status == TIME_LIMIT:
        proof = f"The cost is proven within {gap:.2%} of the least possible."
        doubt = "A result with less shortfall or less raised capacity may exist."
        notes.append(f"The time limit ended the search. {proof if found.scarcity_proven else doubt}")
    if shortfall:
        notes.append(f"Shortfall: {shortfall * hours:g} MWh of demand or regional minimum could not be bought.")
    if raised:
        notes.append(f"Scarcity: {raised * hours:g} MWh of capacity is reserved above the normal limit.")
    return {
        "status": found.status,
        "total_cost_eur": euros(cost),
        "bid_cost_eur": euros(allocation.bid_cost_eur()),
        "czc_cost_eur": euros(allocation.czc_cost_eur()),
        "lower_bound_eur": euros(bound),
        "gap": gap,
        "gap_limit": found.gap_limit,
        "shortfall_mwh": shortfall * hours,
        "raised_mwh": raised * hours,
        "scarcity_proven": found.scarcity_proven,
        "payment_eur": euros((prices * allocation.procured()).sum() * hours),
        "congestion_income_eur": euros(income.sum()),
        "mtu_minutes": allocation.auction.mtu_seconds // 60,
        "warnings": [*notes, *warnings],
    }


def _table(layout: Layout, auction: Auction, mtu: Ints, **columns: Any) -> pd.DataFrame:
    starts = auction.starts[mtu]
    table = pd.DataFrame({"start": starts, "end": starts + auction.mtu_seconds, **columns})
    return layout.canonical(table.astype(layout.types))


def _accepted(allocation: Allocation) -> pd.DataFrame:
    offers, taken = allocation.auction.offers, allocation.accepted > 0
    mtu, bid_id = offers.mtu[taken], offers.bid_id[taken]
    return _table(ACCEPTED, allocation.auction, mtu, bid_id=bid_id, accepted_mw=allocation.accepted[taken])


def _exchanges(allocation: Allocation, prices: Floats, limited: Flags) -> tuple[pd.DataFrame, Floats]:
    """The table, and each zone's half of the congestion income."""
    auction, zones = allocation.auction, np.array(allocation.auction.zones)
    mtu, side, index = where = np.nonzero(allocation.exchange)
    exporter, importer = auction.exporter[side, index], auction.importer[side, index]
    czc_price = (prices[mtu, side, importer] - prices[mtu, side, exporter]).round(2) + 0.0
    income = czc_price * allocation.exchange[where] * auction.hours
    by_zone = np.zeros(prices.shape)
    for zone in (exporter, importer):
        np.add.at(by_zone, (mtu, side, zone), income / 2)
    table = _table(
        EXCHANGES,
        auction,
        mtu,
        from_zone=zones[exporter],
        to_zone=zones[importer],
        direction=np.array(SIDES)[side],
        exchange_mw=allocation.exchange[where],
        czc_price_eur_per_mw_h=czc_price,
        congestion_income_eur=income.round(6),
        limited=limited[where],
    )
    return table, by_zone


def _prices(allocation: Allocation, prices: Floats, income: Floats) -> pd.DataFrame:
    auction = allocation.auction
    mtu, side, zone = np.indices(prices.shape).reshape(3, -1)
    return _table(
        ZONE_PRICES,
        auction,
        mtu,
        zone=np.array(auction.zones)[zone],
        direction=np.array(SIDES)[side],
        price_eur_per_mw_h=prices.ravel(),
        demand_mw=auction.demand.ravel(),
        procured_mw=allocation.procured().ravel(),
        shortfall_mw=np.maximum(0, -allocation.surplus()).ravel(),
        net_import_mw=allocation.net_import().ravel(),
        congestion_income_eur=income.ravel().round(6),
    )


def _capacity_use(allocation: Allocation) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The reservations, and the CNECs and borders that stop one more MW in some direction."""
    auction, reserved = allocation.auction, allocation.reserved
    limit_mw, limited_by = np.full(reserved.shape, np.nan), np.full(reserved.shape, "", dtype=object)
    limiting = []
    for mtu, capacity in enumerate(auction.capacity):
        if not len(capacity.names):
            continue
        room = capacity.room(reserved[mtu], capacity.limit_mw)
        least = room.min(axis=0)
        limit_mw[mtu] = np.where(least < UNLIMITED_MW, np.maximum(0, reserved[mtu] + np.floor(least)), np.nan)
        limited_by[mtu] = np.where(least < 1, capacity.names[room.argmin(axis=0)], "")
        used, start = capacity.loading @ reserved[mtu], int(auction.starts[mtu])
        # A finer domain repeats a CNEC within the MTU; keep its tightest quarter-hour.
        full = sorted(np.flatnonzero((room < 1).any(axis=1)), key=lambda row: used[row] - capacity.limit_mw[row])
        for row in {(capacity.is_ntc[row], capacity.names[row]): row for row in full}.values():
            kind = "ntc" if capacity.is_ntc[row] else "cnec"
            figures = (round(mw[row], 3) for mw in (used, capacity.limit_mw, capacity.scarcity_limit_mw))
            stopped = " ".join(arrow(auction.directions[index]) for index in np.flatnonzero(room[row] < 1))
            limiting.append((start, start + auction.mtu_seconds, kind, capacity.names[row], *figures, stopped))
    mtus, index = np.indices(reserved.shape).reshape(2, -1)
    reservations = _table(
        RESERVATIONS,
        auction,
        mtus,
        from_zone=[auction.directions[position][0] for position in index],
        to_zone=[auction.directions[position][1] for position in index],
        reserved_mw=reserved.ravel(),
        raised_mw=allocation.raised.ravel(),
        value_eur_per_mwh=auction.value.ravel(),
        limit_mw=limit_mw.ravel(),
        limited_by=limited_by.ravel(),
    )
    return reservations, LIMITING.canonical(LIMITING.table(limiting))


def _regions(allocation: Allocation) -> pd.DataFrame:
    auction, rows = allocation.auction, []
    for region, bought in allocation.by_region():
        start, missing = auction.starts[region.mtu], region.min_mw - bought if bought < region.min_mw else 0
        period = start, start + auction.mtu_seconds
        rows.append((region.name, SIDES[region.side], *period, region.min_mw, region.max_mw, bought, missing))
    return REGIONS.canonical(REGIONS.table(rows))
