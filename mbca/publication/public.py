"""What the public may see. Read-only: it solves nothing, and never hands out a provider's name or a bid's id."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from mbca.forecast.explanation import with_reasons
from mbca.market.days import ONE_DAY
from mbca.market.errors import MbcaError
from mbca.market.notices import MarkupsCorrected, Notice
from mbca.market.result import ACCEPTED, RESERVATIONS
from mbca.market.tables import BIDS, Layout
from mbca.monitoring import economics
from mbca.operations.day_state import DayState, Phase, state_of
from mbca.operations.readiness import Need, lacks_of
from mbca.operations.status import DutyStatus, duty_status
from mbca.operations.workspace import Workspace
from mbca.publication.merit_order import anonymous_merit_order
from mbca.publication.public_domain import DomainView
from mbca.publication.replay import Period, Replay, State, replayed
from mbca.store import events, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run
from mbca.studies.monitoring import Monitoring, run_figures, stored_monitoring

__all__ = ["Missing", "NotPublishedError", "PublicData", "PublicView", "Run"]


class Missing(NamedTuple):
    """Something that a page lacks, and the command that supplies it."""

    what: str
    command: str


class NotPublishedError(MbcaError):
    """What was asked for does not exist yet."""

    def __init__(self, message: str, missing: list[Missing] | None = None) -> None:
        super().__init__(message)
        self.missing = missing or []


class PublicData:
    """Hands out views of the database.

    It lives as long as the site, and replays only the mark-ups that new prices or publications change.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._lock = threading.Lock()
        self._latest: Replay | None = None
        self._previous: Replay | None = None  # kept for readers that began just before the change

    @contextmanager
    def view(self) -> Iterator["PublicView"]:
        with self.workspace.open(read_only=True) as store, store.snapshot():
            yield PublicView(self, store)

    def replay(self, store: Store) -> Replay:
        state = State.of(store)
        with self._lock:
            for known in (self._latest, self._previous):
                if known is not None and known.state == state:
                    return known
            new = replayed(store, self.workspace.settings, state, earlier=self._latest)
            self._previous = self._latest
            self._latest = new
            return new

    def warm_up(self) -> None:
        """Replay the whole history now, so that no reader waits for it."""
        with self.workspace.open(read_only=True) as store, store.snapshot():
            self.replay(store)


