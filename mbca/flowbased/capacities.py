"""What the reservations leave of a domain, or of NTCs, for the day-ahead market."""

import numpy as np
import pandas as pd

from mbca.market.days import Floats
from mbca.market.errors import refuse
from mbca.market.intervals import longest_step, split
from mbca.market.tables import KEPT_AAC, NTC, kept_aac_mw, valid_cnecs
from mbca.market.topology import Topology

_OUTDATED = ["minFlow", "maxFlow", "flowFb", "shadowPrice", "nonRedundant"]
_ROUNDED_AAC_MW = 0.5  # JAO publishes whole MW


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
