"""Every day's mark-ups, kept in step with a database that grows."""

import threading
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.forecast.forecaster import DayRange, Forecaster
from mbca.market.days import LAST_YEAR, ONE_DAY, day_start
from mbca.market.prices import PriceHistory
from mbca.market.rules import EXPECTED
from mbca.market.tables import DRIVERS, PRICES, joined
from mbca.operations.records.forecasting import drivers_between, stored_forecaster
from mbca.settings import Settings
from mbca.store import imports, inputs, markups, runs
from mbca.store.database import Store
from mbca.studies.monitoring import DailySums

_LAST_DAY = date(LAST_YEAR, 12, 31)


@dataclass(frozen=True)
class State:
    """What the mark-ups depend on. All parts only grow."""

    price_import: int
    driver_import: int
    published_days: frozenset[date]
    corrections: int
    latest_run: int  # a day's run fixes its method

    @classmethod
    def of(cls, store: Store) -> "State":
        return cls(
            imports.latest_id(store, PRICES.name),
            imports.latest_id(store, DRIVERS.name),
            frozenset(markups.published_days(store)),
            markups.correction_count(store),
            runs.latest_id(store),
        )

    def follows(self, other: "State") -> bool:
        """Whether a replay can go on from the other's. After a correction, it starts anew."""
        if self.corrections != other.corrections or self.latest_run < other.latest_run:
            return False
        if self.driver_import < other.driver_import:
            return False
        return self.price_import >= other.price_import and self.published_days >= other.published_days


@dataclass(frozen=True, eq=False)
class Replay:
    """The mark-ups of every day that has a forecast, for one state of the database."""

    state: State
    forecaster: Forecaster
    days: DayRange | None
    markups: pd.DataFrame  # in order of day, with a row for each crossing
    sums: DailySums

    def between(self, first: date, last: date) -> pd.DataFrame:
        if self.days is None:
            return self.markups
        rows_per_day = len(self.forecaster.crossings)
        days_before = max(0, (first - self.days.first).days)
        days_through_last = max(0, (last - self.days.first).days + 1)
        return self.markups.iloc[days_before * rows_per_day : days_through_last * rows_per_day]


class ReplayCache:
    """Replays only the mark-ups that new prices or publications change."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._latest: Replay | None = None
        self._previous: Replay | None = None  # kept for readers that began just before the change

    def of(self, store: Store) -> Replay:
        state = State.of(store)
        with self._lock:
            for known in (self._latest, self._previous):
                if known is not None and known.state == state:
                    return known
            new = replayed(store, self._settings, state, earlier=self._latest)
            self._previous = self._latest
            self._latest = new
            return new


def replayed(store: Store, settings: Settings, state: State, earlier: Replay | None = None) -> Replay:
    """The replay for `state`. With an earlier one, only the days that have changed since are read and replayed."""
    if earlier is None or earlier.days is None or not state.follows(earlier.state):
        return _from_the_start(state, stored_forecaster(store, settings, _LAST_DAY))

    first_repriced = imports.first_day_since(store, PRICES.name, earlier.state.price_import)
    newly_published = state.published_days - earlier.state.published_days
    forecaster = replace(earlier.forecaster, published_methods=runs.forecast_methods(store))
    with_other_method = [
        day for day, method in forecaster.published_methods.items() if method != earlier.forecaster.method_of(day)
    ]
    first_stale = min([earlier.days.last + ONE_DAY, *newly_published, *with_other_method])
    if first_repriced:
        first_stale = min(first_stale, first_repriced + ONE_DAY)
        later_prices = PriceHistory(inputs.load_prices(store, day_start(first_repriced)), settings.market.zones)
        forecaster = replace(forecaster, history=forecaster.history.updated(later_prices))
    if EXPECTED in (forecaster.method, *forecaster.published_methods.values()):
        first_redriven = imports.first_day_since(store, DRIVERS.name, earlier.state.driver_import)
        if first_redriven or with_other_method:
            first_stale = min(first_stale, first_redriven or first_stale)
            forecaster = replace(forecaster, drivers=drivers_between(store, settings, None, _LAST_DAY))
    published = markups.published(store, _LAST_DAY, first=first_stale)
    forecaster = _with_published_from(first_stale, published, forecaster)

    days = forecaster.known_days()
    if days is None or first_stale <= earlier.days.first:
        return _from_the_start(state, forecaster)
    last_kept = first_stale - ONE_DAY
    parts = [earlier.between(days.first, last_kept)]
    if first_stale <= days.last:
        # The last day that stands is handed over as published, so that the path goes on from it.
        anchor = earlier.between(last_kept, last_kept)[published.columns]
        anchored = replace(forecaster, published=joined([anchor, published]))
        parts.append(anchored.markups(first_stale, days.last))
    return Replay(state, forecaster, days, joined(parts), earlier.sums.before(last_kept))


def _with_published_from(day: date, published: pd.DataFrame, forecaster: Forecaster) -> Forecaster:
    """The forecaster, with `published` in place of the published mark-ups that it has from `day` on."""
    if forecaster.published is None:
        return forecaster
    kept = forecaster.published[forecaster.published["day"] < str(day)]
    return replace(forecaster, published=joined([kept, published]))


def _from_the_start(state: State, forecaster: Forecaster) -> Replay:
    days = forecaster.known_days()
    path = forecaster.markups(days.first, days.last) if days else pd.DataFrame()
    return Replay(state, forecaster, days, path, DailySums())
