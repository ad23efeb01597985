"""Queries on the stored bids that do not load an auction's whole book. At the gate there is no time for that."""

import json
from collections.abc import Iterable
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import HOUR, day_end, day_start
from mbca.market.tables import BIDS, ORIGIN, RESERVE
from mbca.store.database import Store, column_list
from mbca.store.inputs import types_of

_OF_PERIOD = "reserve = ? and start >= ? and start < ?"  # stored bids are cut at midnight
_AMONG = "in (select value from json_each(?))"
_MWH = f'quantity_mw * ("end" - start) / {HOUR}.0'


def _period(auction: AuctionKey) -> tuple[str, int, int]:
    return auction.reserve.value, day_start(auction.day), day_end(auction.day)


def of_providers(store: Store, auction: AuctionKey, providers: Iterable[str]) -> pd.DataFrame:
    """With `file` and `row`."""
    types = types_of(BIDS, auction.reserve)
    sql = f"""select {column_list(list(types))}, file, row
        from bids indexed by bids_by_provider join imports on imports.id = import_id
        where {_OF_PERIOD} and bsp {_AMONG} order by start, bid_id"""
    return store.frame(sql, *_period(auction), json.dumps(sorted(set(providers))), types=types | ORIGIN)


def tied(store: Store, day: date, providers: Iterable[str]) -> pd.DataFrame:
    """The providers' bids in both reserves that are in an exclusive group or a link."""
    types = types_of(BIDS, Reserve.MFRR) | ORIGIN | {"import_id": "int64", RESERVE: "str"}
    sql = f"""select {column_list(list(types))} from bids indexed by bids_by_provider
        join imports on imports.id = import_id
        where reserve {_AMONG} and start >= ? and start < ? and bsp {_AMONG} and (exclusive_group != '' or link != '')
        order by reserve, start, bid_id"""
    reserves = json.dumps(list(Reserve))
    return store.frame(sql, reserves, day_start(day), day_end(day), json.dumps(list(providers)), types=types)


def ids_in_use(store: Store, auction: AuctionKey, provider: str, wanted: Iterable[str]) -> pd.DataFrame:
    """`bsp` and `bid_id` of the other providers' bids that are in the way of these ids, with or without the suffix."""
    suffix = f"@{provider}"
    sql = f"""select min(bsp) as bsp, bid_id from bids
        where {_OF_PERIOD} and bsp != ? and (bid_id {_AMONG} or instr(bid_id, ?)) group by bid_id"""
    ids = json.dumps(sorted(set(wanted)))
    return store.frame(sql, *_period(auction), provider, ids, suffix, types={"bsp": "str", "bid_id": "str"})


def providers(store: Store, auction: AuctionKey) -> list[str]:
    return [name for (name,) in store.execute(f"select distinct bsp from bids where {_OF_PERIOD}", *_period(auction))]


def by_provider(store: Store, auction: AuctionKey) -> pd.DataFrame:
    """Who has bid, where, and how much."""
    sql = f"""select bsp as provider, group_concat(distinct zone) as zones, count(distinct bid_id) as bids,
        sum({_MWH}) as offered_mwh from bids where {_OF_PERIOD} group by bsp order by bsp"""
    types = {"provider": "str", "zones": "str", "bids": "int64", "offered_mwh": "float64"}
    table = store.frame(sql, *_period(auction), types=types)
    return table.assign(zones=pd.array([" ".join(sorted(zones.split(","))) for zones in table["zones"]], dtype="str"))


def daily_offers(store: Store, provider: str, reserve: Reserve, first: date, last: date) -> pd.DataFrame:
    """A provider's MWh, mean price and highest price, by zone, direction and 24 hours counted from the last day."""
    sql = f"""select zone, direction, (? - start) / {24 * HOUR} as days_back, sum({_MWH}) as offered_mwh,
        sum({_MWH} * price_eur_per_mw_h) / sum({_MWH}) as mean_price_eur_per_mw_h,
        max(price_eur_per_mw_h) as highest_price_eur_per_mw_h
        from bids indexed by bids_by_provider where {_OF_PERIOD} and bsp = ? and quantity_mw > 0 group by 1, 2, 3"""
    return store.frame(sql, day_end(last) - 1, reserve.value, day_start(first), day_end(last), provider)
