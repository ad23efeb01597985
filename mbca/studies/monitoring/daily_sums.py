"""What monitoring needs of each day, worked out once, so that a long period only adds up."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.formats.jao.data_sets import SHADOW_PRICES
from mbca.market.days import Floats
from mbca.market.result import RESERVATIONS
from mbca.market.rules import MarkupRule
from mbca.market.tables import NTC
from mbca.market.topology import Topology
from mbca.monitoring.accuracy import DayErrors, published_errors
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.economics import dayahead_costs
from mbca.monitoring.rises import rises_of
from mbca.monitoring.shadow_prices import cost_at_shadow_prices
from mbca.store import data_sets, runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.reservation_costs import reservation_costs

COST_COLUMNS = ["reserved_mwh", "raised_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur"]


@dataclass(frozen=True, eq=False)
class RunSums:
    """A run beside its day's prices."""

    costs: Floats  # [crossing of the forecaster, one of COST_COLUMNS]; NaN where closed or not known
    realised_eur: float
    actual_sha256: str | None  # None while the actual values are unknown
    errors: DayErrors | None  # of the forecast that it used
    shadow_price_cost_eur: float
    rises: pd.DataFrame | None
    has_reserved: bool
    rule: MarkupRule


class _RunKey(NamedTuple):
    day: date
    run_id: int
    published_at: int  # as a restored database gives an id out again
    shadow_prices_sha256: str | None


class _ShadowPricesKey(NamedTuple):
    day: date
    sha256: str


@dataclass(frozen=True, eq=False)
class DailySums:
    """It serves one history of prices and mark-ups. When that changes, `before` keeps what still holds."""

    errors: dict[date, DayErrors] = field(default_factory=dict)
    _runs: dict[_RunKey, RunSums] = field(default_factory=dict)
    _reservation_costs: dict[_ShadowPricesKey, Floats] = field(default_factory=dict)

    def before(self, end: date) -> "DailySums":
        # Copied first, as another thread may be adding to them.
        return DailySums(
            {day: errors for day, errors in self.errors.copy().items() if day < end},
            {key: sums for key, sums in self._runs.copy().items() if key.day < end},
            self._reservation_costs.copy(),
        )

    def reservation_costs(self, store: Store, topology: Topology, first: date, last: date) -> dict[date, Floats]:
        """For each day with shadow prices, EUR/MWh as [crossing, quarter-hour]."""
        found = {}
        for day, sha256 in data_sets.digests(store, SHADOW_PRICES, first, last).items():
            key = _ShadowPricesKey(day, sha256)
            if key not in self._reservation_costs:
                self._reservation_costs[key] = reservation_costs(store, topology, day, day)[day]
            found[day] = self._reservation_costs[key]
        return found

    def of_run(self, store: Store, topology: Topology, forecaster: Forecaster, run: Run) -> RunSums:
        shadow_prices_sha256 = data_sets.digests(store, SHADOW_PRICES, run.day, run.day).get(run.day)
        key = _RunKey(run.day, run.id, run.published_at, shadow_prices_sha256)
        if key not in self._runs:
            shadow_costs = self.reservation_costs(store, topology, run.day, run.day).get(run.day)
            self._runs[key] = _run_sums(store, forecaster, run, shadow_costs)
        return self._runs[key]


def _run_sums(store: Store, forecaster: Forecaster, run: Run, shadow_costs: Floats | None) -> RunSums:
    settings = run.settings
    reservations = runs.result_table(store, run, RESERVATIONS)
    costs = dayahead_costs(reservations, forecaster.history, run.day).set_index(["from_zone", "to_zone"])
    actual = ActualValues.if_known(forecaster.history, run.day, settings.market.open_crossings)
    rises = None
    if run.summary.raised_mwh:
        ntc = runs.input_table(store, run, NTC.name)
        rises = rises_of(str(run.day), runs.result(store, run), ntc, settings.auction)
    return RunSums(
        costs=costs.reindex(forecaster.crossings)[COST_COLUMNS].to_numpy(dtype=float),
        realised_eur=float(costs["realised_dayahead_cost_eur"].sum()) if actual else np.nan,
        actual_sha256=actual.sha256() if actual else None,
        errors=published_errors(forecaster, run.day, runs.input_table(store, run, runs.FORECAST), settings.forecast),
        shadow_price_cost_eur=cost_at_shadow_prices(reservations, forecaster.crossings, run.day, shadow_costs),
        rises=rises,
        has_reserved=bool(reservations["reserved_mw"].any()),
        rule=settings.forecast,
    )
