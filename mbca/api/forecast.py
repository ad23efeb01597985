"""The forecast, for notebooks."""

import pandas as pd

from mbca.api.arguments import type_checked
from mbca.api.frames import Config, Day, FilePath, day_given, frame_of, pass_on, settings_of, table_in_file, table_of
from mbca.forecast.forecaster import Forecaster
from mbca.forecast.methods import method_named
from mbca.formats.read_context import Hints, ReadContext
from mbca.market.checks import check_table
from mbca.market.prices import PriceHistory
from mbca.market.tables import PRICES, joined


@type_checked
def read_prices(
    *files: FilePath, config: Config = None, zone: str | None = None, unit: str | None = None
) -> pd.DataFrame:
    """Day-ahead prices from any files that `mbca import prices` takes, as `zone, start, end, price_eur_per_mwh`.

    `zone` is that of a file that names none.
    """
    context = ReadContext(settings_of(config).market, Hints(zone=zone, unit=unit))
    tables = [table_in_file(PRICES.name, file, context) for file in files]
    prices = joined([PRICES.table(origin=True), *tables]).drop_duplicates(PRICES.columns)
    check_table(PRICES, prices, context.topology)
    pass_on(context.notes)
    return frame_of(PRICES.canonical(prices))


def _forecaster(
    prices: pd.DataFrame, policy: str | None, method: str | None, config: Config
) -> tuple[Forecaster, list[str]]:
    """A forecaster on the caller's prices, and the notes from reading them."""
    settings = settings_of(config)
    context = ReadContext(settings.market)
    history = PriceHistory(table_of(PRICES.name, prices, context), settings.market.zones)
    rule = settings.markup_rule(policy)
    if method is None:
        method = settings.forecast.method
    forecaster = Forecaster(
        history,
        settings.market.crossings,
        rule,
        None,
        method,
        method_named(method),
        history_from=settings.forecast.history_from,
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
    config: Config = None,
) -> pd.DataFrame:
    """Each crossing's mark-up and average error from `first_day` to `last_day`, as `mbca markups` gives them."""
    forecaster, notes = _forecaster(prices, policy, method, config)
    first, last = day_given(first_day), day_given(last_day)
    table = forecaster.markups(first, last).drop(columns="published")
    pass_on([*notes, *forecaster.prices_left_out(first, last), *forecaster.short_history(first, last)])
    return table


@type_checked
def forecast_values(
    prices: pd.DataFrame, day: Day, *, policy: str | None = None, method: str | None = None, config: Config = None
) -> pd.DataFrame:
    """Each crossing's forecast value by quarter-hour, with its parts, as `mbca forecast` gives it."""
    forecaster, notes = _forecaster(prices, policy, method, config)
    forecast = forecaster.forecast(day_given(day))
    pass_on([*notes, *forecast.notices])
    return frame_of(forecast.values)
