"""Which outages are studied, and how each branch is loaded under them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mbca.grid.hubs import Hubs
from mbca.grid.monitored import contingencies, monitored_branches
from mbca.grid.network import Network, Sensitivities
from mbca.grid.outage_factors import OutageFactors, outage_factors
from mbca.grid.study import StudySettings
from mbca.market.days import Floats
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

    def __init__(self, network: Network, hubs: Hubs, study: StudySettings, progress: Callable[[str], None]) -> None:
        self._network = network
        self._hubs = hubs
        self._study = study
        self._slack = _slack_index(network, hubs, study)
        self._outages = contingencies(network, study)
        self.monitored = monitored_branches(network, study)
        self._is_monitored = network.branches.index.isin(self.monitored)
        self._studied: list[list[_Studied]] = [[] for _ in network.branches.index]
        least_effect_mw = _NOTICEABLE_MW - 1e-6 if study.contingencies is None else -np.inf
        self._effect_to_beat_mw = np.full(len(network.branches), least_effect_mw)
        self._of_all_branches: dict[str | None, Sensitivities] = {}
        self._calculate(progress)

    def _calculate(self, progress: Callable[[str], None]) -> None:
        network = self._network
        keys = self._hubs.keys
        base = next(network.sensitivities(keys, {}))
        self._of_all_branches[None] = self._to_slack_zone(base)
        needed_whole = {combined.contingency for combined in self._study.combined}
        unscreened = self._outages
        if self._study.contingencies is None and self._outages:
            if factors := outage_factors(network, keys, base):
                self._screen(factors, progress)
                unscreened = {name: lost for name, lost in self._outages.items() if name in needed_whole}
            else:
                network.notes.append(
                    "Its outages could not be screened, so each was calculated in full, which is slow."
                )
        if not unscreened:
            return
        for done, to_spread_slack in enumerate(network.sensitivities(keys, unscreened)):
            case = self._to_slack_zone(to_spread_slack)
            if case.outage in needed_whole:
                self._of_all_branches[case.outage] = case
            if case.outage is not None and unscreened is self._outages:
                progress(f"Studying outage {done} of {len(self._outages)}")
                self._keep_where_it_matters(case, self._outages[case.outage])

    def _screen(self, factors: OutageFactors, progress: Callable[[str], None]) -> None:
        """A lost branch's loading moves onto the others in fixed shares, so those tell at once where it matters."""
        base = self._of_all_branches[None]
        stake_mw = np.maximum(np.ptp(base.ptdf, axis=1) * _SHIFT_MW, abs(base.flows_mw))
        names = list(self._outages)
        lost_branches = [self._network.branch_index[name] for name in names]
        for done, (name, lost, shares) in enumerate(zip(names, lost_branches, factors.of(lost_branches), strict=True)):
            progress(f"Screening outage {done + 1} of {len(names)}")
            effect_mw = (abs(shares) * stake_mw[lost]).round(3)
            effect_mw[lost] = -np.inf
            for branch in self._where_it_matters(effect_mw):
                ptdf = base.ptdf[branch] + shares[branch] * base.ptdf[lost]
                flow_mw = base.flows_mw[branch] + shares[branch] * base.flows_mw[lost]
                self._keep(branch, _Studied(effect_mw[branch], Loading(name, ptdf, flow_mw)))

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
        for branch in self._where_it_matters(effect_mw):
            loading = Loading(case.outage, case.ptdf[branch].copy(), case.flows_mw[branch])
            self._keep(branch, _Studied(effect_mw[branch], loading))

    def _where_it_matters(self, effect_mw: Floats) -> list[int]:
        return list(np.flatnonzero(self._is_monitored & (effect_mw > self._effect_to_beat_mw)).tolist())

    def _keep(self, branch: int, entry: _Studied) -> None:
        self._studied[branch].append(entry)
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


def _slack_index(network: Network, hubs: Hubs, study: StudySettings) -> int:
    """The slack zone's place among the hubs that have shift keys."""
    zone = study.slack_zone or max(zone for zone in network.zones if zone in hubs.keys)
    if zone not in hubs.keys:
        problem = f"{quoted(zone)} is no zone of the main synchronous area"
        raise refuse(problem, "Choose another.", network.name, field="slack_zone")
    return list(hubs.keys).index(zone)
