"""The bids of one MTU in order of price, with nothing that names a bid or a provider."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.tables import joined
from mbca.settings.sections import Disclosure

CURVE_STEP = "curve step"
TOTAL = "total at the price"
CURVE_STEPS = 4
LEAST_PRICES_IN_CURVE = 3 * CURVE_STEPS
STEP_ROUNDING_MW = 10
_COLUMNS = ["price_eur_per_mw_h", "zone", "kind", "offered_mw", "accepted_mw", "rejected_mw"]


def anonymous_merit_order(
    bids: pd.DataFrame, accepted: pd.DataFrame, prices: pd.DataFrame, disclosures: Mapping[str, Disclosure]
) -> pd.DataFrame:
    """The bids, cheapest first, as far as each zone in `disclosures` makes them public.

    `prices` has the result's rows of one MTU and direction.
    """
    start = prices["start"].iloc[0]
    in_mtu = (bids["start"] <= start) & (start < bids["end"])
    offered = bids[in_mtu & (bids["direction"] == prices["direction"].iloc[0]) & (bids["quantity_mw"] > 0)]
    accepted_mw_by_id = accepted[accepted["start"] == start].set_index("bid_id")["accepted_mw"]
    accepted_mw = offered["bid_id"].map(accepted_mw_by_id).fillna(0).astype(int)
    table = offered[["price_eur_per_mw_h", "zone"]].assign(
        kind=_kinds(offered),
        offered_mw=offered["quantity_mw"],
        accepted_mw=accepted_mw,
        rejected_mw=offered["quantity_mw"] - accepted_mw,
    )
    disclosure = table["zone"].map(disclosures)
    only_accepted = table[table["accepted_mw"] > 0].assign(kind="accepted", offered_mw=accepted_mw, rejected_mw=0)
    pooled_zones = sorted(zone for zone in disclosures if disclosures[zone] is Disclosure.CURVE)
    parts = [
        table[disclosure == Disclosure.EVERY_BID],
        only_accepted[only_accepted["zone"].map(disclosures) == Disclosure.ACCEPTED],
        _curve(only_accepted[only_accepted["zone"].isin(pooled_zones)], prices[prices["zone"].isin(pooled_zones)]),
    ]
    # On every column, so that not even the order hints at the ids.
    public = joined(part[_COLUMNS].astype(table.dtypes) for part in parts).sort_values(_COLUMNS, ignore_index=True)
    return public.assign(cumulative_mw=public["offered_mw"].cumsum())


def _curve(accepted: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """One curve of the accepted MW of all zones whose bids are not public.

    With few bids it is made of the zones' public totals alone, so it is the same for one bid as for several.
    """
    by_price = accepted.groupby("price_eur_per_mw_h")["accepted_mw"].sum().reset_index()
    if len(by_price) < max(LEAST_PRICES_IN_CURVE, 2 * len(prices) + 1):
        totals = prices[prices["procured_mw"] > 0].groupby("price_eur_per_mw_h")["procured_mw"].sum()
        steps = totals.rename("accepted_mw").reset_index().assign(kind=TOTAL)
    else:
        step = np.arange(len(by_price)) * CURVE_STEPS // len(by_price)
        # The plain mean, which no large bid dominates. A block can be accepted above its hour's price.
        steps = by_price.groupby(step).agg({"price_eur_per_mw_h": "mean", "accepted_mw": "sum"})
        rounded_mw = (steps["accepted_mw"] + STEP_ROUNDING_MW // 2) // STEP_ROUNDING_MW * STEP_ROUNDING_MW
        steps = steps.assign(
            price_eur_per_mw_h=np.floor(steps["price_eur_per_mw_h"].clip(upper=prices["price_eur_per_mw_h"].max())),
            accepted_mw=rounded_mw.clip(lower=STEP_ROUNDING_MW),
            kind=CURVE_STEP,
        )
    return steps.assign(zone="+".join(prices["zone"]), offered_mw=steps["accepted_mw"], rejected_mw=0)


def _kinds(bids: pd.DataFrame) -> NDArray[np.str_]:
    """Each bid's kind: the first that fits."""
    fits = {
        "block": bids["block"],
        "exclusive": bids["exclusive_group"] != "",
        "indivisible": bids["min_quantity_mw"] == bids["quantity_mw"],
        "minimum quantity": bids["min_quantity_mw"] > 1,
    }
    return np.select(list(fits.values()), list(fits), default="divisible")
