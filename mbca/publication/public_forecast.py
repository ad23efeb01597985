"""Mark-ups and values. A day's mark-ups are shown beside the earlier days' as those stood when they were published."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.forecast.explanation import with_reasons
from mbca.forecast.forecaster import DayRange
from mbca.market.auction_key import AuctionKey, Reserve, auctions_of
from mbca.market.days import ONE_DAY
from mbca.market.notices import MarkupsCorrected, Notice
from mbca.market.rules import MarkupRule
from mbca.market.tables import BORDER, joined
from mbca.monitoring import economics
from mbca.publication.replay import Replay
from mbca.publication.unpublished import NotPublishedError
from mbca.settings import Settings
from mbca.store import day_log, markups, runs
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.runs import Run
from mbca.studies.monitoring.policies import periods_rules


class Moment(NamedTuple):
    at: float
    log_row: float  # orders what happened within one second


_NOW = Moment(math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class DayMarkups:
    day: date
    revision: int | None  # their own, which a correction raises; None unless they are published
    table: pd.DataFrame
    fixed: Moment


class ForecastView:
    def __init__(self, store: Store, replay: Replay, settings: Settings) -> None:
        self._settings = settings
        self._store = store
        self._replay = replay

    def markups(self, first: date, last: date) -> pd.DataFrame:
        """As they stand now."""
        days = self._replay.days
        if days is None or last < days.first or first > days.last:
            period = str(last) if first == last else f"{first} to {last}"
            raise NotPublishedError(f"There is no forecast for {period}.", [f"day-ahead prices for {last - ONE_DAY}"])
        return self._replay.between(first, last)

    def latest_revision(self, day: date) -> int | None:
        return self._revision_at(day, _NOW) if markups.is_published(self._store, day) else None

    def of_day(self, day: date, revision: int | None = None) -> DayMarkups:
        """A revision of the day's mark-ups; by default, as they stand now."""
        table = self.markups(day, day)
        latest = self.latest_revision(day)
        if revision and revision > (latest or 0):
            raise NotPublishedError(f"The mark-ups of {day} have no revision {revision}.")
        revision = revision or latest
        if revision is None:
            return DayMarkups(day, None, table, _NOW)
        return DayMarkups(day, revision, self._with_revision(table, day, revision), self._published(day, revision))

    def used_by(self, run: Run) -> DayMarkups:
        """Whatever has been corrected since."""
        log_rows = [entry.id for entry in day_log.of_run(self._store, run.id)]
        published = Moment(run.published_at, min(log_rows, default=0))
        unpublished = runs.unpublished_markups(self._store, run)
        if unpublished is not None:
            return DayMarkups(run.day, None, unpublished, published)
        return self.of_day(run.day, self._revision_at(run.day, published))

    def path_to(self, shown: DayMarkups, first: date) -> pd.DataFrame:
        """The mark-ups from `first` to the shown ones, without the corrections that came after those were fixed."""
        table = self.markups(first, shown.day)
        table = table[table["day"] != str(shown.day)]
        for day in self.corrected_since(shown, first):
            table = self._with_revision(table, day, self._revision_at(day, shown.fixed))
        return joined([table, shown.table])

    def corrected_since(self, shown: DayMarkups, first: date) -> list[date]:
        """The earlier days that were corrected after the shown mark-ups were fixed."""
        days = self.corrected_days(DayRange(first, shown.day - ONE_DAY))
        return [day for day in days if self._revision_at(day, shown.fixed) != self._revision_at(day, _NOW)]

    def rule_of(self, day: date, run: Run | None) -> MarkupRule:
        """The run's, or else the one that the day's mark-ups were published under. It need not be today's."""
        if run:
            return run.settings.forecast
        rules = periods_rules(self._store, self._settings, self._replay.forecaster, DayRange(day, day), of_runs={})
        return rules.by_day[day]

    def description(self, day: date, run: Run | None) -> str:
        """The day's policy and method, in words."""
        forecaster = self._replay.forecaster
        method = run.summary.forecast_method if run else forecaster.method_of(day)
        return replace(forecaster, rule=self.rule_of(day, run), method=method, published_methods={}).description

    def with_reasons(self, shown: DayMarkups, run: Run | None) -> pd.DataFrame:
        """Each with the reason why it moved or stayed since the day before."""
        both_days = self.path_to(shown, shown.day - ONE_DAY)
        day_before = both_days[both_days["day"] != str(shown.day)]
        return with_reasons(shown.table, day_before, self.rule_of(shown.day, run))

    def corrected_days(self, period: DayRange) -> list[date]:
        return markups.corrected_days(self._store, *period)

    def values_from(self, shown: DayMarkups) -> tuple[pd.DataFrame, list[Notice]]:
        """The values that these mark-ups give on the stored prices, and any warnings."""
        forecast = self._replay.forecaster.forecast(shown.day, shown.table)
        return forecast.values, forecast.notices

    def values_used_by(self, run: Run) -> pd.DataFrame:
        return runs.input_table(self._store, run, runs.FORECAST)

    def with_actual(self, day: date, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(actual_eur_per_mwh=economics.actual_values(self._replay.forecaster.history, day, table))

    def correction_notices(self, day: date) -> list[Notice]:
        return [MarkupsCorrected(entry.data["revision"], entry.at, entry.reason) for entry in self._corrections(day)]

    def _corrections(self, day: date) -> list[Entry]:
        log = day_log.of_auction(self._store, AuctionKey(day, Reserve.AFRR))
        return [entry for entry in log if entry.action is Action.CORRECT_MARKUPS]

    def _revision_at(self, day: date, moment: Moment) -> int:
        earlier = [entry for entry in self._corrections(day) if Moment(entry.at, entry.id) < moment]
        return int(earlier[-1].data["revision"]) if earlier else 1

    def _published(self, day: date, revision: int) -> Moment:
        for entry in self._corrections(day):
            if entry.data["revision"] == revision:
                return Moment(entry.at, entry.id)
        # The first revision has no row in the log. It came with the day's first result, or before that.
        log = [entry for auction in auctions_of(day) for entry in day_log.of_auction(self._store, auction)]
        results = [entry.id for entry in log if entry.action is Action.PUBLISH]
        return Moment(markups.first_published_at(self._store, day), min(results, default=math.inf))

    def _with_revision(self, table: pd.DataFrame, day: date, revision: int) -> pd.DataFrame:
        """The table, in its order, with one day's rows as a revision has them."""
        keys = ["day", *BORDER]
        revised = markups.of_revision(self._store, day, revision).assign(published=True)
        return table[keys].merge(joined([revised, table]).drop_duplicates(keys), how="left", on=keys)
