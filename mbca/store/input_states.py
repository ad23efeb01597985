"""A hash for each kind of a day's input, by which mbca tells whether that is still what a result was cleared on."""

import hashlib
import json
from collections.abc import Mapping
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import day_end, day_start
from mbca.market.intervals import clip
from mbca.market.links import LINK_TYPES
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, PRICES, Layout
from mbca.store import inputs, packing
from mbca.store.database import Store

InputState = dict[str, str]


def of_stored_input(
    store: Store,
    auction: AuctionKey,
    reference_day: date,
    demand: pd.DataFrame,
    markups: pd.DataFrame,
    unavailable: object,
) -> InputState:
    """The last three take the market's rules to work out, so the caller gives them."""
    day = auction.day
    return {
        "bids": _digest(BIDS, with_own_ids(inputs.of_auction(store, BIDS, auction))),
        "demand": _digest(DEMAND, demand),
        "limits": _digest(LIMITS, inputs.of_auction(store, LIMITS, auction)),
        "border limits": _digest(BORDER_LIMITS, inputs.of_auction(store, BORDER_LIMITS, auction)),
        **_capacity_state(store, day),
        "prices": _digest(PRICES, inputs.load_prices(store, day_start(reference_day), day_start(day))),
        "mark-ups": json_hash(sorted(markups[["from_zone", "to_zone", "markup_eur_per_mwh"]].to_numpy().tolist())),
        "unavailable bids": json_hash(unavailable),
    }


def _capacity_state(store: Store, day: date) -> InputState:
    sql = "select id from imports where fetched and not replacing and kind != 'prices'"
    fetched_imports = [import_id for (import_id,) in store.execute(sql)]
    given = []
    fetched = []
    for layout in (DOMAIN, NTC):
        rows = clip(inputs.stored_rows(store, layout, day_start(day), day_end(day)), day_start(day), day_end(day))
        is_fetched = rows["import_id"].isin(fetched_imports)
        given.append(_digest(inputs.stored_layout(layout), rows[~is_fetched]))
        fetched.append(_digest(inputs.stored_layout(layout), rows[is_fetched]))
    return {"capacity": json_hash(given), "fetched capacity": json_hash(fetched)}


def _digest(layout: Layout, table: pd.DataFrame) -> str:
    columns = [column for column in (*layout.columns, *LINK_TYPES) if column in table]
    return packing.digest(layout.canonical(table[columns]))


def json_hash(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def of_run(store: Store, run_id: int) -> InputState:
    return dict(json.loads(store.value("select state from run_input_states where run_id = ?", run_id)))


def keep(store: Store, run_id: int, state: Mapping[str, str]) -> None:
    store.insert_one("run_input_states", run_id=run_id, state=json.dumps(state))
