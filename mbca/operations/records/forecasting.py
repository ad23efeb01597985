"""The daily run's forecaster: the method of the settings, on the stored prices and the published mark-ups."""

from datetime import date

import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.market.days import day_end, day_start
from mbca.market.drivers import NO_DRIVERS, DriverHistory
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.rules import EXPECTED
from mbca.market.tables import PRICES
from mbca.operations.records.gate import first_gates
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import drivers, inputs, markups, runs
from mbca.store.database import Store


def history_before(store: Store, settings: Settings, day: date) -> PriceHistory:
    return PriceHistory(inputs.load_prices(store, end=day_start(day)), settings.market.zones)


def history_between(store: Store, settings: Settings, first: date, last: date) -> PriceHistory:
    return PriceHistory(inputs.load_prices(store, day_start(first), day_end(last)), settings.market.zones)


def drivers_between(store: Store, settings: Settings, first: date | None, last: date) -> DriverHistory:
    start = inputs.ALL_TIME[0] if first is None else day_start(first)
    with store.snapshot():
        issues = drivers.issues(store, settings.market.zones, start, day_end(last))
    return DriverHistory.at_the_gates(issues, first_gates(store, settings))


def stored_forecaster(store: Store, settings: Settings, last: date, policy: str | None = None) -> Forecaster:
    """For days up to `last`. Another policy than the daily run's is bound only by what was published under it."""
    rule = settings.markup_rule(policy)
    method = settings.forecast.method
    with store.snapshot():
        published = markups.published(store, last, None if rule is settings.forecast else policy)
        published_methods = runs.forecast_methods(store)
        needs_drivers = EXPECTED in (method, *published_methods.values())
        return Forecaster(
            history_before(store, settings, last),
            settings.market.crossings,
            rule,
            published,
            method,
            history_from=settings.forecast.history_from,
            published_methods=published_methods,
            drivers=drivers_between(store, settings, None, last) if needs_drivers else NO_DRIVERS,
        )


def stored_prices(workspace: Workspace, first: date | None, last: date | None) -> pd.DataFrame:
    start, end = inputs.ALL_TIME
    if first:
        start = day_start(first)
    if last:
        end = day_end(last)
    if end <= start:
        raise refuse(f"the period ends on {last}, before it starts on {first}", "Swap the two days.")
    with workspace.open() as store:
        return PRICES.canonical(inputs.load_prices(store, start, end))
