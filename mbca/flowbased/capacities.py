"""What is left of a domain: after the reservations, as ATCs, and as a slice."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Polytope
from mbca.market.days import Floats
from mbca.market.errors import refuse
from mbca.market.intervals import split
from mbca.market.topology import Topology

_OUTDATED = ["minFlow", "maxFlow", "flowFb", "shadowPrice", "nonRedundant"]
_SETTLED_MW = 1e-3
_MOST_ROUNDS = 2000
_SLICE_BOX_MW = 30_000


def after_reservations(domain: pd.DataFrame, reservations: pd.DataFrame, topology: Topology) -> pd.DataFrame:
    """The domain for the day-ahead market. The auction could use the old `aac`, so the new one replaces it."""
    if (
        len(reservations)
        and (step := (reservations["end"] - reservations["start"]).min()) < (domain["end"] - domain["start"]).max()
    ):
        domain = split(domain, step).sort_values("start", kind="stable")
    flows = np.zeros(len(domain))
    for (a, b), rows in reservations[reservations["reserved_mw"] > 0].groupby(["from_zone", "to_zone"]):
        reserved = split(rows).set_index("start")["reserved_mw"].reindex(domain["start"], fill_value=0).to_numpy()
        ptdf = sum(sign * domain[column].to_numpy() for column, sign in topology.ptdf_terms(str(a), str(b)).items())
        flows += np.fmax(0, np.round(ptdf, 9)) * reserved
    freed = domain["aac"] - flows
    if "amr" in domain:
        # Margin that was only granted to reach the floor is paid back first.
        repaid = np.clip(freed, 0, domain["amr"].fillna(0).clip(lower=0))
        domain, freed = domain.assign(amr=(domain["amr"] - repaid).round(6)), freed - repaid
    after = domain.assign(ram=(domain["ram"] + freed).round(6), aac=flows.round(6))
    return after.drop(columns=_OUTDATED, errors="ignore").reset_index(drop=True)


def _shared_equally(loading: Floats, margin: Floats) -> Floats:
    """Each CNEC shares what it has left equally among the directions that load it and can still grow."""
    atc, loads = np.zeros(loading.shape[1]), loading > 0
    growing = loads.any(axis=0)
    for _ in range(_MOST_ROUNDS):
        share = np.maximum(0, margin - loading @ atc) / np.maximum(1, (loads & growing).sum(axis=1))
        offers = np.divide(share[:, None], loading, out=np.full(loading.shape, np.inf), where=loads)
        step = np.where(growing, offers.min(axis=0, initial=np.inf), 0)
        atc += step
        growing &= step > _SETTLED_MW
        if not growing.any():
            break
    whole = np.floor(atc + 1e-9)
    for index in np.argsort(whole - atc, kind="stable"):  # those that rounding cost most get their MW back if it fits
        whole[index] += (loading @ whole + loading[:, index] <= margin + 1e-7)[loads[:, index]].all()
    return np.where(loads.any(axis=0), whole, np.inf)


def atcs(points: Iterable[tuple[Polytope, Floats | None]]) -> pd.DataFrame:
    """Border capacities that fit the domain in any combination, from zero or on top of given net positions."""
    rows = []
    for polytope, point in points:
        margin = polytope.ram if point is None else polytope.ram - polytope.ptdf @ point
        limiting = ~polytope.is_placeholder
        found = _shared_equally(np.maximum(0, polytope.zone_to_zone(polytope.crossings))[limiting], margin[limiting])
        overloaded = bool((margin < -0.5).any())
        for pair, mw in zip(polytope.crossings, found, strict=True):
            status = "unbounded" if np.isinf(mw) else "a CNEC is overloaded already" if overloaded else "bounded"
            rows.append((*pair, polytope.start, polytope.end, mw, status))
    return pd.DataFrame(rows, columns=["from_zone", "to_zone", "start", "end", "capacity_mw", "status"])


def plane_slice(polytope: Polytope, x: str, y: str, balancing: str) -> pd.DataFrame:
    """The corners of the net positions of two zones, when a third balances them and all others are zero.

    Each corner has the CNEC of the edge that starts there; an edge with none is where the plot ends.
    """
    plane = np.column_stack([polytope.unit(zone) - polytope.unit(balancing) for zone in (x, y)])
    if len({x, y, balancing} & set(polytope.zones)) < 3 or np.abs(polytope.balances @ plane).max() > 0:
        raise refuse("a slice needs three different zones of one synchronous area", "Choose other zones.")
    corners = [(_SLICE_BOX_MW * np.array(signs), "") for signs in ((-1.0, -1), (1.0, -1), (1.0, 1), (-1.0, 1))]
    for normal, ram, name in zip(polytope.ptdf @ plane, polytope.ram, polytope.rows["cnecName"], strict=True):
        excess, kept = [normal @ point - ram for point, _ in corners], []
        for index, (point, edge) in enumerate(corners):
            following = (index + 1) % len(corners)
            inside, next_inside = excess[index] <= 1e-9, excess[following] <= 1e-9
            kept += [(point, edge)] * bool(inside)
            if inside != next_inside:
                crossing = point + (corners[following][0] - point) * excess[index] / (excess[index] - excess[following])
                kept.append((crossing, name if inside else edge))
        corners = kept
    return pd.DataFrame([(*point.round(2), edge) for point, edge in corners], columns=["x_mw", "y_mw", "cnecName"])
