"""The tables that set the variants side by side."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.tables import joined
from mbca.monitoring.accuracy import forecast_accuracy
from mbca.monitoring.economics import day_figures
from mbca.studies.backtest.clearings import ClearedDay
from mbca.studies.backtest.replays import CLOSED, Replay


@dataclass(frozen=True, eq=False)
class AccuracyTables:
    overall: pd.DataFrame
    by_month: pd.DataFrame
    by_crossing: pd.DataFrame


class DayRow(NamedTuple):
    """A row of the table `days`."""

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


_SUMMED = [column for column in DayRow._fields if column not in ("day", "variant", "status")]


def accuracy_tables(replays: list[Replay]) -> AccuracyTables:
    overall = []
    by_month = []
    by_crossing = []
    for replay in replays:
        name = replay.variant.name
        accuracy = forecast_accuracy(replay.forecaster, replay.markups)
        mean_markup = round(replay.markups["markup_eur_per_mwh"].mean(), 4)
        overall.append({"variant": name, **accuracy.overall(), "mean_markup_eur_per_mwh": mean_markup})
        by_month.append(_of_variant(name, accuracy.by_month()))
        by_crossing.append(_of_variant(name, accuracy.by_crossing()))
    return AccuracyTables(pd.DataFrame(overall), joined(by_month), joined(by_crossing))


def _of_variant(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(variant=name)[["variant", *table.columns]]


def day_rows(cleared: ClearedDay, replays: list[Replay]) -> list[DayRow]:
    """A row for each variant, then for each perfect foresight, and last for closed borders."""
    foresight_names = dict.fromkeys(replay.foresight_name for replay in replays)
    rows = [_day_row(cleared, replay.variant.name, replay.foresight_name) for replay in replays]
    rows += [_day_row(cleared, name, foresight_name=name) for name in foresight_names]
    rows.append(_day_row(cleared, CLOSED, foresight_name=None))
    return rows


def _day_row(cleared: ClearedDay, name: str, foresight_name: str | None) -> DayRow:
    own = cleared.outcomes[name]
    closed = cleared.outcomes[CLOSED].summary
    foresight = cleared.outcomes[foresight_name].summary if foresight_name else None
    figures = day_figures(own.summary, own.realised_dayahead_cost_eur, closed, foresight)
    return DayRow(
        day=str(cleared.day),
        variant=name,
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
    )


def days_table(rows: list[DayRow]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(DayRow._fields))


def summary_table(accuracy: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """Each variant's overall accuracy and, if any day was cleared, its sums over the days."""
    if days.empty:
        return accuracy
    sums = days.groupby("variant", sort=False)[_SUMMED].sum(min_count=1).round(2).reset_index()
    return sums.merge(accuracy, how="left")[[*accuracy.columns, *_SUMMED]]
