"""Each variant's forecast over the period, and the names of the clearings that it is held against."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.forecast.forecaster import DayForecast, Forecaster
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.operations.workspace import Workspace
from mbca.store.database import Store
from mbca.studies.backtest.variants import Variant
from mbca.studies.forecasting import study_forecaster

CLOSED = "closed borders"
FORESIGHT = "perfect foresight"


@dataclass(frozen=True, eq=False)
class Replay:
    variant: Variant
    forecaster: Forecaster
    markups: pd.DataFrame
    foresight_name: str  # of the clearing that its regret is measured against

    def forecast(self, day: date) -> DayForecast:
        return self.forecaster.forecast(day, self.markups[self.markups["day"] == str(day)])


def replay_forecasts(
    workspace: Workspace, store: Store, history: PriceHistory, variants: Sequence[Variant], days: list[date]
) -> list[Replay]:
    replays = []
    for variant in variants:
        workspace.progress(f"Replaying the forecast of {variant.name}")
        forecaster = study_forecaster(store, history, workspace.settings, variant.rule, variant.method)
        markups = forecaster.markups(days[0], days[-1])
        replays.append(Replay(variant, forecaster, markups, _foresight_name(variant, variants)))
    _check_names_are_free(variants)
    return replays


def _foresight_name(variant: Variant, variants: Sequence[Variant]) -> str:
    """Regret is against perfect foresight under the same capacity, so each kind of capacity has its own."""
    if all(variant.has_same_capacity(other) for other in variants):
        return FORESIGHT
    return f"{FORESIGHT} ({variant.capacity}, {variant.auction.share:g}/{variant.auction.scarcity_share:g})"


def _check_names_are_free(variants: Sequence[Variant]) -> None:
    for variant in variants:
        if variant.name == CLOSED or variant.name.startswith(FORESIGHT):
            raise refuse(f"the name {variant.name!r} is taken", "Choose another.")
