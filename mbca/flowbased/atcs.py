"""A domain as a capacity for each border."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import MarketPoint
from mbca.market.days import Floats

_SETTLED_MW = 1e-3
_MOST_ROUNDS = 2000


def atcs(points: Iterable[MarketPoint]) -> pd.DataFrame:
    """Border capacities that fit the domain in any combination, from zero or on top of given net positions."""
    rows = []
    for polytope, positions_mw in points:
        margin_mw = polytope.ram_mw
        if positions_mw is not None:
            margin_mw = margin_mw - polytope.ptdf @ positions_mw
        limiting = ~polytope.is_placeholder
        loading = np.maximum(0, polytope.zone_to_zone())[limiting]
        shares_mw = _shared_equally(loading, margin_mw[limiting])
        atcs_mw = _in_whole_mw(shares_mw, loading, margin_mw[limiting])
        status_if_bounded = "a CNEC is overloaded already" if (margin_mw < -0.5).any() else "bounded"
        for crossing, mw in zip(polytope.crossings, atcs_mw, strict=True):
            status = "unbounded" if np.isinf(mw) else status_if_bounded
            rows.append((*crossing, polytope.start, polytope.end, mw, status))
    return pd.DataFrame(rows, columns=["from_zone", "to_zone", "start", "end", "capacity_mw", "status"])


def _shared_equally(loading: Floats, margin_mw: Floats) -> Floats:
    """Each crossing's MW, when each CNEC shares what it has left equally among those that load it and can grow.

    `loading` is as [CNEC, crossing].
    """
    atcs_mw = np.zeros(loading.shape[1])
    loads = loading > 0
    growing = loads.any(axis=0)
    for _ in range(_MOST_ROUNDS):
        share_mw = np.maximum(0, margin_mw - loading @ atcs_mw) / np.maximum(1, (loads & growing).sum(axis=1))
        offers_mw = np.divide(share_mw[:, None], loading, out=np.full(loading.shape, np.inf), where=loads)
        step_mw = np.where(growing, offers_mw.min(axis=0, initial=np.inf), 0)
        atcs_mw += step_mw
        growing &= step_mw > _SETTLED_MW
        if not growing.any():
            break
    return atcs_mw


def _in_whole_mw(atcs_mw: Floats, loading: Floats, margin_mw: Floats) -> Floats:
    """Rounded down, and infinite where no CNEC is loaded. Those that lose most get their MW back if it fits."""
    loads = loading > 0
    whole_mw = np.floor(atcs_mw + 1e-9)
    for crossing in np.argsort(whole_mw - atcs_mw, kind="stable"):
        fits = loading @ whole_mw + loading[:, crossing] <= margin_mw + 1e-7
        if fits[loads[:, crossing]].all():
            whole_mw[crossing] += 1
    return np.where(loads.any(axis=0), whole_mw, np.inf)
