"""The limits on cross-zonal capacity, which are added to a program only when they matter.

A program that lacks some limits allows more than the market does. So its bound is valid as it stands, and its
solution is valid once `keeps_limits` says so.
"""

from collections.abc import Iterable

import numpy as np

from mbca.auction.capacity import TOLERANCE_MW
from mbca.auction.model import Formulation
from mbca.market.days import Floats
from mbca.solver import Rows

_NEARLY_FULL_SHARE = 0.9


def keeps_limits(formulation: Formulation, values: Floats, mtus: Iterable[int] | None = None) -> bool:
    return len(broken_limits(formulation, values, mtus)) == 0


def broken_limits(formulation: Formulation, values: Floats, mtus: Iterable[int] | None = None) -> Rows:
    return _limits_used_over(1, formulation, values, mtus)


def nearly_full_limits(formulation: Formulation, values: Floats, mtus: Iterable[int] | None = None) -> Rows:
    """The broken limits, and those so near to full that they will probably bind once the MW are whole."""
    return _limits_used_over(_NEARLY_FULL_SHARE, formulation, values, mtus)


def _limits_used_over(share: float, formulation: Formulation, values: Floats, mtus: Iterable[int] | None) -> Rows:
    """The rows of the limits that the day's `values` use more than a share of, in some MTUs or by default in all."""
    if mtus is None:
        mtus = formulation.mtus
    found = []
    for mtu in mtus:
        capacity = formulation.auction.capacity[mtu]
        base_mw = values[formulation.base[mtu]]
        raised_mw = values[formulation.raised[mtu]]
        is_over = capacity.loading @ base_mw > share * capacity.limit_mw + 2 * TOLERANCE_MW
        found.append(formulation.normal_limits(mtu, is_over))
        # With nothing raised, the normal limits are the tighter ones.
        if np.any(raised_mw):
            is_over = capacity.loading @ (base_mw + raised_mw) > share * capacity.scarcity_limit_mw + 2 * TOLERANCE_MW
            found.append(formulation.scarcity_limits(mtu, is_over))
    return Rows.stacked(found)
