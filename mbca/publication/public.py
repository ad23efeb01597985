"""What the public may see. Read-only: it solves nothing, and never hands out a provider's name or a bid's id."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property

import pandas as pd

from mbca.forecast.explanation import with_reasons
from mbca.market.days import ONE_DAY
from mbca.market.errors import MbcaError
from mbca.market.notices import Notice
from mbca.market.result import ACCEPTED, RESERVATIONS
from mbca.market.tables import BIDS, Layout
from mbca.monitoring import economics
from mbca.operations.readiness import Input, readiness
from mbca.operations.status import Status, stored_status
from mbca.operations.workspace import Workspace
from mbca.publication.merit_order import anonymous_merit_order
from mbca.publication.public_domain import DomainView
from mbca.publication.replay import Replay, State, replayed
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.monitoring import Monitoring, run_figures, stored_monitoring

__all__ = ["NotPublishedError", "PublicData", "PublicView", "Run"]


class NotPublishedError(MbcaError):
    """`missing` lists what is lacking, each with the command that supplies it."""

    def __init__(self, message: str, missing: list[tuple[str, str]] | None = None) -> None:
        super().__init__(message)
        self.missing = missing or []


class PublicData:
    """Lives as long as the site, and replays only the mark-ups that new prices or publications change."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._lock = threading.Lock()
        self._replays: list[Replay] = []

    @contextmanager
    def view(self) -> Iterator["PublicView"]:
        with self.workspace.open(read_only=True) as store, store.snapshot():
            yield PublicView(self, store)

    def replay(self, store: Store) -> Replay:
        state = State.of(store)
        with self._lock:
            if known := [replay for replay in self._replays if replay.state == state]:
                return known[0]
            # The one before is kept for readers that began just before the change.
            self._replays = [replayed(store, self.workspace.settings, state, *self._replays[:1]), *self._replays[:1]]
            return self._replays[0]

    def warm_up(self) -> None:
        """Replay the whole history now, so that no reader waits for it."""
        with self.workspace.open(read_only=True) as store, store.snapshot():
            self.replay(store)


class PublicView:
    """One consistent look at the database."""

    def __init__(self, data: PublicData, store: Store) -> None:
        self._data, self._store = data, store
        self.settings, self.invented = data.workspace.settings, store.is_invented

    @cached_property
    def _replay(self) -> Replay:
        return self._data.replay(self._store)

    @property
    def method(self) -> str:
        return self._replay.forecaster.description

    @property
    def days(self) -> tuple[date, date] | None:
        """The first and last day that have a forecast."""
        return self._replay.days

    def knows(self, day: date) -> bool:
        return (self.days is not None and self.days[0] <= day <= self.days[1]) or bool(self.revisions(day))

    @property
    def shows_domain(self) -> bool:
        return self.invented or self.settings.site.domain_pages

    def domain(self, day: date) -> DomainView:
        return DomainView(self._store, day, self.settings.market)

    def status(self) -> Status:
        return stored_status(self._data.workspace, self._store)

    def latest_run_day(self) -> date | None:
        return max(runs.days_with_run(self._store), default=None)

    def revisions(self, day: date) -> list[Run]:
        return runs.revisions(self._store, day)

    def run(self, day: date, revision: int | None = None) -> Run:
        found = self.revisions(day)
        if not found:
            raise NotPublishedError(f"No auction is published for {day}.", self._missing(day))
        if revision is not None and revision > len(found):
            raise NotPublishedError(f"{day} has no revision {revision}; its latest is {len(found)}.")
        return found[-1 if revision is None else revision - 1]

    def _missing(self, day: date) -> list[tuple[str, str]]:
        names = {
            Input.PRICES: f"Day-ahead prices for {day - ONE_DAY}",
            Input.BIDS: "Bids",
            Input.DEMAND: "Demand",
            Input.CAPACITY: "A flow-based domain or NTCs",
        }
        lacking = dict.fromkeys(lack.input for lack in readiness(self._store, self.settings, day).lacks)
        steps = [(names[kind], f"mbca import {kind} FILE") for kind in lacking]
        return [*steps, ("The auction", f"mbca run --day {day}")]

    def markups(self, first: date, last: date) -> pd.DataFrame:
        if self.days is None or last < self.days[0] or first > self.days[1]:
            period = str(last) if first == last else f"{first} to {last}"
            raise NotPublishedError(f"There is no forecast for {period}.", [_prices_step(last - ONE_DAY)])
        return self._replay.between(first, last)

    def markups_explained(self, day: date) -> pd.DataFrame:
        today, both = self.markups(day, day), self.markups(day - ONE_DAY, day)
        return with_reasons(today, both[both["day"] != str(day)], self.settings.forecast)

    def values(self, day: date, revision: int | None = None) -> tuple[pd.DataFrame, Sequence[Notice]]:
        """The values that the day's run used, or else the forecast as it stands; and any warnings."""
        if self.revisions(day) or revision:
            run = self.run(day, revision)
            return runs.input_table(self._store, run, runs.FORECAST), run.summary.notices
        forecast = self._replay.forecaster.forecast(day, self.markups(day, day))
        return forecast.values, forecast.notices

    def with_actual(self, day: date, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(actual_eur_per_mwh=economics.actual_values(self._replay.forecaster.history, day, table))

    def table(self, run: Run, layout: Layout) -> pd.DataFrame:
        if layout is ACCEPTED:
            raise ValueError("accepted bids are not public")
        return runs.result_table(self._store, run, layout)

    def merit_order(self, run: Run, start: int, direction: str, zone: str | None) -> pd.DataFrame:
        bids, accepted = runs.input_table(self._store, run, BIDS.name), runs.result_table(self._store, run, ACCEPTED)
        return anonymous_merit_order(bids, accepted, start, direction, zone)

    def figures(self, run: Run) -> dict[str, float]:
        history = self._replay.forecaster.history
        return run_figures(
            self._store, history, run, economics.dayahead_costs(self.table(run, RESERVATIONS), history, run.day)
        )

    def monitoring(self, first: date, last: date) -> Monitoring:
        found = stored_monitoring(
            self._store, self.settings.market, self._replay.forecaster, self.markups(first, last), first, last
        )
        if found.is_empty:
            raise NotPublishedError(f"No day from {first} to {last} has complete prices yet.", [_prices_step(last)])
        return found


def _prices_step(day: date) -> tuple[str, str]:
    return f"Day-ahead prices for {day}", "mbca import prices FILE"
