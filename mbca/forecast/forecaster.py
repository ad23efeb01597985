"""Mark-ups and values from a price history, honouring the mark-ups that have been published."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.forecast.markup import markup_table
from mbca.forecast.methods import LEGAL
from mbca.forecast.reference import InitialValues, initial_values, reference_day
from mbca.forecast.values import value_table
from mbca.market.days import ONE_DAY, day_range
from mbca.market.notices import MarkupsAtStart, Notice, OlderReferenceDay, PricesLeftOut, ShadowPricesMissing
from mbca.market.prices import PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.tables import VALUES
from mbca.market.topology import Crossing


class Period(NamedTuple):
    first: date
    last: date


@dataclass(frozen=True, eq=False)
class DayForecast:
    """A day's values, with what they were made from and what a reader should know about them."""

    values: pd.DataFrame
    markups: pd.DataFrame
    reference_day: date
    fallback: OlderReferenceDay | None
    remarks: list[Notice]

    @property
    def notices(self) -> list[Notice]:
        return [self.fallback, *self.remarks] if self.fallback else self.remarks

    def values_of(self, crossings: list[Crossing]) -> pd.DataFrame:
        """The table of values that opens these crossings in an auction."""
        is_open = pd.MultiIndex.from_frame(self.values[list(VALUES.keys)]).isin(crossings)
        return self.values.loc[is_open, VALUES.columns]


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Forecasts any day from one price history, by one rule and one method."""

    history: PriceHistory
    crossings: list[Crossing]
    rule: MarkupRule
    published: pd.DataFrame | None = None
    method: str = LEGAL
    initial: InitialValues = initial_values
    shadow_priced: frozenset[date] | None = None  # for the shadow-price method, the days that have them all

    @property
    def description(self) -> str:
        rule = self.rule
        as_named = MarkupRule.model_validate({"policy": rule.policy})
        policy = rule.policy
        if rule.model_dump() != as_named.model_dump():
            policy += ", with changes"
        text = (
            f"Policy {policy}: a mark-up of {rule.min_eur_per_mwh:g} to "
            f"{rule.max_eur_per_mwh:g} EUR/MWh that follows the errors of the last {rule.window_days} days."
        )
        if self.method != LEGAL:
            text += f" The initial value is by the {self.method} method, which is for study only."
        return text

    def markups(self, first: date, last: date) -> pd.DataFrame:
        return markup_table(self.history, self.crossings, self.rule, first, last, self.published, self.initial)

    def known_days(self) -> Period | None:
        """From the first day that has a reference day, to the last that has fresh prices or is published."""
        complete = self.history.complete_days
        if not complete:
            return None
        last = complete[-1] + ONE_DAY
        if self.published is not None and len(self.published):
            last = max(last, date.fromisoformat(self.published["day"].max()))
        return Period(complete[0] + ONE_DAY, last)

    def without_shadow_prices(self, days: Iterable[date]) -> list[Notice]:
        """A notice, if the method needs shadow prices that these days' reference days lack."""
        if self.shadow_priced is None:
            return []
        lacking = {reference_day(self.history, day) for day in days} - self.shadow_priced
        return [ShadowPricesMissing(tuple(sorted(lacking)))] if lacking else []

    def prices_left_out(self, first: date, last: date) -> list[Notice]:
        """A notice, if some days' mark-ups were found without the prices of the day before."""
        days = [day for day in day_range(first - ONE_DAY, last - ONE_DAY) if not self.history.is_complete(day)]
        return [PricesLeftOut(tuple(days))] if days else []

    def forecast(self, day: date, markups: pd.DataFrame | None = None) -> DayForecast:
        """The day's forecast. Pass its `markups` if they are at hand, to save replaying them."""
        reference = reference_day(self.history, day)
        if markups is None:
            markups = self.markups(day, day)
        values = value_table(self.history, day, self.crossings, markups, self.rule, self.initial)
        return DayForecast(values, markups, reference, self._fallback(day, reference), self._remarks(day, markups))

    def _fallback(self, day: date, reference: date) -> OlderReferenceDay | None:
        day_before = day - ONE_DAY
        if reference == day_before:
            return None
        return OlderReferenceDay(day, reference, tuple(self.history.zones_missing(day_before)))

    def _remarks(self, day: date, markups: pd.DataFrame) -> list[Notice]:
        remarks: list[Notice] = []
        if markups["average_error_eur_per_mwh"].isna().any():
            remarks.append(MarkupsAtStart(self.rule.window_days))
        return remarks + self.without_shadow_prices([day])
