"""The sharing rule, which is mbca's own. Each TTC is found alone, but the market may use them all at once."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.topology import Crossing

_FULL = 1e-9


class Share(NamedTuple):
    mw: float
    cnec: str  # that holds it below its TTC, if any does


def shares(ttcs_mw: Mapping[Crossing, float], cnecs: pd.DataFrame, significance: float) -> dict[Crossing, Share]:
    """All directions grow in proportion to their TTCs. When a CNEC is full, those that load it stop.

    `cnecs` has `cnecName`, `margin_mw` and the PTDFs. One that only one direction loads is in its TTC already.
    """
    crossings = list(ttcs_mw)
    ptdf = np.column_stack([cnecs[f"ptdf_{a}"] - cnecs[f"ptdf_{b}"] for a, b in crossings])
    ttc_mw = np.array(list(ttcs_mw.values()))
    at_ttc_mw = np.where(ptdf >= max(significance, _FULL), ptdf, 0) * ttc_mw  # [cnec, crossing]
    is_shared = np.count_nonzero(at_ttc_mw, axis=1) > 1
    at_ttc_mw = at_ttc_mw[is_shared]
    margin_mw = cnecs["margin_mw"].to_numpy()[is_shared].clip(min=0)
    names = cnecs["cnecName"].to_numpy()[is_shared]

    level = np.ones(len(crossings))  # as a share of the TTC
    stopped_by = np.full(len(crossings), "", dtype=object)
    is_growing = np.ones(len(crossings), dtype=bool)
    while is_growing.any():
        left_mw = margin_mw - at_ttc_mw[:, ~is_growing] @ level[~is_growing]
        growth_mw = at_ttc_mw[:, is_growing].sum(axis=1)
        full_at = np.divide(left_mw, growth_mw, out=np.full(len(names), np.inf), where=growth_mw > 0)
        if full_at.min(initial=np.inf) >= 1:
            break
        first_full = full_at.argmin()
        stops = is_growing & (at_ttc_mw[first_full] > 0)
        level[stops] = max(0, full_at[first_full])
        stopped_by[stops] = names[first_full]
        is_growing &= ~stops
    return {crossing: Share(level[at] * ttc_mw[at], stopped_by[at]) for at, crossing in enumerate(crossings)}
