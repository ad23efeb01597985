"""Every day's mark-ups, kept in step with a database that grows."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.market.days import LAST_YEAR, ONE_DAY, day_start
from mbca.market.prices import PriceHistory
from mbca.market.tables import PRICES, joined
from mbca.operations.forecasting import stored_forecaster
from mbca.settings import Settings
from mbca.store import inputs, runs
from mbca.store.database import Store

_LAST_DAY = date(LAST_YEAR, 12, 31)


@dataclass(frozen=True)
class State:
    """What the mark-ups depend on. Both parts only grow."""

    price_import: int
    published_days: frozenset[date]

    @classmethod
    def of(cls, store: Store) -> "State":
        return cls(inputs.last_import(store, PRICES.name), frozenset(runs.published_markup_days(store)))

    def follows(self, other: "State") -> bool:
        return self.price_import >= other.price_import and self.published_days >= other.published_days


@dataclass(frozen=True, eq=False)
class Replay:
    state: State
    forecaster: Forecaster
    days: tuple[date, date] | None
    markups: pd.DataFrame

    def between(self, first: date, last: date) -> pd.DataFrame:
        if self.days is None:
            return self.markups
        count = len(self.forecaster.crossings)  # rows for each day
        start, end = (max(0, (day - self.days[0]).days) * count for day in (first, last + ONE_DAY))
        return self.markups.iloc[start:end]


def replayed(store: Store, settings: Settings, state: State, earlier: Replay | None = None) -> Replay:
    """With an earlier replay, only the days that have changed since are read and replayed."""
    if earlier is None or earlier.days is None or not state.follows(earlier.state):
        return _from_the_start(state, stored_forecaster(store, settings, _LAST_DAY))
    forecaster, stale = earlier.forecaster, earlier.days[1] + ONE_DAY
    if repriced := inputs.first_day_imported_since(store, PRICES.name, earlier.state.price_import):
        later = PriceHistory(inputs.load_prices(store, day_start(repriced)), settings.market.zones)
        forecaster = replace(forecaster, history=forecaster.history.updated(later))
        stale = min(stale, repriced + ONE_DAY)
    if new_days := state.published_days - earlier.state.published_days:
        stale = min(stale, *new_days)
    published = runs.published_markups(store, _LAST_DAY, first=stale)
    if (known := forecaster.published) is not None:
        forecaster = replace(forecaster, published=joined([known[known["day"] < str(stale)], published]))
    days = forecaster.known_days()
    if days is None or stale <= earlier.days[0]:
        return _from_the_start(state, forecaster)
    parts = [earlier.between(days[0], stale - ONE_DAY)]
    if stale <= days[1]:
        # The last day that stands is handed over as published, so that the path goes on from it.
        anchor = earlier.between(stale - ONE_DAY, stale - ONE_DAY)[published.columns]
        parts.append(replace(forecaster, published=joined([anchor, published])).markups(stale, days[1]))
    return Replay(state, forecaster, days, joined(parts))


def _from_the_start(state: State, forecaster: Forecaster) -> Replay:
    days = forecaster.known_days()
    return Replay(state, forecaster, days, forecaster.markups(*days) if days else pd.DataFrame())
