"""The bids of one MTU in order of price, with nothing that names a bid or a provider."""

import numpy as np
import pandas as pd


def anonymous_merit_order(
    bids: pd.DataFrame, accepted: pd.DataFrame, start: int, direction: str, zone: str | None
) -> pd.DataFrame:
    offered = bids[
        (bids["start"] <= start) & (start < bids["end"]) & (bids["direction"] == direction) & (bids["quantity_mw"] > 0)
    ]
    offered = offered if zone is None else offered[offered["zone"] == zone]
    taken = (
        offered["bid_id"]
        .map(accepted[accepted["start"] == start].set_index("bid_id")["accepted_mw"])
        .fillna(0)
        .astype(int)
    )
    kinds = {
        "block": offered["block"],
        "exclusive": offered["exclusive_group"] != "",
        "indivisible": offered["min_quantity_mw"] == offered["quantity_mw"],
        "minimum quantity": offered["min_quantity_mw"] > 1,
    }
    table = offered[["price_eur_per_mw_h", "zone"]].assign(
        kind=np.select(list(kinds.values()), list(kinds), "divisible"),
        offered_mw=offered["quantity_mw"],
        accepted_mw=taken,
        rejected_mw=offered["quantity_mw"] - taken,
    )
    # Sorted on every column, so that not even the order hints at the ids.
    table = table.sort_values(list(table.columns), ignore_index=True)
    return table.assign(cumulative_mw=table["offered_mw"].cumsum())