class PublicView:
    """One consistent look at the database."""

    def __init__(self, data: PublicData, store: Store) -> None:
        self._data = data
        self._store = store
        self.settings = data.workspace.settings
        self.invented = store.is_invented

    @cached_property
    def _replay(self) -> Replay:
        return self._data.replay(self._store)

    @property
    def method(self) -> str:
        return self._replay.forecaster.description

    @property
    def days(self) -> Period | None:
        """The first and last day that have a forecast."""
        return self._replay.days

    def knows(self, day: date) -> bool:
        """Whether the day has a forecast, or anything has been done to it."""
        has_forecast = self.days is not None and self.days.first <= day <= self.days.last
        return has_forecast or bool(self.state(day).log)

    @property
    def shows_domain(self) -> bool:
        return self.invented or self.settings.site.domain_pages

    def domain(self, day: date) -> DomainView:
        return DomainView(self._store, day, self.settings.market)

    def status(self) -> DutyStatus:
        return duty_status(self._data.workspace, self._store)

    def latest_run_day(self) -> date | None:
        return max(runs.days_with_run(self._store), default=None)

    def revisions(self, day: date) -> list[Run]:
        return runs.revisions(self._store, day)

    def state(self, day: date) -> DayState:
        return state_of(self._data.workspace, self._store, day)

    def is_steered(self, day: date) -> bool:
        """Whether the day's state is worth telling: a scheduler runs the market, or the operator has acted on it."""
        state = self.state(day)
        return events.heartbeat(self._store) is not None or state.gate.is_moved or state.hold is not None

    def markup_notices(self, day: date) -> list[Notice]:
        corrections = [entry for entry in self.state(day).log if entry.action is Action.CORRECT_MARKUPS]
        return [MarkupsCorrected(entry.data["revision"], entry.at, entry.reason) for entry in corrections]

    def run(self, day: date, revision: int | None = None) -> Run:
        """A revision of the day's run; by default the one that holds."""
        state = self.state(day)
        if revision is not None and state.latest:
            by_revision = {run.revision: run for run in self.revisions(day)}
            if revision not in by_revision:
                raise NotPublishedError(f"{day} has no revision {revision}; its latest is {state.latest.revision}.")
            return by_revision[revision]
        if state.holding:
            return state.holding
        if state.cancellation or state.latest:
            raise NotPublishedError(f"No result holds for {day}. It is {state}".rstrip(".") + ".")
        message = f"No auction is published for {day}."
        if self.is_steered(day):
            message += f" It is {state}."
        raise NotPublishedError(message, self._missing_for_run(state))

    def _missing_for_run(self, state: DayState) -> list[Missing]:
        day = state.day
        known = {
            Need.PRICES: _missing_prices(day - ONE_DAY),
            Need.BIDS: Missing("Bids", "mbca import bids FILE"),
            Need.DEMAND: Missing("Demand", "mbca import demand FILE"),
            Need.WHOLE_DEMAND: Missing("Demand for every zone and MTU", "mbca import demand FILE"),
            Need.CAPACITY: Missing("A flow-based domain or NTCs", "mbca import capacity FILE"),
            Need.READ_FILES: Missing("The reading of files that came in time", "mbca scheduler"),
        }
        needs = dict.fromkeys(lack.need for lack in lacks_of(self._data.workspace, self._store, state))
        step = "day approve" if state.phase is Phase.AWAITING_APPROVAL else "run"
        return [*(known[need] for need in needs), Missing("The auction", f"mbca {step} --day {day}")]

    def markups(self, first: date, last: date) -> pd.DataFrame:
        if self.days is None or last < self.days.first or first > self.days.last:
            period = str(last) if first == last else f"{first} to {last}"
            raise NotPublishedError(f"There is no forecast for {period}.", [_missing_prices(last - ONE_DAY)])
        return self._replay.between(first, last)

    def markups_explained(self, day: date) -> pd.DataFrame:
        """The day's mark-ups, each with the reason why it moved or stayed since the day before."""
        today = self.markups(day, day)
        both_days = self.markups(day - ONE_DAY, day)
        day_before = both_days[both_days["day"] != str(day)]
        return with_reasons(today, day_before, self.settings.forecast)

    def values(self, day: date, revision: int | None = None) -> tuple[pd.DataFrame, Sequence[Notice]]:
        """The values that the day's run used, or else the forecast as it stands; and any warnings."""
        if revision or runs.current(self._store, day):
            run = self.run(day, revision)
            return runs.input_table(self._store, run, runs.FORECAST), [*run.notices, *self.markup_notices(day)]
        forecast = self._replay.forecaster.forecast(day, self.markups(day, day))
        return forecast.values, [*forecast.notices, *self.markup_notices(day)]

    def with_actual(self, day: date, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(actual_eur_per_mwh=economics.actual_values(self._replay.forecaster.history, day, table))

    def table(self, run: Run, layout: Layout) -> pd.DataFrame:
        if layout is ACCEPTED:
            raise ValueError("accepted bids are not public")
        return runs.result_table(self._store, run, layout)

    def merit_order(self, run: Run, start: int, direction: str, zone: str | None) -> pd.DataFrame:
        bids = runs.input_table(self._store, run, BIDS.name)
        accepted = runs.result_table(self._store, run, ACCEPTED)
        return anonymous_merit_order(bids, accepted, start, direction, zone)

    def figures(self, run: Run) -> dict[str, float]:
        """The run's day-ahead cost, benefit and regret, as far as they are known."""
        history = self._replay.forecaster.history
        costs = economics.dayahead_costs(self.table(run, RESERVATIONS), history, run.day)
        return run_figures(self._store, history, run, costs, self.settings.monitoring.shortfall_eur_per_mw_h)

    def monitoring(self, first: date, last: date) -> Monitoring:
        markups = self.markups(first, last)
        found = stored_monitoring(self._store, self.settings, self._replay.forecaster, markups, first, last)
        if found.is_empty:
            raise NotPublishedError(f"No day from {first} to {last} has complete prices yet.", [_missing_prices(last)])
        return found


def _missing_prices(day: date) -> Missing:
    return Missing(f"Day-ahead prices for {day}", "mbca import prices FILE")
