"""The forecast, for notebooks."""

import pandas as pd

from mbca.api.arguments import type_checked
from mbca.api.frames import Config, Day, FilePath, day_given, frame_of, pass_on, settings_of, table_in_file, table_of
from mbca.forecast.forecaster import Forecaster
from mbca.formats.read_context import Hints, ReadContext
from mbca.market.checks import check_table
from mbca.market.drivers import NO_DRIVERS, DriverHistory, issues_by_driver
from mbca.market.intervals import cut_at_midnight
from mbca.market.prices import PriceHistory
from mbca.market.rules import EXPECTED
from mbca.market.tables import DRIVERS, PRICES, joined
from mbca.operations.records.gate import usual_gate
from mbca.settings import Settings


@type_checked
def read_prices(
    *files: FilePath, config: Config = None, zone: str | None = None, unit: str | None = None, holds: str | None = None
) -> pd.DataFrame:
    """Day-ahead prices from any files that `mbca import prices` takes, as `zone, start, end, price_eur_per_mwh`.

    `zone` is that of a file that names none.
    """
    context = ReadContext(settings_of(config).market, Hints(zone=zone, unit=unit, holds=holds))
    tables = [table_in_file(PRICES.name, file, context) for file in files]
    prices = joined([PRICES.table(origin=True), *tables]).drop_duplicates(PRICES.columns)
    check_table(PRICES, prices, context.topology)
    pass_on(context.notes)
    return frame_of(PRICES.canonical(prices))


def _driver_history(drivers: pd.DataFrame, settings: Settings, context: ReadContext) -> DriverHistory:
    table = cut_at_midnight(table_of(DRIVERS.name, drivers, context))
    return DriverHistory.at_the_gates(issues_by_driver(table), lambda day: usual_gate(settings, day).closes)


def _forecaster(
    prices: pd.DataFrame, policy: str | None, method: str | None, config: Config, drivers: pd.DataFrame | None
) -> tuple[Forecaster, list[str]]:
    """A forecaster on the caller's prices, and the notes from reading them."""
    settings = settings_of(config)
    context = ReadContext(settings.market)
    history = PriceHistory(table_of(PRICES.name, prices, context), settings.market.zones)
    rule = settings.markup_rule(policy)
    if method is None:
        method = settings.forecast.method
    if drivers is not None and method != EXPECTED:
        context.note(DRIVERS.name, f"not used, as only the {EXPECTED} method takes them.")
    forecaster = Forecaster(
        history,
        settings.market.crossings,
        rule,
        None,
        method,
        history_from=settings.forecast.history_from,
        drivers=NO_DRIVERS if drivers is None else _driver_history(drivers, settings, context),
    )
    return forecaster, context.notes


@type_checked
def daily_markups(
    prices: pd.DataFrame,
    first_day: Day,
    last_day: Day,
    *,
    policy: str | None = None,
    method: str | None = None,
    drivers: pd.DataFrame | None = None,
    config: Config = None,
) -> pd.DataFrame:
    """Each crossing's mark-up and average error from `first_day` to `last_day`, as `mbca markups` gives them."""
    forecaster, notes = _forecaster(prices, policy, method, config, drivers)
    first, last = day_given(first_day), day_given(last_day)
    table = forecaster.markups(first, last).drop(columns="published")
    pass_on([*notes, *forecaster.prices_left_out(first, last), *forecaster.short_history(first, last)])
    return table


@type_checked
def forecast_values(
    prices: pd.DataFrame,
    day: Day,
    *,
    policy: str | None = None,
    method: str | None = None,
    drivers: pd.DataFrame | None = None,
    config: Config = None,
) -> pd.DataFrame:
    """Each crossing's forecast value by quarter-hour, with its parts, as `mbca forecast` gives it."""
    forecaster, notes = _forecaster(prices, policy, method, config, drivers)
    forecast = forecaster.forecast(day_given(day))
    pass_on([*notes, *forecast.notices])
    return frame_of(forecast.values)
