"""Mark-ups and values from a price history, honouring the mark-ups that have been published."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.forecast import expected
from mbca.forecast.expected import ForecastBasis
from mbca.forecast.expected.reasons import parts_of_values
from mbca.forecast.history import lacking_history
from mbca.forecast.markup import markup_table
from mbca.forecast.methods import SHADOW_PRICE, method_named
from mbca.forecast.reference import InitialValues, check_reference_day, has_reference_day, reference_day
from mbca.forecast.values import value_table, with_range
from mbca.market.days import ONE_DAY, Floats, day_range
from mbca.market.drivers import NO_DRIVERS, DriverHistory
from mbca.market.errors import refuse
from mbca.market.fallback_notices import OlderReferenceDay
from mbca.market.notices import (
    DriversTooNew,
    DriversUsed,
    MarkupsAtStart,
    Notice,
    OtherMethod,
    PricesAlone,
    PricesLeftOut,
    ShadowPricesMissing,
    ShortHistory,
    VitalDriversMissing,
)
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import EXPECTED, LEGAL, MarkupRule
from mbca.market.tables import VALUES
from mbca.market.topology import Crossing


class DayRange(NamedTuple):
    """Delivery days, with both ends included."""

    first: date
    last: date


@dataclass(frozen=True, eq=False)
class DayForecast:
    """A day's values, with what they were made from and what a reader should know about them."""

    values: pd.DataFrame
    markups: pd.DataFrame
    reference_day: date
    method: str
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
    reservation_costs: Mapping[date, Floats] = field(default_factory=dict)  # for the shadow-price method
    published_methods: Mapping[date, str] = field(default_factory=dict)  # a day keeps the one that it was run with
    history_from: date | None = None
    drivers: DriverHistory = NO_DRIVERS
    wants_drivers: bool = True  # a study may do without, which then needs no notice
    reference_days_before: int = 1  # for the legal method, in a study

    def __post_init__(self) -> None:
        self._bound(self.method)  # refuses one that is not available

    def _bound(self, method: str) -> InitialValues:
        return method_named(method, self.drivers, self.reference_days_before, self.reservation_costs)

    @property
    def description(self) -> str:
        method = "the reference day's spread" if self.method == LEGAL else f"by the {self.method} method"
        if self.method == EXPECTED:
            method += ", with drivers" if self.drivers.drivers else ", from prices alone"
        if self.reference_days_before > 1:
            method = f"the spread of {self.reference_days_before} days before"
        text = f"{_policy_in_words(self.rule)} The initial value is {method}."
        if others := sorted(day for day, used in self.published_methods.items() if used != self.method):
            text += f" Published days from {others[0]} to {others[-1]} keep the method that they were run with."
        return text

    def method_of(self, day: date) -> str:
        return self.published_methods.get(day, self.method)

    def initial(self, history: PriceHistory, day: date, crossings: Sequence[Crossing]) -> Cents:
        """The initial values, by the day's own method."""
        return self._bound(self.method_of(day))(history, day, crossings)

    def value_range(self, day: date) -> expected.ValueRange | None:
        """From 10% to 90%, if the day's method gives that."""
        if self.method_of(day) != EXPECTED:
            return None
        return expected.value_range(self.history, day, self.crossings, self.drivers)

    def parts_of_values(self, day: date, highest: int | None = None) -> pd.DataFrame:
        """What moved each of the day's initial values, or those of the `highest` few crossings."""
        if self.method_of(day) != EXPECTED:
            message = f"{day} is forecast by the {self.method_of(day)} method, whose values have no parts"
            raise refuse(message, f"Pass --method {EXPECTED}.")
        check_reference_day(self.history, day)
        return parts_of_values(self._learner, day, self.crossings, highest)

    @property
    def _learner(self) -> expected.Learner:
        return expected.learner_of(self.history, self.crossings, self.drivers)

    def _prepare(self, days: Sequence[date]) -> None:
        if to_learn := [day for day in days if self.method_of(day) == EXPECTED]:
            self._learner.prepare(to_learn)

    def markups(self, first: date, last: date) -> pd.DataFrame:
        return markup_table(
            self.history, self.crossings, self.rule, first, last, self.published, self.initial, self._prepare
        )

    def known_days(self) -> DayRange | None:
        """From the first day that has a reference day, to the last that has fresh prices or is published."""
        complete = self.history.complete_days
        if not complete:
            return None
        last = complete[-1] + ONE_DAY
        if self.published is not None and len(self.published):
            last = max(last, date.fromisoformat(self.published["day"].max()))
        return DayRange(complete[0] + ONE_DAY, last)

    def stand_ins(self, days: Sequence[date]) -> list[Notice]:
        """What the method lacks for some of these days, and which drivers it uses."""
        if self.method == SHADOW_PRICE:
            references = {reference_day(self.history, day) for day in days if has_reference_day(self.history, day)}
            priced = {day for day, costs in self.reservation_costs.items() if not np.isnan(costs).any()}
            lacking = references - priced
            return [ShadowPricesMissing(tuple(sorted(lacking)))] if lacking else []
        to_learn = [day for day in days if self.method_of(day) == EXPECTED]
        return self._about_learning(to_learn) if to_learn else []

    def _about_learning(self, days: Sequence[date]) -> list[Notice]:
        learner = self._learner
        days_by_basis = defaultdict(list)
        for day in days:
            days_by_basis[learner.basis(day)].append(day)
        notices: list[Notice] = []
        if unlearnt := days_by_basis[ForecastBasis.SHORT_HISTORY]:
            notices.append(ShortHistory(tuple(unlearnt), expected.LEAST_TRAINING_DAYS))
        if effects := [found for day in days if (found := learner.drivers_of(day))]:
            used = {driver for each in effects for driver in each.used}
            missing = {driver for each in effects for driver in each.missing}
            notices.append(DriversUsed(tuple(sorted(used)), tuple(sorted(missing))))
        if too_new := days_by_basis[ForecastBasis.DRIVERS_TOO_NEW]:
            notices.append(DriversTooNew(tuple(too_new), expected.LEAST_DRIVER_DAYS))
        if too_weak := days_by_basis[ForecastBasis.VITAL_DRIVERS_MISSING]:
            vital = {driver for day in too_weak for driver in learner.vital_drivers_missing(day)}
            notices.append(VitalDriversMissing(tuple(too_weak), tuple(sorted(vital))))
        if self.wants_drivers and (without := days_by_basis[ForecastBasis.NO_DRIVERS]):
            notices.append(PricesAlone(tuple(without)))
        return notices

    def short_history(self, first: date, last: date) -> list[Notice]:
        """A notice of the last of these days whose mark-ups are not published, and rest on too few prices."""
        published = set() if self.published is None else set(self.published["day"])
        for day in reversed(day_range(first, last)):
            follows = str(day - ONE_DAY) in published
            short = lacking_history(
                self.history.complete_days, self.rule, day, self.history_from, follows_published=follows
            )
            if short and str(day) not in published:
                return [short]
        return []

    def prices_left_out(self, first: date, last: date) -> list[Notice]:
        """A notice, if some days' mark-ups were found without the prices of the day before."""
        days = [day for day in day_range(first - ONE_DAY, last - ONE_DAY) if not self.history.is_complete(day)]
        return [PricesLeftOut(tuple(days))] if days else []

    def forecast(self, day: date, markups: pd.DataFrame | None = None) -> DayForecast:
        """The day's forecast. Pass its `markups` if they are at hand, to save replaying them."""
        reference = reference_day(self.history, day, self.reference_days_before)
        if markups is None:
            markups = self._markups_and_range(day)
        values = value_table(
            self.history, day, self.crossings, markups, self.rule, self.initial, self.reference_days_before
        )
        if self.method_of(day) == EXPECTED:
            values = with_range(values, self.value_range(day))
        fallback = self._fallback(day, reference)
        return DayForecast(values, markups, reference, self.method_of(day), fallback, self._remarks(day, markups))

    def _markups_and_range(self, day: date) -> pd.DataFrame:
        """The day's mark-ups. The earlier forecasts that its range needs are made together with theirs."""
        if self.method_of(day) != EXPECTED:
            return self.markups(day, day)

        def prepare(days: list[date]) -> None:
            self._prepare(sorted({*days, *expected.compared_days(self.history, day), day}))

        return markup_table(self.history, self.crossings, self.rule, day, day, self.published, self.initial, prepare)

    def _fallback(self, day: date, reference: date) -> OlderReferenceDay | None:
        wanted = day - self.reference_days_before * ONE_DAY
        if reference >= wanted:
            return None
        return OlderReferenceDay(day, reference, tuple(self.history.zones_missing(wanted)))

    def _remarks(self, day: date, markups: pd.DataFrame) -> list[Notice]:
        remarks: list[Notice] = []
        if self.method_of(day) != LEGAL:
            remarks.append(OtherMethod(self.method_of(day)))
        if self.rule.max_eur_per_mwh > 0 and markups["average_error_eur_per_mwh"].isna().any():
            remarks.append(MarkupsAtStart(self.rule.window_days))
        else:
            remarks += self.short_history(day, day)
        return remarks + self.stand_ins([day])


def _policy_in_words(rule: MarkupRule) -> str:
    name = rule.policy
    if rule.figures != MarkupRule.model_validate({"policy": rule.policy}).figures:
        name += ", with changes"
    if rule.max_eur_per_mwh == 0:
        return f"Policy {name}: no mark-up."
    if not rule.can_move:
        return f"Policy {name}: a fixed mark-up of {rule.start_eur_per_mwh:g} EUR/MWh."
    bounds = f"{rule.min_eur_per_mwh:g} to {rule.max_eur_per_mwh:g} EUR/MWh"
    return f"Policy {name}: a mark-up of {bounds} that follows the errors of the last {rule.window_days} days."
