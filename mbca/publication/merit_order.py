"""The bids of one MTU in order of price, with nothing that names a bid or a provider."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.tables import joined
from mbca.settings.sections import Disclosure

CURVE_STEP = "curve step"
LEAST_BIDS_IN_STEP = 3
_MOST_STEPS = 8
STEP_ROUNDING_MW = 10


def anonymous_merit_order(
    bids: pd.DataFrame, accepted: pd.DataFrame, start: int, direction: str, disclosures: Mapping[str, Disclosure]
) -> pd.DataFrame:
    """The bids for the MTU at `start`, cheapest first, as far as each zone in `disclosures` makes them public."""
    in_mtu = (bids["start"] <= start) & (start < bids["end"])
    offered = bids[in_mtu & (bids["direction"] == direction) & (bids["quantity_mw"] > 0)]
    accepted_mw_by_id = accepted[accepted["start"] == start].set_index("bid_id")["accepted_mw"]
    accepted_mw = offered["bid_id"].map(accepted_mw_by_id).fillna(0).astype(int)
    table = offered[["price_eur_per_mw_h", "zone"]].assign(
        kind=_kinds(offered),
        offered_mw=offered["quantity_mw"],
        accepted_mw=accepted_mw,
        rejected_mw=offered["quantity_mw"] - accepted_mw,
    )
    parts = [_disclosed(_sorted(table[table["zone"] == zone]), disclosure) for zone, disclosure in disclosures.items()]
    public = _sorted(joined([table.iloc[:0], *parts]))
    return public.assign(cumulative_mw=public["offered_mw"].cumsum())


def _sorted(table: pd.DataFrame) -> pd.DataFrame:
    """On every column, so that not even the order hints at the ids."""
    return table.sort_values(list(table.columns), ignore_index=True)


def _disclosed(zones_bids: pd.DataFrame, disclosure: Disclosure) -> pd.DataFrame:
    if disclosure is Disclosure.EVERY_BID:
        return zones_bids
    if disclosure is Disclosure.ACCEPTED:
        accepted = zones_bids[zones_bids["accepted_mw"] > 0]
        return accepted.assign(kind="accepted", offered_mw=accepted["accepted_mw"], rejected_mw=0)
    return _curve(zones_bids)


def _curve(zones_bids: pd.DataFrame) -> pd.DataFrame:
    """Steps of several neighbouring bids, rounded. The price is their plain mean, which no large bid dominates."""
    step_count = min(_MOST_STEPS, len(zones_bids) // LEAST_BIDS_IN_STEP)
    if step_count == 0:
        return zones_bids.iloc[:0]
    step = np.arange(len(zones_bids)) * step_count // len(zones_bids)
    steps = zones_bids.groupby(step).agg(
        {"price_eur_per_mw_h": "mean", "zone": "first", "offered_mw": "sum", "accepted_mw": "sum"}
    )
    offered_mw = _rounded_mw(steps["offered_mw"]).clip(lower=STEP_ROUNDING_MW)
    accepted_mw = _rounded_mw(steps["accepted_mw"]).where(steps["accepted_mw"] < steps["offered_mw"], offered_mw)
    return steps.assign(
        price_eur_per_mw_h=steps["price_eur_per_mw_h"].round(),
        kind=CURVE_STEP,
        offered_mw=offered_mw,
        accepted_mw=accepted_mw,
        rejected_mw=offered_mw - accepted_mw,
    )[zones_bids.columns]


def _rounded_mw(mw: "pd.Series[int]") -> "pd.Series[int]":
    return (mw + STEP_ROUNDING_MW // 2) // STEP_ROUNDING_MW * STEP_ROUNDING_MW


def _kinds(bids: pd.DataFrame) -> NDArray[np.str_]:
    """Each bid's kind: the first that fits."""
    fits = {
        "block": bids["block"],
        "exclusive": bids["exclusive_group"] != "",
        "indivisible": bids["min_quantity_mw"] == bids["quantity_mw"],
        "minimum quantity": bids["min_quantity_mw"] > 1,
    }
    return np.select(list(fits.values()), list(fits), default="divisible")
