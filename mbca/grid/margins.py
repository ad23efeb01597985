"""The remaining available margin, with all its parts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mbca.grid.cnecs import CnecBuilder
from mbca.grid.hubs import hubs_of
from mbca.grid.network import Network
from mbca.grid.outages import Loadings
from mbca.grid.study import Study
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.topology import Topology

_ENOUGH_OBSERVATIONS = 20
_NAMED = 5


def domain_of(
    network: Network,
    study: Study,
    observations: pd.DataFrame | None,
    topology: Topology,
    progress: Callable[[str], None],
) -> pd.DataFrame:
    """One scenario's rows in JAO's layout, without times. `observations` has `name` and `error_mw`."""
    hubs = hubs_of(network, study, topology)
    builder = CnecBuilder(network, hubs, study, Loadings(network, hubs, study, progress))
    table = pd.DataFrame([*builder.branch_rows(), *builder.combined_rows(), *builder.system_rows()])
    if not (physical := table["cneType"] != "").any():
        network.notes.append("No branch is monitored, so nothing limits the AC grid.")
    columns = [f"ptdf_{hub}" for hub in hubs.names]
    table[columns] = ptdf = table[columns].round(8) + 0.0
    across_zones = table["biddingZoneFrom"] != table["biddingZoneTo"]
    in_grid = ptdf[[f"ptdf_{hub}" for hub in hubs.keys]]
    table["significant"] = (
        (table["cneType"] != "CNE") | across_zones | (in_grid.max(axis=1) - in_grid.min(axis=1) >= study.significance)
    )
    table["fall"] = table["fref"] - ptdf.to_numpy() @ hubs.net_position_mw.to_numpy()
    table["frm"] = _reliability_margins(table, study, observations, network) * physical
    table = table.assign(fnrao=0.0, iva=0.0, aac=0.0, justification="")
    for action in study.remedial_actions:
        table.loc[_named(table, action.cnec, "remedial_actions"), "fnrao"] += action.mw
    for adjustment in study.validation:
        rows = _named(table, adjustment.cnec, "validation")
        table.loc[rows, "iva"] += adjustment.mw
        table.loc[rows, "justification"] = (
            table.loc[rows, "justification"] + "; " + adjustment.reason
        ).str.removeprefix("; ")
    for allocated in study.allocated:
        a, b = allocated.from_zone, allocated.to_zone
        if not {a, b} <= set(network.zones):
            raise refuse(
                f"{quoted(a)} or {quoted(b)} is no zone",
                f"The network has {', '.join(network.zones)}.",
                field="allocated",
            )
        terms = topology.ptdf_terms(a, b)
        terms = terms if set(terms) <= set(columns) else {f"ptdf_{a}": 1, f"ptdf_{b}": -1}
        table["aac"] += np.maximum(0, sum(sign * table[column] for column, sign in terms.items())) * allocated.mw
    parts = ["fmax", "frm", "fall", "fnrao", "aac", "iva", "fref"]
    table[parts] = table[parts].round(3) + 0.0
    margin = (table["fmax"] - table["frm"] - table["fall"] + table["fnrao"] - table["aac"]).round(3)
    # The floor keeps the point of no trade feasible. An allocation constraint may force a flow.
    table["amr"] = (np.maximum(0, study.min_ram_share * table["fmax"] - margin) * physical).round(3) + 0.0
    table["ram"] = (margin + table["amr"] - table["iva"]).round(3)
    counting = table[physical & table["significant"]]
    if overloaded := _listed(counting[margin[counting.index] < 0]):
        remedy = "A RAM of 0 stops every exchange that loads it at all; a study's min_ram_share raises the floor."
        network.notes.append(
            f"Overloaded without any trade, and lifted by amr: {overloaded}." + f" {remedy}" * (not study.min_ram_share)
        )
    if negative := _listed(counting[counting["ram"] < 0]):
        network.notes.append(f"Validation leaves a RAM below zero, so the domain may be empty: {negative}.")
    return table.assign(cneStatus="OK", mrId="").drop(columns="sign").replace(np.inf, np.nan)


def _listed(rows: pd.DataFrame) -> str:
    return ", ".join(rows["cnecName"][:_NAMED]) + f" and {len(rows) - _NAMED} more" * (len(rows) > _NAMED)


def _named(table: pd.DataFrame, name: str, field: str) -> "pd.Series[bool]":
    if not (rows := (table["cnecName"] == name) | (table["cneName"] == name)).any():
        raise refuse(
            f"no CNEC or CNE is named {quoted(name)}",
            f"{suggestion(name, table['cnecName'].tolist())}Use a name from the domain.",
            field=field,
        )
    return rows


def _reliability_margins(
    table: pd.DataFrame, study: Study, observations: pd.DataFrame | None, network: Network
) -> "pd.Series[float]":
    """A percentile of observed less forecast flow where that is given, and a share of Fmax elsewhere."""
    margins = table["fmax"] * study.frm_share
    for name, rows in () if observations is None else observations.groupby("name"):
        errors = rows["error_mw"].to_numpy()
        if len(errors) < _ENOUGH_OBSERVATIONS:
            network.notes.append(f"The reliability margin of {quoted(name)} rests on only {len(errors)} observations.")
        for index in table.index[_named(table, str(name), "name")]:
            sign = 1 if table["cnecName"][index] == name else table["sign"][index]
            margins[index] = max(0, np.percentile(sign * errors, study.frm_percentile))
    return margins
