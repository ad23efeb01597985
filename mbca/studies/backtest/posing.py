"""The auctions of each day of a back-test: one for each variant, and those that the variants are held against."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, TypeVar

import pandas as pd

from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.days import day_end, day_start
from mbca.market.errors import InputError
from mbca.market.reserves import GROUPS_SHARE_MW_FROM
from mbca.market.tables import VALUES
from mbca.monitoring import economics
from mbca.settings import Settings
from mbca.studies.backtest.day_inputs import DayInputs
from mbca.studies.backtest.replays import VariantReplay
from mbca.studies.variants import Tables

T = TypeVar("T")


class Valuation(Enum):
    """What a clearing takes cross-zonal capacity to be worth."""

    FORECAST = auto()
    ACTUAL = auto()
    CLOSED_BORDERS = auto()


class WantedClearing(NamedTuple):
    replay: VariantReplay
    valuation: Valuation


@dataclass(frozen=True)
class Posing:
    """Poses the days of one back-test, whether they are then cleared whole or relaxed."""

    settings: Settings
    replays: list[VariantReplay]
    inputs: DayInputs
    skipped: dict[date, str]  # gains the days that cannot be cleared, with the reason

    @cached_property
    def wanted(self) -> dict[str, WantedClearing]:
        """The clearings of any day, by name."""
        wanted = {}
        for replay in self.replays:
            wanted[replay.variant.name] = WantedClearing(replay, Valuation.FORECAST)
            wanted[replay.foresight_name] = WantedClearing(replay, Valuation.ACTUAL)
            wanted.setdefault(replay.closed_name, WantedClearing(replay, Valuation.CLOSED_BORDERS))
        return wanted

    def each(self, days: list[date], prepare: Callable[["BacktestDay"], T]) -> Iterator[T]:
        """One day at a time. A day that some variant cannot clear goes into `skipped` instead."""
        for day in days:
            try:
                prepared = prepare(BacktestDay(self, day))
            except InputError as error:
                self.skipped[day] = error.problems[0].message
                continue
            yield prepared


class BacktestDay:
    """A case is made only when it is asked for, since a repeated day seldom needs one of its own."""

    def __init__(self, posing: Posing, day: date) -> None:
        self.day = day
        self.wanted = posing.wanted
        self.reserves = posing.inputs.reserves(day)
        self.settings = posing.settings
        self._inputs = posing.inputs
        self._forecast_cases: dict[VariantReplay, dict[Reserve, Case]] = {}

    def market_of(self, wanted: WantedClearing) -> Hashable:
        """Equal for clearings, of any days, that differ in nothing but their values."""
        replay = wanted.replay
        name = replay.closed_name if wanted.valuation is Valuation.CLOSED_BORDERS else replay.foresight_name
        if not self._inputs.repeats:
            return name, self.day
        length_s = day_end(self.day) - day_start(self.day)
        if len(self.reserves) == 1:
            return name, length_s
        return name, length_s, self.day < (self.settings.auction.groups_share_mw_from or GROUPS_SHARE_MW_FROM)

    def forecast_values(self, replay: VariantReplay, reserve: Reserve) -> pd.DataFrame:
        return replay.forecast(self.day).values_of(self.settings.of(reserve).market.open_crossings)

    def cases(self, wanted: WantedClearing) -> dict[Reserve, Case]:
        """In their order, each as if it were alone."""
        replay = wanted.replay
        if replay not in self._forecast_cases:
            self._forecast_cases[replay] = {reserve: self._case(replay, reserve) for reserve in self.reserves}
        cases = self._forecast_cases[replay]
        if wanted.valuation is Valuation.ACTUAL:
            history = replay.forecaster.history
            return {reserve: economics.with_actual_values(case, history, self.day) for reserve, case in cases.items()}
        if wanted.valuation is Valuation.CLOSED_BORDERS:
            return {reserve: economics.with_closed_borders(case) for reserve, case in cases.items()}
        return cases

    @cached_property
    def _tables(self) -> dict[Reserve, Tables]:
        return self._inputs.tables(self.day)

    def _case(self, replay: VariantReplay, reserve: Reserve) -> Case:
        variant = replay.variant
        given = variant.applied_to(self._tables[reserve]) | {VALUES.name: self.forecast_values(replay, reserve)}
        return with_capacity_checked(assemble_case(given, self.settings.of(reserve).market, variant.auction))
