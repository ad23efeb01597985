"""Who pays and who is paid for a day. What the zones pay equals what providers and borders receive, to the cent."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER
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
    received = (receivers["amount"].to_numpy() + 2) // 4
    # Each receiver gets its nearest cent. The zones cover that sum, and the largest remainders take the odd cents.
    owed, remainders = np.divmod(zones["amount"].to_numpy(), 4)
    payers = [index for index in np.argsort(-remainders, kind="stable") if zones["amount"][index] > 0]
    odd = int(received.sum() - owed.sum())
    for turn in range(abs(odd)):
        owed[payers[turn % len(payers)] if odd > 0 else payers[-1 - turn % len(payers)]] += np.sign(odd)
    table = joined(
        [
            zones.assign(pays_eur=owed / 100, receives_eur=0.0),
            receivers.assign(pays_eur=0.0, receives_eur=received / 100),
        ]
    )
    return table.assign(volume_mwh=table["volume"] / 4)[["kind", "name", "volume_mwh", "pays_eur", "receives_eur"]]
