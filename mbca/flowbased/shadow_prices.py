"""What the day-ahead market's shadow prices say: spreads, non-intuitive flows, and the cost of a reservation."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import MarketPoint, Polytope, border_row_name
from mbca.market.days import Floats
from mbca.market.errors import refuse
from mbca.market.topology import Crossing

SPREAD = "spread_eur_per_mwh"
COST = "reservation_cost_eur_per_mwh"
OWN_LIMIT = "the link's own limit (inferred)"
_ROUNDING_EUR = 0.05


class _Parts(NamedTuple):
    """Each CNEC's part of the spread, and of the cost of reserving one MW, in EUR/MWh as [row, crossing].

    A last row holds what the link's own limit must be worth, where the rows leave a link's spread unexplained.
    """

    spreads: Floats
    costs: Floats


def _parts(polytope: Polytope) -> _Parts:
    if "shadowPrice" not in polytope.rows:
        remedy = "Use JAO's fbDomainShadowPrice, not its finalComputation."
        raise refuse("the domain has no shadow prices", remedy, field="shadowPrice")
    shadow_prices = polytope.rows["shadowPrice"].fillna(0).to_numpy()[:, None]
    over_links = polytope.zone_to_zone()
    # Within a synchronous area the AC grid explains the whole spread, even where a link's own limit is not published.
    area = polytope.topology.synchronous_areas
    synchronous = [area.get(a) == area.get(b) for a, b in polytope.crossings]
    spreads = shadow_prices * np.where(synchronous, polytope.zone_to_zone(over_links=False), over_links)
    # A reservation keeps room on the CNECs that it would load. It frees none on those that it would relieve.
    costs = shadow_prices * np.maximum(0, over_links)
    unexplained = (spreads - shadow_prices * over_links).sum(axis=0)
    own_limit = np.where(unexplained > _ROUNDING_EUR, unexplained, 0)
    return _Parts(np.vstack([spreads, np.zeros_like(own_limit)]), np.vstack([costs, own_limit]))


def capacity_values(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """Each crossing's spread, and the cost of reserving one MW of it."""
    rows = []
    for polytope in polytopes:
        parts = _parts(polytope)
        spreads = parts.spreads.sum(axis=0).round(4) + 0.0
        costs = parts.costs.sum(axis=0).round(4) + 0.0
        for crossing, spread, cost in zip(polytope.crossings, spreads, costs, strict=True):
            rows.append((polytope.start, *crossing, spread, cost, polytope.end))
    return pd.DataFrame(rows, columns=["start", "from_zone", "to_zone", SPREAD, COST, "end"])


def spreads_by_cnec(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """Each crossing's spread and reservation cost, split among the CNECs that cause them."""
    rows = []
    for polytope in polytopes:
        spreads, costs = _parts(polytope)
        names = [*polytope.rows["cnecName"], OWN_LIMIT]
        for column, row in np.argwhere((spreads.T != 0) | (costs.T != 0)):
            is_own_limit = row == len(polytope.rows)
            shadow_price = costs[row, column] if is_own_limit else polytope.rows["shadowPrice"].iloc[row]
            figures = np.round([shadow_price, spreads[row, column], costs[row, column]], 4)
            rows.append((polytope.start, *polytope.crossings[column], names[row], *figures))
    columns = ["start", "from_zone", "to_zone", "cnecName", "shadow_price_eur_per_mwh", SPREAD, COST]
    return pd.DataFrame(rows, columns=columns)


def non_intuitive_flows(points: Iterable[MarketPoint]) -> pd.DataFrame:
    """Crossings whose flow runs from the dearer zone to the cheaper."""
    rows = []
    any_flow_known = False
    for polytope, positions_mw in points:
        spreads = dict(zip(polytope.crossings, _parts(polytope).spreads.sum(axis=0), strict=True))
        flows = _stated_flows_mw(polytope) if positions_mw is None else _flows_mw_at(polytope, positions_mw)
        for crossing, flow_mw in flows:
            any_flow_known = True
            if flow_mw > 0.5 and spreads[crossing] < -0.005:
                rows.append((polytope.start, *crossing, round(flow_mw, 1), round(spreads[crossing], 4)))
    if not any_flow_known:
        remedy = "Use a whole domain, whose Border_CNEC rows have flowFb, or add --net-positions."
        raise refuse("no border's flow is known", remedy)
    return pd.DataFrame(rows, columns=["start", "from_zone", "to_zone", "flow_mw", SPREAD])


def _stated_flows_mw(polytope: Polytope) -> Iterator[tuple[Crossing, float]]:
    if "flowFb" not in polytope.rows:
        return
    stated_mw = dict(zip(polytope.rows["cnecName"].str.lower(), polytope.rows["flowFb"], strict=True))
    for crossing in polytope.crossings:
        flow_mw = stated_mw.get(border_row_name(*crossing), np.nan)
        if not np.isnan(flow_mw):
            yield crossing, float(flow_mw)


def _flows_mw_at(polytope: Polytope, positions_mw: Floats) -> Iterator[tuple[Crossing, float]]:
    for crossing in polytope.crossings:
        if flow := polytope.border_flow(*crossing):
            yield crossing, flow.at(positions_mw)
