"""Which outages are studied, and how each branch is loaded under them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mbca.grid.hubs import Hubs
from mbca.grid.network import Network
from mbca.grid.study import Study
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse

_SHIFT_MW = 1_000  # weighs an outage's effect on the PTDFs against its effect on the flow
_NOTICEABLE_MW = 10


class Loading(NamedTuple):
    """Zone-to-slack PTDFs and the reference flow, in the base case (None) or under an outage."""

    case: str | None
    ptdf: Floats
    flow_mw: float


def _outages(network: Network, study: Study) -> dict[str, list[str]]:
    if study.contingencies is None:
        singles, lifelines = list(network.position) if study.outages_per_cne else [], network.lifelines()
        if splitting := [name for name in singles if name in lifelines]:
            network.notes.append(f"These outages split the grid, and are not studied: {', '.join(splitting)}.")
        return {name: [name] for name in singles if name not in lifelines}
    outages = {
        name: network.known(branches, network.branches, f"contingencies.{name}")
        for name, branches in study.contingencies.items()
    }
    for name, branches in outages.items():
        if network.splits(branches):
            problem = f"the contingency {quoted(name)} splits the grid"
            raise refuse(problem, "Remove it from the study.", network.name, field="contingencies")
    return outages


def _slack(network: Network, hubs: Hubs, study: Study) -> int:
    zone = study.slack_zone or max(zone for zone in network.zones if zone in hubs.keys)
    if zone not in hubs.keys:
        problem = f"{quoted(zone)} is no zone of the main synchronous area"
        raise refuse(problem, "Choose another.", network.name, field="slack_zone")
    return list(hubs.keys).index(zone)


class Loadings:
    """Every branch under every outage would not fit in memory, so each keeps only the outages it is studied under."""

    def __init__(self, network: Network, hubs: Hubs, study: Study, progress: Callable[[str], None]) -> None:
        self._network, slack, outages = network, _slack(network, hubs, study), _outages(network, study)
        names, named = network.branches.index, study.contingencies is not None
        monitored = names.isin(names if study.cnes is None else network.known(study.cnes, network.branches, "cnes"))
        places, wanted = list(map(hubs.names.index, hubs.keys)), {None, *(c.contingency for c in study.combined)}
        self._whole: dict[str | None, tuple[Floats, Floats]] = {}
        self._kept: list[list[tuple[float, Loading]]] = [[] for _ in names]
        to_beat = np.full(len(names), -np.inf if named else _NOTICEABLE_MW - 1e-6)
        for done, (case, spread, flows) in enumerate(network.sensitivities(hubs.keys, outages)):
            ptdf = np.zeros((len(names), len(hubs.names)))
            ptdf[:, places] = spread - spread[:, [slack]]
            if case in wanted:
                self._whole[case] = ptdf, flows
            if case is None:
                continue
            progress(f"Studying outage {done} of {len(outages)}")
            base_ptdf, base_flows = self._whole[None]
            effect = np.maximum(np.ptp(ptdf - base_ptdf, axis=1) * _SHIFT_MW, abs(flows - base_flows)).round(3)
            effect[[network.position[name] for name in outages[case]]] = -np.inf
            for index in np.flatnonzero(monitored & (effect > to_beat)):
                kept = self._kept[index]
                kept.append((effect[index], Loading(case, ptdf[index].copy(), flows[index])))
                if not named:
                    kept.sort(key=lambda entry: -entry[0])
                    del kept[study.outages_per_cne :]
                    if len(kept) == study.outages_per_cne:
                        to_beat[index] = kept[-1][0]

    def of_branch(self, name: str) -> list[Loading]:
        """The base case; then the study's contingencies, or else the outages that change this branch most."""
        index, (ptdf, flows) = self._network.position[name], self._whole[None]
        return [Loading(None, ptdf[index], flows[index]), *(loading for _, loading in self._kept[index])]

    def of_sum(self, factors: Floats, case: str | None = None) -> Loading:
        """`factors` say how much of each branch's flow counts."""
        if case not in self._whole:
            problem = f"there is no contingency {quoted(case)}"
            raise refuse(problem, "Name it under [contingencies].", self._network.name, field="combined")
        ptdf, flows = self._whole[case]
        return Loading(case, factors @ ptdf, float(factors @ flows))
