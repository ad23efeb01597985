"""Mark-ups and values from the stored prices, honouring what has been published."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.forecast.markup import markup_table
from mbca.forecast.reference import reference_day
from mbca.forecast.values import value_table
from mbca.market.days import ONE_DAY, day_range, day_start
from mbca.market.prices import PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.settings import Settings
from mbca.service.importing import listed
from mbca.store import inputs, runs
from mbca.store.database import Store


@dataclass(frozen=True, eq=False)
class DayForecast:
    values: pd.DataFrame
    markups: pd.DataFrame
    reference_day: date
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Forecaster:
    history: PriceHistory
    settings: Settings
    rule: MarkupRule
    published: pd.DataFrame | None = None

    def markups(self, first: date, last: date) -> pd.DataFrame:
        return markup_table(self.history, self.settings.market.directions, self.rule, first, last, self.published)

    def stale_days(self, first: date, last: date) -> list[str]:
        """A warning, if some days' mark-ups were found without the prices of the day before."""
        days = [day for day in day_range(first - ONE_DAY, last - ONE_DAY) if not self.history.is_complete(day)]
        return (
            [f"Prices are missing or incomplete on {listed(days)}; the averages leave those days out."] if days else []
        )

    def forecast(self, day: date) -> DayForecast:
        reference = reference_day(self.history, day)
        markups = self.markups(day, day)
        values = value_table(self.history, day, self.settings.market.directions, markups, self.rule)
        warnings = []
        if reference != day - ONE_DAY:
            lacking = ", ".join(self.history.zones_missing(day - ONE_DAY))
            warnings.append(f"The reference day is {reference}, because {day - ONE_DAY} lacks prices for {lacking}.")
        if markups["average_error_eur_per_mwh"].isna().any():
            warnings.append(
                f"The mark-ups are at their starting value: the price history does not give {self.rule.window_days} "
                "days of forecast errors before this day."
            )
        return DayForecast(values, markups, reference, warnings)


def stored_history(store: Store, settings: Settings, before: date) -> PriceHistory:
    return PriceHistory(inputs.load_prices(store, end=day_start(before)), settings.market.zones)


def stored_forecaster(
    store: Store, settings: Settings, last: date, policy: str | None = None, history: PriceHistory | None = None
) -> Forecaster:
    """For days up to `last`. Another policy than the daily run's is bound only by what was published under it."""
    rule = settings.markup_rule(policy)
    with store.snapshot():
        published = runs.published_markups(store, last, None if rule is settings.forecast else policy)
        return Forecaster(history or stored_history(store, settings, last), settings, rule, published)
