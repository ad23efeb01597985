"""The limits that an AC load flow breaks, in the base case and under each contingency."""

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.grid.library import pypowsybl, quietly
from mbca.grid.monitored import contingencies, monitored_branches
from mbca.grid.network import Network
from mbca.grid.ratings import at_both_ends
from mbca.grid.study import StudySettings
from mbca.market.days import Floats
from mbca.market.errors import MbcaError, quoted, refuse, suggestion

BASE_CASE = ""


class TransferStop(StrEnum):
    """What ends a transfer."""

    RATING = "rating"
    VOLTAGE = "voltage"
    DYNAMIC = "dynamic limit"
    NO_SOLUTION = "no load flow"
    GENERATION = "generation"
    LINK = "HVDC rating"


class Limit(NamedTuple):
    cause: TransferStop
    element: str
    contingency: str = BASE_CASE

    def __str__(self) -> str:
        what = f"{self.cause} of {self.element}" if self.element else self.cause
        return f"{what} without {self.contingency}" if self.contingency else what


Breaches = dict[Limit, float]
"""By how much each is exceeded: in kV for a voltage, and else in MW."""


class Security:
    def __init__(self, network: Network, study: StudySettings) -> None:
        self._network = network
        self._study = study
        branches = network.branches
        self._is_monitored = branches.index.isin(monitored_branches(network, study))
        outages = contingencies(network, study)
        self._cases = pd.Index([BASE_CASE, *outages])
        self._combined = [(combined, network.factors_of(combined)) for combined in study.combined]
        for combined in study.combined:
            if combined.contingency not in (None, *outages):
                problem = f"there is no contingency {quoted(combined.contingency)}"
                raise refuse(problem, "Name it under [contingencies].", network.name, field="combined")
        by_id = branches.set_index("id")
        self._ratings = {
            kind: at_both_ends(network.limits, kind, by_id) for kind in ("CURRENT", "APPARENT_POWER", "ACTIVE_POWER")
        }
        self._remedial_mw = self._remedial_margins_mw()
        self._voltage_bands_kv = self._voltage_bands()
        self._analysis = pypowsybl().security.create_analysis()
        for name, lost in outages.items():
            self._analysis.add_multiple_elements_contingency(branches["id"][lost].tolist(), name)
        self._analysis.add_monitored_elements(
            branch_ids=branches["id"].tolist(), voltage_level_ids=self._voltage_bands_kv.index.tolist()
        )

    def _voltage_bands(self) -> pd.DataFrame:
        """The model's own limits, and the study's where it has none. A transformer's star point is no real bus."""
        levels = self._network.model.get_voltage_levels()
        levels = levels[~levels.index.str.endswith("-Star-VL")]
        low_kv = levels["low_voltage_limit"].fillna(self._study.min_voltage_pu * levels["nominal_v"])
        high_kv = levels["high_voltage_limit"].fillna(self._study.max_voltage_pu * levels["nominal_v"])
        return pd.DataFrame({"low": low_kv, "high": high_kv})

    def _remedial_margins_mw(self) -> Floats:
        """As [way, case, branch], for flows from the first end and from the second."""
        network = self._network
        margins_mw = np.zeros((2, len(self._cases), len(network.branches)))
        for action in self._study.remedial_actions:
            if action.cnec in network.branch_index:
                margins_mw[:, :, network.branch_index[action.cnec]] += action.mw
                continue
            if any(action.cnec == combined.name for combined in self._study.combined):
                continue
            directed, _, case = action.cnec.partition(" / ")
            branch, _, way = directed.rpartition(" ")
            if branch not in network.branch_index or way not in ("direct", "opposite") or case not in self._cases:
                remedy = f"{suggestion(action.cnec, list(network.branch_index))}Use a name from the domain."
                raise refuse(f"no CNEC or CNE is named {quoted(action.cnec)}", remedy, field="remedial_actions")
            margins_mw[int(way == "opposite"), self._cases.get_loc(case), network.branch_index[branch]] += action.mw
        return margins_mw

    def breaches(self) -> Breaches:
        """At the network's present set points."""
        result = self._run()
        if not _has_converged(result.pre_contingency_result):
            return {Limit(TransferStop.NO_SOLUTION, ""): np.inf}
        found = {
            Limit(TransferStop.NO_SOLUTION, "", name): np.inf
            for name, outcome in result.post_contingency_results.items()
            if not _has_converged(outcome)
        }
        flows = self._by_case_and_branch(result.branch_results)
        return found | self._overloads(flows) | self._dynamic_breaches(flows["p1"]) | self._voltage_breaches(result)

    def base_flows_mw(self) -> Floats:
        """Each branch's, midway between its ends."""
        result = self._run()
        if not _has_converged(result.pre_contingency_result):
            raise refuse("the AC load flow does not converge", "Correct the model.", self._network.name)
        flows = self._by_case_and_branch(result.branch_results)
        return np.asarray((flows["p1"][0] - flows["p2"][0]) / 2)

    def _run(self) -> Any:
        try:
            with quietly():
                return self._analysis.run_ac(self._network.model, self._network.parameters)
        except pypowsybl().PyPowsyblError as error:
            raise MbcaError(f"{self._network.name}: the security analysis failed: {error}") from None

    def _by_case_and_branch(self, results: pd.DataFrame) -> dict[str, Floats]:
        """Each figure of the branches' ends. It is 0 for a lost branch, and where a case has no solution."""
        case = self._cases.get_indexer(results.index.get_level_values("contingency_id"))
        branch = pd.Index(self._network.branches["id"]).get_indexer(results.index.get_level_values("branch_id"))
        figures = {}
        for column in ("p1", "q1", "i1", "p2", "q2", "i2"):
            figures[column] = np.zeros((len(self._cases), len(self._network.branches)))
            figures[column][case, branch] = results[column].fillna(0)
        return figures

    def _overloads(self, flows: dict[str, Floats]) -> Breaches:
        loaded_share = np.zeros_like(flows["p1"])
        for position, end in enumerate("12"):
            active_mw = flows[f"p{end}"]
            loadings = {
                "CURRENT": flows[f"i{end}"],
                "APPARENT_POWER": np.hypot(active_mw, flows[f"q{end}"]),
                "ACTIVE_POWER": abs(active_mw),
            }
            for kind, loading in loadings.items():
                loaded_share = np.maximum(loaded_share, loading / np.maximum(1e-9, self._ratings[kind][position]))
        branches = self._network.branches
        fmax_mw = np.where(self._is_monitored, branches["fmax"], 0)
        remedial_mw = np.where(flows["p1"] >= 0, *self._remedial_mw)
        excess_mw = (loaded_share - 1) * fmax_mw - remedial_mw
        return {
            Limit(TransferStop.RATING, branches.index[branch], self._cases[case]): excess_mw[case, branch]
            for case, branch in np.argwhere(excess_mw > 0)
        }

    def _dynamic_breaches(self, flows_mw: Floats) -> Breaches:
        found = {}
        for combined, factors in self._combined:
            case = combined.contingency or BASE_CASE
            remedial_mw = sum(action.mw for action in self._study.remedial_actions if action.cnec == combined.name)
            excess_mw = float(flows_mw[self._cases.get_loc(case)] @ factors) - combined.fmax_mw - remedial_mw
            if excess_mw > 0:
                found[Limit(TransferStop.DYNAMIC, combined.name, case)] = excess_mw
        return found

    def _voltage_breaches(self, result: Any) -> Breaches:
        buses = result.bus_results.reset_index()
        bands = self._voltage_bands_kv.loc[buses["voltage_level_id"]]
        voltage_kv = buses["v_mag"].to_numpy()
        buses["excess_kv"] = np.maximum(bands["low"].to_numpy() - voltage_kv, voltage_kv - bands["high"].to_numpy())
        worst = buses[buses["excess_kv"] > 0].groupby(["voltage_level_id", "contingency_id"])["excess_kv"].max()
        return {
            Limit(TransferStop.VOLTAGE, level.strip(), case): excess_kv for (level, case), excess_kv in worst.items()
        }


def _has_converged(outcome: Any) -> bool:
    return bool(outcome.status.name in ("CONVERGED", "NO_IMPACT"))
