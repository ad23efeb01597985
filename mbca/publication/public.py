"""What the public may see. Read-only: it solves nothing, and never hands out a provider's name or a bid's id.

A view says which auctions there are, and which of their results may be shown. It hands out their content through
`public_result`, `public_forecast` and `public_domain`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import cached_property

import pandas as pd

from mbca.forecast.forecaster import DayRange
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY
from mbca.market.intervals import longest_step, split
from mbca.market.tables import DEMAND
from mbca.monitoring.adequacy import SplitMarkups
from mbca.monitoring.economics import DayFigures
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.records.demand import has_demand, stored_demand, takes_place
from mbca.operations.records.published import reservations_of
from mbca.operations.upkeep.status import DutyStatus, duty_status
from mbca.operations.workspace import Workspace
from mbca.publication.public_domain import DomainView
from mbca.publication.public_forecast import ForecastView
from mbca.publication.public_result import ResultView
from mbca.publication.replay import Replay, ReplayCache
from mbca.publication.unpublished import NotPublishedError, why_no_result
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run
from mbca.studies.monitoring import Monitoring, run_figures, stored_monitoring

__all__ = ["DayRange", "NotPublishedError", "PublicData", "PublicView", "Run"]

_PUBLIC_ACTIONS = (Action.GATE, Action.HOLD, Action.PROPOSE, Action.PUBLISH, Action.CANCEL)


class PublicData:
    """Hands out views of the database. It lives as long as the site."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.replays = ReplayCache(workspace.settings)

    @contextmanager
    def view(self, reserve: Reserve = Reserve.AFRR) -> Iterator["PublicView"]:
        with self.workspace.open(read_only=True) as store, store.snapshot():
            yield PublicView(self, store, reserve)

    def warm_up(self) -> None:
        """Replay the whole history now, so that no reader waits for it."""
        with self.workspace.open(read_only=True) as store, store.snapshot():
            self.replays.of(store)


class PublicView:
    """One consistent look at the database. A day stands for its auction of the view's reserve."""

    def __init__(self, data: PublicData, store: Store, reserve: Reserve) -> None:
        self.reserve = reserve
        self._data = data
        self._store = store
        self.settings = data.workspace.settings
        self.invented = store.is_invented

    @property
    def of_other_reserve(self) -> "PublicView":
        return PublicView(self._data, self._store, self.reserve.other)

    @cached_property
    def _replay(self) -> Replay:
        return self._data.replays.of(self._store)

    @property
    def forecast(self) -> ForecastView:
        return ForecastView(self._store, self._replay, self.settings)

    def result(self, run: Run) -> ResultView:
        return ResultView(self._store, run, self.settings)

    @property
    def shows_domain(self) -> bool:
        return self.invented or self.settings.site.domain_pages

    def domain(self, day: date, run: Run | None, together: Mapping[Reserve, Run]) -> DomainView:
        return DomainView(self._store, day, run, together, self.settings.market)

    def status(self) -> DutyStatus:
        return duty_status(self._data.workspace, self._store)

    # Which days and auctions there are

    @property
    def days(self) -> DayRange | None:
        """The first and last day that have a forecast."""
        return self._replay.days

    def knows(self, day: date) -> bool:
        """Whether the day has a forecast, or has been steered. That input has come would tell that somebody has bid."""
        has_forecast = self.days is not None and self.days.first <= day <= self.days.last
        return has_forecast or any(entry.action in _PUBLIC_ACTIONS for entry in self.state(day).log)

    def auction(self, day: date) -> AuctionKey:
        return AuctionKey(day, self.reserve)

    def has_mfrr(self, day: date | None) -> bool:
        """Whether there is a reserve to choose: mFRR has had a result, or has an auction on this day."""
        if self.reserve is Reserve.MFRR or runs.last_day_with_run(self._store, Reserve.MFRR):
            return True
        return day is not None and has_demand(self._store, AuctionKey(day, Reserve.MFRR))

    def takes_place(self, day: date) -> bool:
        return takes_place(self._store, self.auction(day))

    def state(self, day: date) -> DayState:
        return state_of(self._data.workspace, self._store, self.auction(day))

    def demand(self, day: date) -> pd.DataFrame:
        """As it stands, from the moment that the gate opens."""
        state = self.state(day)
        demand = stored_demand(self._store, state.auction)
        if state.phase is Phase.NOT_OPEN or demand.empty:
            raise NotPublishedError(f"No demand is published for {state.auction}.")
        return DEMAND.canonical(split(demand, longest_step(demand)))

    # Which results may be shown

    def results_that_hold(self, day: date) -> dict[Reserve, Run]:
        return dict(sorted(runs.current_of_day(self._store, day).items()))

    def latest_run_day(self) -> date | None:
        return runs.last_day_with_run(self._store, self.reserve)

    def latest_run(self) -> Run | None:
        """Of those that hold."""
        return runs.current_before(self._store, date.max, self.reserve)

    def revisions(self, day: date) -> list[Run]:
        return runs.revisions(self._store, self.auction(day))

    def successor(self, run: Run) -> Run | None:
        """The day's latest revision, unless that is this one."""
        latest = self.revisions(run.day)[-1]
        return None if latest.revision == run.revision else latest

    def run_if_any(self, day: date, revision: int | None) -> Run | None:
        """For what a day has without an auction too. A revision that is named must exist."""
        return self.run(day, revision) if revision else self.state(day).holding

    def run(self, day: date, revision: int | None = None) -> Run:
        """A revision of the day's run; by default the one that holds."""
        state = self.state(day)
        auction = state.auction
        if revision is not None and state.latest:
            if _is_reopened(state):
                raise NotPublishedError(
                    f"The gate for {auction} has been reopened, so its earlier results are not shown."
                )
            by_revision = {run.revision: run for run in self.revisions(day)}
            if revision not in by_revision:
                raise NotPublishedError(f"{auction} has no revision {revision}; its latest is {state.latest.revision}.")
            return by_revision[revision]
        if state.holding:
            return state.holding
        raise why_no_result(self._data.workspace, self._store, state)

    # What is summed over results

    def reserved_together(self, results: Mapping[Reserve, Run]) -> pd.DataFrame:
        return reservations_of(self._store, results)

    def figures(self, run: Run) -> DayFigures:
        """The run's day-ahead cost, benefit and regret, as far as they are known."""
        sums = self._replay.sums.of_run(self._store, self.settings.market, self._replay.forecaster, run)
        return run_figures(self._store, run, sums, self.settings.monitoring.shortfall_eur_per_mw_h)

    def monitoring(self, period: DayRange, only: Reserve | None = None) -> Monitoring:
        first, last = period
        replay = self._replay
        table = SplitMarkups(replay.between(first - ONE_DAY, first - ONE_DAY), self.forecast.markups(first, last))
        found = stored_monitoring(self._store, self.settings, replay.forecaster, table, period, replay.sums, only)
        if found.is_empty:
            raise NotPublishedError(f"No day from {first} to {last} has complete prices yet.")
        return found


def _is_reopened(state: DayState) -> bool:
    """Whoever knew a withdrawn result's bids and prices could bid a cent under the next, until a new one holds."""
    steps = [entry.action for entry in state.log if entry.action in (Action.GATE, Action.PUBLISH, Action.CANCEL)]
    return steps[-1:] == [Action.GATE]
