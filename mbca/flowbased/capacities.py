"""What is left of a domain: after the reservations, as ATCs, and as a slice."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import MarketPoint, Polytope
from mbca.market.days import Floats
from mbca.market.errors import refuse
from mbca.market.intervals import longest_step, split
from mbca.market.tables import KEPT_AAC, NTC, kept_aac_mw, valid_cnecs
from mbca.market.topology import Topology

_OUTDATED = ["minFlow", "maxFlow", "flowFb", "shadowPrice", "nonRedundant"]
_SETTLED_MW = 1e-3
_ROUNDED_AAC_MW = 0.5  # JAO publishes whole MW
_MOST_ROUNDS = 2000
_SLICE_BOX_MW = 30_000


def after_reservations(domain: pd.DataFrame, reservations: pd.DataFrame, topology: Topology) -> pd.DataFrame:
    """The domain for the day-ahead market. The reservations replace the part of `aac` that is not kept."""
    if len(reservations):
        step = (reservations["end"] - reservations["start"]).min()
        if step < (domain["end"] - domain["start"]).max():
            domain = split(domain, step).sort_values("start", kind="stable")
    aac_mw = kept_aac_mw(domain) + _reserved_flows_mw(domain, reservations, topology)
    freed_mw = domain["aac"] - aac_mw
    if "amr" in domain:
        # Margin that was only granted to reach the floor is paid back first.
        repaid_mw = np.clip(freed_mw, 0, domain["amr"].fillna(0).clip(lower=0))
        domain = domain.assign(amr=(domain["amr"] - repaid_mw).round(6))
        freed_mw = freed_mw - repaid_mw
    after = domain.assign(ram=(domain["ram"] + freed_mw).round(6), aac=aac_mw.round(6))
    return after.drop(columns=_OUTDATED, errors="ignore").reset_index(drop=True)


def ntcs_after(ntc: pd.DataFrame, reservations: pd.DataFrame) -> pd.DataFrame:
    """The NTCs for the day-ahead market, with a row for each MTU."""
    step_s = longest_step(ntc, reservations)
    reserved = split(reservations, step_s)[[*NTC.keys, "start", "reserved_mw"]]
    rows = split(ntc, step_s).merge(reserved, how="left")
    left_mw = rows["capacity_mw"] - rows["reserved_mw"].fillna(0)
    return rows.drop(columns="reserved_mw").assign(capacity_mw=left_mw)


def _with_untold_aac(domain: pd.DataFrame) -> pd.DataFrame:
    """The rows of which nobody has said how much of `aac` stays allocated."""
    rows = valid_cnecs(domain)
    untold = rows[rows[KEPT_AAC].isna()] if KEPT_AAC in rows else rows
    return untold[untold["aac"] > 0]


def has_untold_aac(domain: pd.DataFrame) -> bool:
    return not _with_untold_aac(domain).empty


def unexplained_aac_mw(domain: pd.DataFrame, reservations: pd.DataFrame, topology: Topology) -> float:
    """The largest `aac` of which nobody has said how much stays, and that is not just these reservations' flow."""
    untold = _with_untold_aac(domain)
    if untold.empty:
        return 0
    after = after_reservations(untold.assign(old_aac=untold["aac"]), reservations, topology)
    return float(
        after.loc[(after["old_aac"] - after["aac"]).abs() > _ROUNDED_AAC_MW, "old_aac"].to_numpy().max(initial=0)
    )


def check_aac_is_explained(domain: pd.DataFrame, reservations: pd.DataFrame, topology: Topology) -> None:
    if most_mw := unexplained_aac_mw(domain, reservations, topology):
        raise refuse(
            f"the domain has an aac of up to {most_mw:,.10g} MW that these reservations do not account for. It may "
            "hold other markets' reservations, which the day-ahead market must not get",
            "Say how much of it stays allocated with auction.kept_aac_share, --kept-aac or a column keptAac.",
        )


def _reserved_flows_mw(domain: pd.DataFrame, reservations: pd.DataFrame, topology: Topology) -> Floats:
    """What the reservations take of each row. One that would relieve a row frees nothing on it."""
    flows_mw = np.zeros(len(domain))
    for (from_zone, to_zone), rows in reservations[reservations["reserved_mw"] > 0].groupby(["from_zone", "to_zone"]):
        reserved_mw = split(rows).set_index("start")["reserved_mw"].reindex(domain["start"], fill_value=0).to_numpy()
        terms = topology.ptdf_terms(str(from_zone), str(to_zone))
        ptdf = sum(sign * domain[column].to_numpy() for column, sign in terms.items())
        flows_mw += np.fmax(0, np.round(ptdf, 9)) * reserved_mw
    return flows_mw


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


class _Corner(NamedTuple):
    point_mw: Floats
    edge: str  # the CNEC of the edge that starts here


def plane_slice(polytope: Polytope, x: str, y: str, balancing: str) -> pd.DataFrame:
    """The corners of the net positions of two zones, when a third balances them and all others are zero.

    Each corner has the CNEC of the edge that starts there; an edge with none is where the plot ends.
    """
    plane = np.column_stack([polytope.unit(zone) - polytope.unit(balancing) for zone in (x, y)])
    if len({x, y, balancing} & set(polytope.zones)) < 3 or np.abs(polytope.balances @ plane).max() > 0:
        raise refuse("a slice needs three different zones of one synchronous area", "Choose other zones.")
    box = _SLICE_BOX_MW * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], dtype=float)
    corners = [_Corner(point_mw, "") for point_mw in box]
    for ptdf, ram_mw, name in zip(polytope.ptdf @ plane, polytope.ram_mw, polytope.rows["cnecName"], strict=True):
        corners = _cut(corners, ptdf, ram_mw, name)
    rows = [(*corner.point_mw.round(2), corner.edge) for corner in corners]
    return pd.DataFrame(rows, columns=["x_mw", "y_mw", "cnecName"])


def _cut(corners: list[_Corner], ptdf: Floats, ram_mw: float, cnec_name: str) -> list[_Corner]:
    """The part of a convex polygon that one CNEC allows."""
    excess_mw = [ptdf @ corner.point_mw - ram_mw for corner in corners]
    kept = []
    for index, corner in enumerate(corners):
        following = (index + 1) % len(corners)
        inside = excess_mw[index] <= 1e-9
        following_inside = excess_mw[following] <= 1e-9
        if inside:
            kept.append(corner)
        if inside != following_inside:
            along_mw = corners[following].point_mw - corner.point_mw
            on_limit_mw = corner.point_mw + along_mw * excess_mw[index] / (excess_mw[index] - excess_mw[following])
            kept.append(_Corner(on_limit_mw, cnec_name if inside else corner.edge))
    return kept
