"""The forecast, for notebooks."""

from pathlib import Path

import pandas as pd

from mbca.api.frames import Config, Day, FilePath, day_given, frame_of, pass_on, settings_of, table_of
from mbca.forecast.methods import LEGAL, method_named
from mbca.formats.readers import read_table
from mbca.formats.reading import Reading
from mbca.formats.source import load
from mbca.market.checks import check_table
from mbca.market.prices import PriceHistory
from mbca.market.tables import PRICES, joined
from mbca.service.forecasting import Forecaster


def read_prices(*files: FilePath, config: Config = None) -> pd.DataFrame:
    """Day-ahead prices from any files that `mbca import prices` takes, as `zone, start, end, price_eur_per_mwh`."""
    reading = Reading(settings_of(config).market)
    tables = [read_table(PRICES.name, load(Path(file)), reading)[1] for file in files]
    prices = joined([PRICES.table(origin=True), *tables]).drop_duplicates(PRICES.columns)
    check_table(PRICES, prices, reading.topology)
    pass_on(reading.notes)
    return frame_of(PRICES.canonical(prices))


def _forecaster(prices: pd.DataFrame, policy: str | None, method: str, config: Config) -> tuple[Forecaster, list[str]]:
    settings = settings_of(config)
    reading = Reading(settings.market)
    history = PriceHistory(table_of(PRICES.name, prices, reading), settings.market.zones)
    return Forecaster(
        history, settings, settings.markup_rule(policy), None, method, method_named(method)
    ), reading.notes


def daily_markups(
    prices: pd.DataFrame,
    first_day: Day,
    last_day: Day,
    *,
    policy: str | None = None,
    method: str = LEGAL,
    config: Config = None,
) -> pd.DataFrame:
    """Each direction's mark-up and average error from `first_day` to `last_day`, as `mbca markups` gives them."""
    forecaster, notes = _forecaster(prices, policy, method, config)
    days = day_given(first_day), day_given(last_day)
    table = forecaster.markups(*days).drop(columns="published")
    pass_on([*notes, *forecaster.stale_days(*days)])
    return table


def forecast_values(
    prices: pd.DataFrame, day: Day, *, policy: str | None = None, method: str = LEGAL, config: Config = None
) -> pd.DataFrame:
    """Each direction's forecast value by quarter-hour, with its parts, as `mbca forecast` gives it."""
    forecaster, notes = _forecaster(prices, policy, method, config)
    forecast = forecaster.forecast(day_given(day))
    pass_on([*notes, *forecast.warnings])
    return frame_of(forecast.values)
