"""The bids of one MTU in order of price, with nothing that names a bid or a provider."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def anonymous_merit_order(
    bids: pd.DataFrame, accepted: pd.DataFrame, start: int, direction: str, zone: str | None
) -> pd.DataFrame:
    """The bids for the MTU at `start`, cheapest first: those of one zone, or of all."""
    in_mtu = (bids["start"] <= start) & (start < bids["end"])
    offered = bids[in_mtu & (bids["direction"] == direction) & (bids["quantity_mw"] > 0)]
    if zone is not None:
        offered = offered[offered["zone"] == zone]
    accepted_mw_by_id = accepted[accepted["start"] == start].set_index("bid_id")["accepted_mw"]
    accepted_mw = offered["bid_id"].map(accepted_mw_by_id).fillna(0).astype(int)
    table = offered[["price_eur_per_mw_h", "zone"]].assign(
        kind=_kinds(offered),
        offered_mw=offered["quantity_mw"],
        accepted_mw=accepted_mw,
        rejected_mw=offered["quantity_mw"] - accepted_mw,
    )
    # Sorted on every column, so that not even the order hints at the ids.
    table = table.sort_values(list(table.columns), ignore_index=True)
    return table.assign(cumulative_mw=table["offered_mw"].cumsum())


def _kinds(bids: pd.DataFrame) -> NDArray[np.str_]:
    """Each bid's kind: the first that fits."""
    fits = {
        "block": bids["block"],
        "exclusive": bids["exclusive_group"] != "",
        "indivisible": bids["min_quantity_mw"] == bids["quantity_mw"],
        "minimum quantity": bids["min_quantity_mw"] > 1,
    }
    return np.select(list(fits.values()), list(fits), default="divisible")
