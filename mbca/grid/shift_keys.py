"""Find each zone's shift key strategy from pairs of forecast and observed models.

The methodology asks for the strategies that leave the least reliability margin, by a norm that it does not give.
Ours is the mean of FRM over Fmax, on the significant branches in both directions and without contingencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mbca.grid.hubs import hubs_of, zone_key
from mbca.grid.monitored import monitored_branches
from mbca.grid.network import Network
from mbca.grid.study import StudySettings
from mbca.market.days import Floats
from mbca.market.errors import refuse
from mbca.market.topology import Topology

STRATEGIES = range(9)
_EQUALLY_GOOD = 1e-7
Choice = dict[str, int]
"""A strategy for each zone."""


@dataclass(frozen=True, eq=False)
class Pair:
    """The series are by branch, in shares of its Fmax."""

    change: "pd.Series[float]"  # from the forecast flow to the observed, less what HVDC links explain
    predicted: dict[tuple[str, int], "pd.Series[float]"]  # what a zone's change explains under a strategy


def pair_of(forecast: Network, observed: Network, study: StudySettings, topology: Topology) -> Pair:
    hubs = hubs_of(forecast, study, topology)
    observed_hubs = hubs_of(observed, study, topology)
    if hubs.names != observed_hubs.names:
        problem = f"its zones are {', '.join(observed_hubs.names)}, but the forecast's are {', '.join(hubs.names)}"
        raise refuse(problem, "Pair models of the same grid.", observed.name)
    moved_mw = observed_hubs.net_position_mw - hubs.net_position_mw
    candidates = {
        (zone, strategy): key
        for zone in hubs.keys
        if zone in forecast.zones
        for strategy in STRATEGIES
        if len(key := zone_key(forecast, study, hubs.virtual_zones, zone, strategy))
    }
    keys = hubs.keys | {f"{zone} {strategy}": key for (zone, strategy), key in candidates.items()}
    branches = forecast.branches
    ptdf = pd.DataFrame(next(forecast.sensitivities(keys, {})).ptdf, branches.index, list(keys))

    is_significant = (branches["zone1"] != branches["zone2"]) | (
        np.ptp(ptdf[list(hubs.keys)], axis=1) >= study.significance
    )
    is_counted = is_significant & branches.index.isin(monitored_branches(forecast, study))
    fmax_mw = branches["fmax"].where(is_counted & (branches["fmax"] > 0))
    links = [hub for hub in hubs.keys if hub not in forecast.zones]
    change_mw = observed.branches["flow_mw"] - branches["flow_mw"] - ptdf[links] @ moved_mw[links]
    predicted = {
        (zone, strategy): ptdf[f"{zone} {strategy}"] * moved_mw[zone] / fmax_mw for zone, strategy in candidates
    }
    return Pair((change_mw / fmax_mw).dropna(), predicted)


class Ranking:
    """A strategy counts only if it finds a unit in every forecast."""

    def __init__(self, pairs: Sequence[Pair], study: StudySettings) -> None:
        self._percentile = study.frm_percentile
        changes = pd.DataFrame([pair.change for pair in pairs])
        if changes.columns.empty:
            raise refuse("no monitored branch is in both models of any pair", "Pair models with the same ids.")
        self._changes = changes.to_numpy()  # [pair, branch]; NaN where a pair lacks the branch
        possible = sorted(set.intersection(*(set(pair.predicted) for pair in pairs)))
        self._predicted = {
            each: np.array([pair.predicted[each].reindex(changes.columns) for pair in pairs]) for each in possible
        }
        zones = sorted({zone for zone, _ in possible})
        self._strategies = {zone: [strategy for of, strategy in possible if of == zone] for zone in zones}
        self.present: Choice = {zone: study.shift_keys.get(zone, study.shift_key) for zone in zones}

    def margin_share(self, choice: Choice) -> float:
        errors: Floats = self._changes - sum(self._predicted[each] for each in choice.items())
        percentile = np.nanpercentile if np.isnan(errors).any() else np.percentile
        low, high = percentile(errors, [100 - self._percentile, self._percentile], axis=0)
        return float((np.maximum(0, high) + np.maximum(0, -low)).mean() / 2)

    def best(self) -> Choice:
        """The best of several searches: from the study's own strategies, and from each strategy in all zones."""
        best = self._improved(self.present)
        for strategy in STRATEGIES:
            start = {
                zone: strategy if strategy in own else self.present[zone] for zone, own in self._strategies.items()
            }
            best = self._better_of(best, self._improved(start))
        return best

    def _improved(self, choice: Choice) -> Choice:
        """Change one zone at a time, until no such change helps."""
        before = None
        while choice != before:
            before = choice
            for zone, strategies in self._strategies.items():
                for strategy in strategies:
                    choice = self._better_of(choice, choice | {zone: strategy})
        return choice

    def _better_of(self, held: Choice, other: Choice) -> Choice:
        return other if self.margin_share(other) < self.margin_share(held) - _EQUALLY_GOOD else held

    def table(self, chosen: Choice) -> pd.DataFrame:
        """Each zone's strategies from best to worst, with the other zones at their chosen ones."""
        rows = [
            (zone, strategy, round(self.margin_share(chosen | {zone: strategy}), 6), strategy == chosen[zone])
            for zone, strategies in self._strategies.items()
            for strategy in strategies
        ]
        table = pd.DataFrame(rows, columns=["zone", "strategy", "margin_share", "chosen"])
        return table.sort_values(["zone", "margin_share", "chosen"], ascending=[True, True, False], ignore_index=True)
