"""Mark-ups and values from the stored prices, honouring what has been published."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mbca.forecast.markup import InitialValues, markup_table
from mbca.forecast.methods import LEGAL, METHODS, SHADOW_PRICE, from_shadow_prices, method_named
from mbca.forecast.reference import initial_values, reference_day
from mbca.forecast.values import added_cents, value_table
from mbca.market.days import ONE_DAY, Ints, day_range, day_start
from mbca.market.errors import refuse
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.settings import Settings
from mbca.monitoring.accuracy import Accuracy, measure
from mbca.service.domains import reservation_costs
from mbca.service.importing import listed
from mbca.store import inputs, runs
from mbca.store.database import Store

METHOD_NAMES = (*METHODS, SHADOW_PRICE)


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
    method: str = LEGAL
    initial: InitialValues = initial_values
    shadow_priced: frozenset[date] | None = None  # for that method, the days with shadow prices throughout

    def markups(self, first: date, last: date) -> pd.DataFrame:
        return markup_table(
            self.history, self.settings.market.directions, self.rule, first, last, self.published, self.initial
        )

    @property
    def description(self) -> str:
        rule = self.rule
        changed = rule.model_dump() != MarkupRule.model_validate({"policy": rule.policy}).model_dump()
        return (
            f"Policy {rule.policy}{', with changes' * changed}: a mark-up of {rule.min_eur_per_mwh:g} to "
            f"{rule.max_eur_per_mwh:g} EUR/MWh that follows the errors of the last {rule.window_days} days."
            + f" The initial value is by the {self.method} method, which is for study only."
            * (self.method != LEGAL)
        )

    def known_days(self) -> tuple[date, date] | None:
        """From the first day that has a reference day, to the last that has fresh prices or is published."""
        complete = self.history.complete_days
        published = [] if self.published is None else sorted(map(date.fromisoformat, self.published["day"].unique()))
        return (complete[0] + ONE_DAY, max([complete[-1] + ONE_DAY, *published])) if complete else None

    def accuracy(self, markups: pd.DataFrame) -> Accuracy:
        """Over those days of a mark-up table that have complete prices and a reference day."""
        directions, history = self.settings.market.directions, self.history
        days = map(date.fromisoformat, markups["day"].unique())
        paths = markups["markup_eur_per_mwh"].to_numpy().reshape(-1, max(1, len(directions)))

        def compared() -> Iterator[tuple[date, Cents, Cents, Ints]]:
            for day, path in zip(days, paths, strict=True):
                if history.is_complete(day) and history.complete_days_before(day):
                    initial = self.initial(history, day, directions)
                    value = initial + added_cents(initial, path, self.rule)
                    yield day, history.actual_values(day, directions), initial, value

        return measure(directions, compared())

    def without_shadow_prices(self, days: Iterable[date]) -> list[str]:
        """A warning, if the method needs shadow prices that these days' reference days lack."""
        references = [] if self.shadow_priced is None else [reference_day(self.history, day) for day in days]
        lacking = sorted(set(references) - (self.shadow_priced or set()))
        return [f"Shadow prices are missing or incomplete on {listed(lacking)}; spreads stand in for them."] * bool(
            lacking
        )

    def stale_days(self, first: date, last: date) -> list[str]:
        """A warning, if some days' mark-ups were found without the prices of the day before."""
        days = [day for day in day_range(first - ONE_DAY, last - ONE_DAY) if not self.history.is_complete(day)]
        return (
            [f"Prices are missing or incomplete on {listed(days)}; the averages leave those days out."] if days else []
        )

    def forecast(self, day: date, markups: pd.DataFrame | None = None) -> DayForecast:
        """`markups` are the day's, if they are at hand."""
        reference = reference_day(self.history, day)
        markups = self.markups(day, day) if markups is None else markups
        values = value_table(self.history, day, self.settings.market.directions, markups, self.rule, self.initial)
        warnings = []
        if reference != day - ONE_DAY:
            lacking = ", ".join(self.history.zones_missing(day - ONE_DAY))
            warnings.append(f"The reference day is {reference}, because {day - ONE_DAY} lacks prices for {lacking}.")
        if markups["average_error_eur_per_mwh"].isna().any():
            warnings.append(
                f"The mark-ups are at their starting value: the price history does not give {self.rule.window_days} "
                "days of forecast errors before this day."
            )
        return DayForecast(values, markups, reference, [*warnings, *self.without_shadow_prices([day])])


def stored_history(store: Store, settings: Settings, before: date) -> PriceHistory:
    return PriceHistory(inputs.load_prices(store, end=day_start(before)), settings.market.zones)


def study_forecaster(
    store: Store, history: PriceHistory, settings: Settings, rule: MarkupRule, method: str
) -> Forecaster:
    """One that takes no notice of what was published."""
    if method != SHADOW_PRICE:
        return Forecaster(history, settings, rule, None, method, method_named(method))
    costs = reservation_costs(store, settings.market, date.min, max(history.complete_days, default=date.min))
    if not costs:
        raise refuse("no earlier day has shadow prices", "Supply them with `mbca import shadow-prices FILE`.")
    priced = frozenset(day for day, values in costs.items() if not np.isnan(values).any())
    return Forecaster(history, settings, rule, None, method, from_shadow_prices(costs), priced)


def stored_forecaster(
    store: Store, settings: Settings, last: date, policy: str | None = None, method: str = LEGAL
) -> Forecaster:
    """For days up to `last`. Another policy than the daily run's is bound only by what was published under it."""
    rule = settings.markup_rule(policy)
    with store.snapshot():
        history = stored_history(store, settings, last)
        if method != LEGAL:
            return study_forecaster(store, history, settings, rule, method)
        return Forecaster(
            history, settings, rule, runs.published_markups(store, last, None if rule is settings.forecast else policy)
        )
