"""Which variant won, by how much, and whether that exceeds the uncertainty. The first variant is the baseline."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.monitoring.savings import Saving, saving_over
from mbca.monitoring.sentences import studies as said
from mbca.studies.variants import Variant, differences


class _Row(NamedTuple):
    variant: str
    differs_by: str
    saving_eur: float
    saving_low_eur: float
    saving_high_eur: float
    solver_uncertainty_eur: float
    regret_change_share: float
    verdict: str


class Contest:
    """The variants' costs at actual values, with any shortfall at its stated price."""

    def __init__(self, variants: Sequence[Variant], days: pd.DataFrame, shortfall_eur_per_mw_h: float) -> None:
        self._variants = variants
        self._baseline = variants[0]
        self._shortfall_eur_per_mw_h = shortfall_eur_per_mw_h
        self._days = [date.fromisoformat(day) for day in days["day"].unique()]
        days = days.assign(cost_eur=days["total_cost_eur"] + shortfall_eur_per_mw_h * days["shortfall_mwh"])
        self._by_variant = {variant.name: days[days["variant"] == variant.name] for variant in variants}

    def table(self) -> pd.DataFrame:
        """Each other variant against the baseline. Without cleared days, it has no rows."""
        rows = [self._row(variant) for variant in self._variants[1:]] if self._days else []
        return pd.DataFrame(rows, columns=list(_Row._fields))

    def findings(self) -> list[str]:
        """How the variants differ; and, if days were cleared, the cheapest against the next cheapest."""
        by_name = {variant.name: self._differences(variant) for variant in self._variants[1:]}
        sentences = list(said.variants(self._baseline.name, by_name))
        if self._days and len(self._variants) > 1:
            winner, second, *_ = sorted(self._variants, key=lambda variant: self._sum(variant, "cost_eur"))
            more_shortfall_mwh = self._sum(winner, "shortfall_mwh") - self._sum(second, "shortfall_mwh")
            saving = self._saving(winner, second)
            lead = said.Lead(winner.name, second.name, saving, more_shortfall_mwh, self._shortfall_eur_per_mw_h)
            sentences.append(" ".join(said.winner(lead)))
        return sentences

    def _differences(self, variant: Variant) -> str:
        return differences(variant.keys, self._baseline.keys) or "nothing that decides the cost"

    def _sum(self, variant: Variant, column: str) -> float:
        return float(self._by_variant[variant.name][column].sum())

    def _saving(self, variant: Variant, against: Variant) -> Saving:
        own = self._by_variant[variant.name]
        other = self._by_variant[against.name]
        saved_eur = other["cost_eur"].to_numpy() - own["cost_eur"].to_numpy()
        gaps_eur = np.maximum(own["own_gap_eur"].to_numpy(), other["own_gap_eur"].to_numpy())
        return saving_over(self._days, saved_eur, float(gaps_eur.sum()))

    def _row(self, variant: Variant) -> _Row:
        saving = self._saving(variant, self._baseline)
        baseline_regret_eur = self._sum(self._baseline, "regret_eur")
        regret_change = self._sum(variant, "regret_eur") / baseline_regret_eur - 1 if baseline_regret_eur else np.nan
        return _Row(
            variant=variant.name,
            differs_by=self._differences(variant),
            saving_eur=saving.total_eur,
            saving_low_eur=saving.low_eur,
            saving_high_eur=saving.high_eur,
            solver_uncertainty_eur=saving.solver_uncertainty_eur,
            regret_change_share=round(regret_change, 4),
            verdict=saving.verdict,
        )
