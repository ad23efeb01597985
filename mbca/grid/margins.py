"""The remaining available margin, with all its parts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mbca.grid.cnecs import CnecBuilder
from mbca.grid.hubs import Hubs, hubs_of
from mbca.grid.network import Network
from mbca.grid.outages import Loadings
from mbca.grid.study import StudySettings
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.tables import KEPT_AAC
from mbca.market.topology import Topology

_ENOUGH_OBSERVATIONS = 20
_MOST_LISTED = 5


def domain_of(
    network: Network,
    study: StudySettings,
    observations: pd.DataFrame | None,
    topology: Topology,
    progress: Callable[[str], None],
) -> pd.DataFrame:
    """One scenario's rows in JAO's layout, without times. `observations` has `name` and `error_mw`."""
    hubs = hubs_of(network, study, topology)
    loadings = Loadings(network, hubs, study, progress)
    table = pd.DataFrame(list(CnecBuilder(network, hubs, study, loadings).rows()))
    if not is_physical(table).any():
        network.notes.append("No branch is monitored, so nothing limits the AC grid.")
    columns = [f"ptdf_{hub}" for hub in hubs.names]
    ptdf = table[columns].round(8) + 0.0
    table[columns] = ptdf
    table["significant"] = _is_significant(table, hubs, study)
    table["fall"] = table["fref"] - ptdf.to_numpy() @ hubs.net_position_mw.to_numpy()
    table["frm"] = _reliability_margins(table, study, observations, network).where(is_physical(table), 0)
    table = table.assign(fnrao=0.0, iva=0.0, aac=0.0, justification="")
    _add_remedial_actions(table, study)
    _add_validation(table, study)
    _add_allocated_capacity(table, study, network, hubs, topology)
    _add_ram(table, study)
    network.notes += _notes_on_negative_margins(table, study)
    return table.assign(cneStatus="OK", mrId="").drop(columns="sign").replace(np.inf, np.nan)


def is_physical(table: pd.DataFrame) -> "pd.Series[bool]":
    """The rows that limit the flow on one branch or several."""
    return table["cneType"] != ""


def _is_significant(table: pd.DataFrame, hubs: Hubs, study: StudySettings) -> "pd.Series[bool]":
    """All rows but the branches within a zone that trade between zones barely loads."""
    across_zones = table["biddingZoneFrom"] != table["biddingZoneTo"]
    ptdf = table[[f"ptdf_{hub}" for hub in hubs.keys]]
    loaded_by_trade = ptdf.max(axis=1) - ptdf.min(axis=1) >= study.significance
    return (table["cneType"] != "CNE") | across_zones | loaded_by_trade


def _reliability_margins(
    table: pd.DataFrame, study: StudySettings, observations: pd.DataFrame | None, network: Network
) -> "pd.Series[float]":
    """A percentile of observed less forecast flow where that is given, and a share of Fmax elsewhere."""
    margins_mw = table["fmax"] * study.frm_share
    if observations is None:
        return margins_mw
    crossings = network.crossing_factors()
    for name, rows in observations.groupby("name"):
        if tuple(str(name).split(">")) in crossings:
            continue  # a border's, for its TRM
        errors_mw = rows["error_mw"].to_numpy()
        note_if_few(network, str(name), errors_mw)
        for index in table.index[_rows_named(table, str(name), "name")]:
            sign = 1 if table["cnecName"][index] == name else table["sign"][index]
            margins_mw[index] = reliability_margin_mw(sign * errors_mw, study.frm_percentile)
    return margins_mw


def reliability_margin_mw(errors_mw: Floats, percentile: float) -> float:
    """The errors are observed less forecast flows."""
    return max(0.0, float(np.percentile(errors_mw, percentile)))


def note_if_few(network: Network, name: str, errors_mw: Floats) -> None:
    if len(errors_mw) < _ENOUGH_OBSERVATIONS:
        network.notes.append(f"The reliability margin of {quoted(name)} rests on only {len(errors_mw)} observations.")


def _add_remedial_actions(table: pd.DataFrame, study: StudySettings) -> None:
    for action in study.remedial_actions:
        table.loc[_rows_named(table, action.cnec, "remedial_actions"), "fnrao"] += action.mw


def _add_validation(table: pd.DataFrame, study: StudySettings) -> None:
    for adjustment in study.validation:
        rows = _rows_named(table, adjustment.cnec, "validation")
        table.loc[rows, "iva"] += adjustment.mw
        reasons = table.loc[rows, "justification"] + "; " + adjustment.reason
        table.loc[rows, "justification"] = reasons.str.removeprefix("; ")


def _add_allocated_capacity(
    table: pd.DataFrame, study: StudySettings, network: Network, hubs: Hubs, topology: Topology
) -> None:
    for allocated in study.allocated:
        if not {allocated.from_zone, allocated.to_zone} <= set(network.zones):
            problem = f"{quoted(allocated.from_zone)} or {quoted(allocated.to_zone)} is no zone"
            raise refuse(problem, f"The network has {', '.join(network.zones)}.", field="allocated")
        terms = topology.ptdf_terms_among(allocated.from_zone, allocated.to_zone, hubs.names)
        ptdf = sum(sign * table[column] for column, sign in terms.items())
        flows_mw = np.maximum(0, ptdf) * allocated.mw
        table["aac"] += flows_mw
        if allocated.kept:
            table[KEPT_AAC] = (table.get(KEPT_AAC, 0) + flows_mw).round(3)


def _add_ram(table: pd.DataFrame, study: StudySettings) -> None:
    """Round the parts first, so that they add up to the RAM as they are published."""
    parts = ["fmax", "frm", "fall", "fnrao", "aac", "iva", "fref"]
    table[parts] = table[parts].round(3) + 0.0
    margin_mw = _margin_before_floor_mw(table)
    # The floor keeps the point of no trade feasible. An allocation constraint may force a flow.
    below_floor_mw = (study.min_ram_share * table["fmax"] - margin_mw).clip(lower=0)
    table["amr"] = below_floor_mw.where(is_physical(table), 0).round(3) + 0.0
    table["ram"] = (margin_mw + table["amr"] - table["iva"]).round(3)


def _margin_before_floor_mw(table: pd.DataFrame) -> "pd.Series[float]":
    return (table["fmax"] - table["frm"] - table["fall"] + table["fnrao"] - table["aac"]).round(3)


def _notes_on_negative_margins(table: pd.DataFrame, study: StudySettings) -> list[str]:
    limiting = table[is_physical(table) & table["significant"]]
    notes = []
    if overloaded := _listed(limiting[_margin_before_floor_mw(limiting) < 0]):
        note = f"Overloaded without any trade, and lifted by amr: {overloaded}."
        if not study.min_ram_share:
            note += " A RAM of 0 stops every exchange that loads it at all; a study's min_ram_share raises the floor."
        notes.append(note)
    if negative := _listed(limiting[limiting["ram"] < 0]):
        notes.append(f"Validation leaves a RAM below zero, so the domain may be empty: {negative}.")
    return notes


def _listed(rows: pd.DataFrame) -> str:
    names = ", ".join(rows["cnecName"].head(_MOST_LISTED))
    if len(rows) > _MOST_LISTED:
        return f"{names} and {len(rows) - _MOST_LISTED} more"
    return names


def _rows_named(table: pd.DataFrame, name: str, field: str) -> "pd.Series[bool]":
    """The CNEC of this name, or all CNECs of the CNE of this name."""
    rows = (table["cnecName"] == name) | (table["cneName"] == name)
    if not rows.any():
        remedy = f"{suggestion(name, table['cnecName'].tolist())}Use a name from the domain."
        raise refuse(f"no CNEC or CNE is named {quoted(name)}", remedy, field=field)
    return rows
