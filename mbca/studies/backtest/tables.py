"""The tables that set the variants side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.summary import Status
from mbca.market.tables import RESERVE, joined
from mbca.market.topology import Crossing
from mbca.monitoring.accuracy import RANGE_COLUMNS, forecast_accuracy
from mbca.monitoring.adequacy import Adequacy, adequacy_table, markup_adequacy, split_at
from mbca.monitoring.borders import of_crossings
from mbca.monitoring.economics import day_figures
from mbca.studies.backtest.clearings import ReplayedDay
from mbca.studies.backtest.replays import VariantReplay


@dataclass(frozen=True, eq=False)
class AccuracyTables:
    overall: pd.DataFrame
    by_month: pd.DataFrame
    by_crossing: pd.DataFrame
    adequacy: dict[str, Adequacy]  # by variant

    @property
    def adequacy_by_month(self) -> pd.DataFrame:
        return joined(_of_variant(name, adequacy_table(each)) for name, each in self.adequacy.items())


class DayRow(NamedTuple):
    """One auction's part of a row of the table `days`."""

    day: str
    variant: str
    status: str
    total_cost_eur: float
    bid_cost_eur: float
    realised_dayahead_cost_eur: float
    forecast_dayahead_cost_eur: float
    benefit_eur: float
    regret_eur: float
    uncertainty_eur: float
    shortfall_mwh: float
    raised_mwh: float
    reserved_mwh: float
    benefit_with_shortfall_eur: float
    own_gap_eur: float  # of this clearing alone
    reserve: str


_SUMMED = [column for column in DayRow._fields if column not in ("day", "variant", "status", RESERVE)]


def accuracy_tables(replays: list[VariantReplay], first: date, chosen: Sequence[Crossing]) -> AccuracyTables:
    """From `first` on, for the chosen crossings or else for all. The replays start a day earlier."""
    overall = []
    by_month = []
    by_crossing = []
    adequacy = {}
    for replay in replays:
        name = replay.variant.name
        crossings = chosen or replay.forecaster.crossings
        markups = split_at(first, replay.markups)
        everywhere = forecast_accuracy(replay.forecaster, markups.period)
        accuracy = everywhere.only(crossings)
        adequacy[name] = markup_adequacy(markups, everywhere, replay.forecaster.rule).only(crossings)
        mean_markup = round(of_crossings(markups.period, crossings)["markup_eur_per_mwh"].mean(), 4)
        overall.append({"variant": name, **accuracy.overall(), "mean_markup_eur_per_mwh": mean_markup})
        by_month.append(_of_variant(name, accuracy.by_month()))
        by_crossing.append(_of_variant(name, accuracy.by_crossing()))
    return AccuracyTables(pd.DataFrame(overall), joined(by_month), joined(by_crossing), adequacy)


def _of_variant(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(variant=name)[["variant", *table.columns]]


def day_rows(cleared: ReplayedDay, replays: list[VariantReplay], shortfall_eur_per_mw_h: float) -> list[DayRow]:
    """A row for each variant, then for each perfect foresight, and last for closed borders."""
    names = [_Names(replay.variant.name, replay.foresight_name, replay.closed_name) for replay in replays]
    names += [_Names(replay.foresight_name, replay.foresight_name, replay.closed_name) for replay in replays]
    names += [_Names(replay.closed_name, None, replay.closed_name) for replay in replays]
    return [
        _day_row(cleared, each, reserve, shortfall_eur_per_mw_h)
        for each in dict.fromkeys(names)
        for reserve in cleared.outcomes[each.own]
    ]


class _Names(NamedTuple):
    """Of a clearing, and of those that it is held against."""

    own: str
    foresight: str | None
    closed: str


def _day_row(cleared: ReplayedDay, names: _Names, reserve: Reserve, shortfall_eur_per_mw_h: float) -> DayRow:
    own = cleared.outcomes[names.own][reserve]
    closed = cleared.outcomes[names.closed][reserve].summary
    foresight = cleared.outcomes[names.foresight][reserve].summary if names.foresight else None
    is_first = reserve is next(iter(cleared.outcomes[names.own]))
    figures = day_figures(
        own.summary, own.realised_dayahead_cost_eur, closed, foresight, shortfall_eur_per_mw_h, had_same_limits=is_first
    )
    return DayRow(
        day=str(cleared.day),
        variant=names.own,
        status=own.summary.status.value,
        total_cost_eur=round(figures.bid_cost_eur + figures.realised_dayahead_cost_eur, 2),
        bid_cost_eur=figures.bid_cost_eur,
        realised_dayahead_cost_eur=figures.realised_dayahead_cost_eur,
        forecast_dayahead_cost_eur=figures.forecast_dayahead_cost_eur,
        benefit_eur=figures.benefit_eur,
        regret_eur=figures.regret_eur,
        uncertainty_eur=round(np.fmax(figures.uncertainty_eur, own.summary.open_gap_eur), 2),
        shortfall_mwh=figures.shortfall_mwh,
        raised_mwh=figures.raised_mwh,
        reserved_mwh=round(own.reserved_mwh, 2),
        benefit_with_shortfall_eur=figures.benefit_with_shortfall_eur,
        own_gap_eur=round(own.summary.open_gap_eur, 2),
        reserve=reserve.value,
    )


def days_table(rows: list[DayRow]) -> pd.DataFrame:
    """Each day's auctions together. Its status is that of one that ended early, if any did."""
    by_day = pd.DataFrame(rows, columns=list(DayRow._fields)).groupby(["day", "variant"], sort=False)
    table = by_day[_SUMMED].sum(min_count=1).round(2)
    table.insert(0, "status", by_day["status"].agg(lambda all_: min(all_, key=lambda each: each == Status.OPTIMAL)))
    return table.reset_index()


def reserves_table(rows: list[DayRow]) -> pd.DataFrame:
    """Each variant's sums for each reserve."""
    by_reserve = pd.DataFrame(rows, columns=list(DayRow._fields)).groupby(["variant", RESERVE], sort=False)
    return by_reserve[_SUMMED].sum(min_count=1).round(2).reset_index()


def summary_table(accuracy: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """Each variant's overall accuracy and, if any day was cleared, its sums over the days."""
    if days.empty:
        return accuracy
    sums = days.groupby("variant", sort=False)[_SUMMED].sum(min_count=1).round(2).reset_index()
    always = [column for column in accuracy.columns if column not in RANGE_COLUMNS]
    return sums.merge(accuracy, how="left")[list(dict.fromkeys([*always, *_SUMMED, *accuracy.columns]))]
