"""Who pays and who is paid for a day. What the zones pay equals what providers and borders receive, to the cent."""

from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, Ints
from mbca.market.errors import MbcaError
from mbca.market.result import Result
from mbca.market.tables import joined


def _totals(kind: str, names: Any, rows: pd.DataFrame, mw: Any, price: Any) -> pd.DataFrame:
    """Volumes in quarters of a MWh and amounts in quarters of a cent, both whole numbers."""
    volume = np.asarray(mw * (rows["end"] - rows["start"]) // QUARTER, dtype=np.int64)
    amount = volume * np.rint(np.asarray(price, dtype=float) * 100).astype(np.int64)
    table = pd.DataFrame({"name": pd.array(list(names), dtype="str"), "volume": volume, "amount": amount})
    return table.groupby("name", as_index=False).sum().assign(kind=kind)


def settle(bids: pd.DataFrame, result: Result) -> pd.DataFrame:
    """A zone pays its own price for what it holds. A border receives its congestion income."""
    prices, exchanges = result.prices, result.exchanges
    paid = result.accepted.merge(bids[["bid_id", "bsp", "zone", "direction"]].drop_duplicates())
    paid = paid.merge(prices[["zone", "direction", "start", "price_eur_per_mw_h"]])
    borders = ["-".join(sorted(pair)) for pair in zip(exchanges["from_zone"], exchanges["to_zone"], strict=True)]
    receivers = joined(
        [
            _totals("provider", paid["bsp"], paid, paid["accepted_mw"], paid["price_eur_per_mw_h"]),
            _totals("border", borders, exchanges, exchanges["exchange_mw"], exchanges["czc_price_eur_per_mw_h"]),
        ]
    )
    zones = _totals(
        "zone", prices["zone"], prices, prices["procured_mw"] + prices["net_import_mw"], prices["price_eur_per_mw_h"]
    )
    _check_balance(zones, receivers)
    received = (receivers["amount"].to_numpy() + 2) // 4
    owed = _owed_cents(zones["amount"].to_numpy(), int(received.sum()))
    table = joined(
        [
            zones.assign(pays_eur=owed / 100, receives_eur=0.0),
            receivers.assign(pays_eur=0.0, receives_eur=received / 100),
        ]
    )
    return table.assign(volume_mwh=table["volume"] / 4)[["kind", "name", "volume_mwh", "pays_eur", "receives_eur"]]


def _check_balance(zones: pd.DataFrame, receivers: pd.DataFrame) -> None:
    """Before rounding, the two sides are whole numbers and must be equal."""
    paid_eur = zones["amount"].sum() / 400
    received_eur = receivers["amount"].sum() / 400
    if paid_eur != received_eur:
        raise MbcaError(
            f"the result does not balance: its zones pay EUR {paid_eur:,.4f}, but its providers and borders receive "
            f"EUR {received_eur:,.4f}. Nothing is settled. `mbca export run` and `mbca verify` show what is wrong."
        )


def _owed_cents(quarter_cents: Ints, total_cents: int) -> Ints:
    """Each zone's amount in cents, rounded so that together they cover the receivers' rounded total."""
    owed, remainders = np.divmod(quarter_cents, 4)
    largest_remainder_first = [zone for zone in np.argsort(-remainders, kind="stable") if quarter_cents[zone] > 0]
    odd_cents = total_cents - int(owed.sum())
    order = largest_remainder_first if odd_cents > 0 else largest_remainder_first[::-1]
    for zone in islice(cycle(order), abs(odd_cents)):
        owed[zone] += np.sign(odd_cents)
    return np.asarray(owed)
