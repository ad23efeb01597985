"""Each direction's TTC and what is taken from it, for one model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.grid.hubs import Hubs, hubs_of
from mbca.grid.margins import domain_of, is_physical, note_if_few, reliability_margin_mw
from mbca.grid.network import Network
from mbca.grid.ntc.security import Limit, Security, TransferStop
from mbca.grid.ntc.sharing import Share, shares
from mbca.grid.ntc.shifting import Shifter
from mbca.grid.ntc.transfer import greatest_transfer
from mbca.grid.study import StudySettings
from mbca.market.errors import quoted, refuse
from mbca.market.topology import Crossing, Topology, arrow

_MOST_IN_A_WARNING = 5
_MOST_IN_A_CELL = 50


class _Ttc(NamedTuple):
    """Over the AC lines of one direction."""

    mw: float
    limit: Limit
    base_flow_mw: float = 0.0
    base_case: str = ""


class Border(NamedTuple):
    """A row of the output, before the day-ahead flows and the capacity."""

    from_zone: str
    to_zone: str
    ttc_mw: float
    sharing_mw: float
    trm_mw: float
    aac_mw: float
    base_flow_mw: float
    limit: str
    element: str
    contingency: str
    shared_cnec: str
    base_case: str


def borders_of(
    network: Network,
    study: StudySettings,
    observations: pd.DataFrame | None,
    topology: Topology,
    progress: Callable[[str], None],
) -> pd.DataFrame:
    """With the fields of `Border`. `observations` has `name` and `error_mw`."""
    hubs = hubs_of(network, study, topology)
    cnecs = _cnecs(network, study, topology, progress) if study.sharing else None
    ttcs = _ac_ttcs(network, study, hubs, progress)
    shared = {}
    if cnecs is not None and ttcs:
        shared = shares({crossing: ttc.mw for crossing, ttc in ttcs.items()}, cnecs, study.significance)
    links_mw = _link_ratings_mw(network)
    crossings = sorted({*ttcs, *links_mw})
    _check_crossings(study, observations, crossings, network)
    rows = []
    for crossing in crossings:
        ttc = ttcs.get(crossing, _Ttc(0.0, Limit(TransferStop.LINK, "")))
        share = shared.get(crossing, Share(ttc.mw, ""))
        rows.append(
            Border(
                *crossing,
                ttc_mw=round(ttc.mw + links_mw.get(crossing, 0), 1),
                sharing_mw=round(ttc.mw - share.mw, 1),
                trm_mw=round(_trm_mw(crossing, share.mw, study, observations, network), 1),
                aac_mw=sum((each.mw for each in study.allocated if (each.from_zone, each.to_zone) == crossing), 0.0),
                base_flow_mw=round(ttc.base_flow_mw, 1) + 0.0,
                limit=ttc.limit.cause.value,
                element=ttc.limit.element,
                contingency=ttc.limit.contingency,
                shared_cnec=share.cnec,
                base_case=ttc.base_case,
            )
        )
    return pd.DataFrame(rows, columns=list(Border._fields))


def _cnecs(network: Network, study: StudySettings, topology: Topology, progress: Callable[[str], None]) -> pd.DataFrame:
    """The flow-based domain's, with their margins before any reliability margin or allocation."""
    domain = domain_of(network, study.model_copy(update={"frm_share": 0, "allocated": []}), None, topology, progress)
    return domain[is_physical(domain) & domain["significant"]].rename(columns={"ram": "margin_mw"})


def _ac_ttcs(
    network: Network, study: StudySettings, hubs: Hubs, progress: Callable[[str], None]
) -> dict[Crossing, _Ttc]:
    security = Security(network, study)
    shifter = Shifter(network, hubs.keys)
    flows_mw = security.base_flows_mw()
    base = security.breaches()
    if base:
        worst_first = sorted(base, key=lambda limit: -base[limit])
        listed = _listed(worst_first, _MOST_IN_A_WARNING)
        network.notes.append(f"The model breaks limits before any shift: {listed}. See base_case in the file.")
    ttcs = {}
    for crossing, factors in network.crossing_factors().items():
        progress(f"Shifting power across {arrow(crossing)}")
        flow_mw = float(factors @ flows_mw)
        found = greatest_transfer(security, shifter, study, crossing, base, flow_mw)
        remarks = []
        if found.shift_mw is None or flow_mw + found.shift_mw < 0:
            remarks.append("no exchange this way is secure")
        elif found.shift_mw < 0:
            remarks.append("the model's own exchange is not secure")
        if found.left_out:
            remarks.append(f"broken already and left out: {_listed(found.left_out, _MOST_IN_A_CELL)}")
        ttc_mw = 0.0 if found.shift_mw is None else max(0.0, flow_mw + found.shift_mw)
        ttcs[crossing] = _Ttc(ttc_mw, found.limit, flow_mw, "; ".join(remarks))
    if closed := [arrow(crossing) for crossing, ttc in ttcs.items() if ttc.mw == 0]:
        network.notes.append(f"No exchange over AC lines is secure across {', '.join(closed)}.")
    return ttcs


def _listed(limits: list[Limit], most: int) -> str:
    names = ", ".join(map(str, limits[:most]))
    return f"{names} and {len(limits) - most} more" if len(limits) > most else names


def _link_ratings_mw(network: Network) -> dict[Crossing, float]:
    ratings_mw: dict[Crossing, float] = {}
    for line in network.hvdc_lines():
        a, b = network.injections.loc[line.converters, "zone"]
        for crossing in ((a, b), (b, a)) if a != b else ():
            ratings_mw[crossing] = ratings_mw.get(crossing, 0) + line.rating_mw
    return ratings_mw


def _check_crossings(
    study: StudySettings, observations: pd.DataFrame | None, crossings: list[Crossing], network: Network
) -> None:
    known = list(map(arrow, crossings))
    observed = [] if observations is None else [name for name in observations["name"].unique() if ">" in name]
    named = {"allocated": [arrow((each.from_zone, each.to_zone)) for each in study.allocated], "name": observed}
    for field, names in named.items():
        for name in names:
            if name not in known and name not in network.branch_index:
                raise refuse(f"{quoted(name)} is no border's direction", f"Use one of {', '.join(known)}.", field=field)
    if observations is not None and not set(observed) & set(known):
        network.notes.append(f"--flows names no border, as {known[0]} would, so every TRM is a share of its TTC.")


def _trm_mw(
    crossing: Crossing, ac_mw: float, study: StudySettings, observations: pd.DataFrame | None, network: Network
) -> float:
    """A percentile of observed less forecast flow where that is given for the border, and else a share."""
    if observations is not None:
        signs = observations["name"].map({arrow(crossing): 1, arrow((crossing[1], crossing[0])): -1})
        errors_mw = np.asarray((signs * observations["error_mw"]).dropna(), dtype=float)
        if len(errors_mw):
            note_if_few(network, "-".join(sorted(crossing)), errors_mw)
            return reliability_margin_mw(errors_mw, study.trm_percentile)
    return study.trm_share * ac_mw
