"""Which outages are studied, and how each branch is loaded under them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mbca.grid.hubs import Hubs
from mbca.grid.network import Network, Sensitivities
from mbca.grid.study import Study
from mbca.market.days import Flags, Floats
from mbca.market.errors import quoted, refuse

_SHIFT_MW = 1_000  # weighs an outage's effect on the PTDFs against its effect on the flow
_NOTICEABLE_MW = 10


class Loading(NamedTuple):
    """Zone-to-slack PTDFs and the reference flow, in the base case (None) or under an outage."""

    outage: str | None
    ptdf: Floats
    flow_mw: float


class _Studied(NamedTuple):
    effect_mw: float  # how much the outage changes the branch
    loading: Loading


class Loadings:
    """Each branch's loading in the base case, and under the outages that it is studied under.

    Every branch under every outage would not fit in memory, so the others are dropped as they come.
    """

    def __init__(self, network: Network, hubs: Hubs, study: Study, progress: Callable[[str], None]) -> None:
        self._network = network
        self._hubs = hubs
        self._study = study
        self._slack = _slack_index(network, hubs, study)
        if study.contingencies is None:
            self._outages = _single_outages(network, study)
        else:
            self._outages = _contingencies(network, study.contingencies)
        self._monitored = _monitored(network, study)
        self._studied: list[list[_Studied]] = [[] for _ in network.branches.index]
        least_effect_mw = _NOTICEABLE_MW - 1e-6 if study.contingencies is None else -np.inf
        self._effect_to_beat_mw = np.full(len(network.branches), least_effect_mw)
        self._of_all_branches: dict[str | None, Sensitivities] = {}
        self._calculate(progress)

    def _calculate(self, progress: Callable[[str], None]) -> None:
        needed_whole = {None, *(combined.contingency for combined in self._study.combined)}
        for done, to_spread_slack in enumerate(self._network.sensitivities(self._hubs.keys, self._outages)):
            case = self._to_slack_zone(to_spread_slack)
            if case.outage in needed_whole:
                self._of_all_branches[case.outage] = case
            if case.outage is not None:
                progress(f"Studying outage {done} of {len(self._outages)}")
                self._keep_where_it_matters(case, self._outages[case.outage])

    def _to_slack_zone(self, case: Sensitivities) -> Sensitivities:
        """The same case with PTDFs to the slack zone, and zeros for the hubs outside the main synchronous area."""
        ptdf = np.zeros((len(self._network.branches), len(self._hubs.names)))
        in_main = [self._hubs.names.index(hub) for hub in self._hubs.keys]
        ptdf[:, in_main] = case.ptdf - case.ptdf[:, [self._slack]]
        return case._replace(ptdf=ptdf)

    def _keep_where_it_matters(self, case: Sensitivities, lost_branches: list[str]) -> None:
        base = self._of_all_branches[None]
        by_ptdf_mw = np.ptp(case.ptdf - base.ptdf, axis=1) * _SHIFT_MW
        effect_mw = np.maximum(by_ptdf_mw, abs(case.flows_mw - base.flows_mw)).round(3)
        effect_mw[[self._network.branch_index[name] for name in lost_branches]] = -np.inf
        for branch in np.flatnonzero(self._monitored & (effect_mw > self._effect_to_beat_mw)).tolist():
            loading = Loading(case.outage, case.ptdf[branch].copy(), case.flows_mw[branch])
            self._studied[branch].append(_Studied(effect_mw[branch], loading))
            if self._study.contingencies is None:
                self._keep_only_the_worst(branch)

    def _keep_only_the_worst(self, branch: int) -> None:
        studied = self._studied[branch]
        studied.sort(key=lambda entry: -entry.effect_mw)
        del studied[self._study.outages_per_cne :]
        if len(studied) == self._study.outages_per_cne:
            self._effect_to_beat_mw[branch] = studied[-1].effect_mw

    def of_branch(self, name: str) -> list[Loading]:
        """The base case; then the study's contingencies, or else the outages that change this branch most."""
        branch = self._network.branch_index[name]
        base = self._of_all_branches[None]
        under_outages = [entry.loading for entry in self._studied[branch]]
        return [Loading(None, base.ptdf[branch], base.flows_mw[branch]), *under_outages]

    def of_sum(self, factors: Floats, outage: str | None = None) -> Loading:
        """The loading of several branches together. `factors` say how much of each branch's flow counts."""
        if outage not in self._of_all_branches:
            problem = f"there is no contingency {quoted(outage)}"
            raise refuse(problem, "Name it under [contingencies].", self._network.name, field="combined")
        case = self._of_all_branches[outage]
        return Loading(outage, factors @ case.ptdf, float(factors @ case.flows_mw))


def _single_outages(network: Network, study: Study) -> dict[str, list[str]]:
    """The loss of each branch that the grid can do without."""
    if not study.outages_per_cne:
        return {}
    lifelines = network.lifelines()
    if splitting := [name for name in network.branch_index if name in lifelines]:
        network.notes.append(f"These outages split the grid, and are not studied: {', '.join(splitting)}.")
    return {name: [name] for name in network.branch_index if name not in lifelines}


def _contingencies(network: Network, given: dict[str, list[str]]) -> dict[str, list[str]]:
    """The branches that are lost in each of the study's contingencies."""
    outages = {
        name: network.checked_ids(branches, network.branches, f"contingencies.{name}")
        for name, branches in given.items()
    }
    for name, branches in outages.items():
        if network.splits(branches):
            problem = f"the contingency {quoted(name)} splits the grid"
            raise refuse(problem, "Remove it from the study.", network.name, field="contingencies")
    return outages


def _monitored(network: Network, study: Study) -> Flags:
    if study.cnes is None:
        return np.ones(len(network.branches), dtype=bool)
    return network.branches.index.isin(network.checked_ids(study.cnes, network.branches, "cnes"))


def _slack_index(network: Network, hubs: Hubs, study: Study) -> int:
    """The slack zone's place among the hubs that have shift keys."""
    zone = study.slack_zone or max(zone for zone in network.zones if zone in hubs.keys)
    if zone not in hubs.keys:
        problem = f"{quoted(zone)} is no zone of the main synchronous area"
        raise refuse(problem, "Choose another.", network.name, field="slack_zone")
    return list(hubs.keys).index(zone)
