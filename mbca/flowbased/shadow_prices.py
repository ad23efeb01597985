"""What the day-ahead market's shadow prices say: spreads, non-intuitive flows, and the cost of a reservation."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Polytope
from mbca.market.days import Floats
from mbca.market.errors import refuse

SPREAD, COST = "spread_eur_per_mwh", "reservation_cost_eur_per_mwh"
OWN_LIMIT = "the link's own limit (inferred)"
_ROUNDING_EUR = 0.05


def _parts(polytope: Polytope) -> tuple[Floats, Floats]:
    """As [row, direction], each CNEC's part of the spread, and of the cost of reserving one MW.

    A reservation keeps room on the CNECs that it would load. It frees none on those that it would relieve.
    A last row holds what the link's own limit must be worth, where the rows leave a link's spread unexplained.
    """
    if "shadowPrice" not in polytope.rows:
        raise refuse(
            "the domain has no shadow prices",
            "Use JAO's fbDomainShadowPrice, not its finalComputation.",
            field="shadowPrice",
        )
    shadow, area = polytope.rows["shadowPrice"].fillna(0).to_numpy()[:, None], polytope.topology.synchronous_areas
    by_link = polytope.zone_to_zone(polytope.crossings)
    # Within a synchronous area the AC grid explains the whole spread, even where a link's own limit is not published.
    synchronous = [area.get(a) == area.get(b) for a, b in polytope.crossings]
    spreads = shadow * np.where(synchronous, polytope.zone_to_zone(polytope.crossings, over_links=False), by_link)
    unexplained = (spreads - shadow * by_link).sum(axis=0)
    own_limit = np.where(unexplained > _ROUNDING_EUR, unexplained, 0)
    return np.vstack([spreads, 0 * own_limit]), np.vstack([shadow * np.maximum(0, by_link), own_limit])


def capacity_values(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    rows = []
    for polytope in polytopes:
        spreads, costs = (part.sum(axis=0).round(4) + 0.0 for part in _parts(polytope))
        rows += [
            (polytope.start, *pair, *figures, polytope.end)
            for pair, *figures in zip(polytope.crossings, spreads, costs, strict=True)
        ]
    return pd.DataFrame(rows, columns=["start", "from_zone", "to_zone", SPREAD, COST, "end"])


def spreads_by_cnec(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    rows = []
    for polytope in polytopes:
        (spreads, costs), names, crossings = (
            _parts(polytope),
            [*polytope.rows["cnecName"], OWN_LIMIT],
            polytope.crossings,
        )
        for index, row in np.argwhere((spreads.T != 0) | (costs.T != 0)):
            shadow = polytope.rows["shadowPrice"].iloc[row] if row < len(polytope.rows) else costs[row, index]
            figures = shadow, spreads[row, index], costs[row, index]
            rows.append((polytope.start, *crossings[index], names[row], *np.round(figures, 4)))
    return pd.DataFrame(
        rows, columns=["start", "from_zone", "to_zone", "cnecName", "shadow_price_eur_per_mwh", SPREAD, COST]
    )


def non_intuitive_flows(points: Iterable[tuple[Polytope, Floats | None]]) -> pd.DataFrame:
    """Borders whose flow runs from the dearer zone to the cheaper."""
    rows, known = [], False
    for polytope, point in points:
        spreads = dict(zip(polytope.crossings, _parts(polytope)[0].sum(axis=0), strict=True))
        for pair, flow in _border_flows(polytope, point):
            known = True
            if flow > 0.5 and spreads[pair] < -0.005:
                rows.append((polytope.start, *pair, round(flow, 1), round(spreads[pair], 4)))
    if not known:
        raise refuse(
            "no border's flow is known",
            "Use a whole domain, whose Border_CNEC rows have flowFb, or add --net-positions.",
        )
    return pd.DataFrame(rows, columns=["start", "from_zone", "to_zone", "flow_mw", SPREAD])


def _border_flows(polytope: Polytope, point: Floats | None) -> Iterator[tuple[tuple[str, str], float]]:
    stated = dict(zip(polytope.rows["cnecName"].str.lower(), polytope.rows.get("flowFb", ()), strict=False))
    for a, b in polytope.crossings:
        if point is not None and (flow := polytope.border_flow(a, b)):
            yield (a, b), float(flow[0] @ point + flow[1])
        elif point is None and not np.isnan(mw := stated.get(f"border_cnec_{a}-{b}".lower(), np.nan)):
            yield (a, b), float(mw)
