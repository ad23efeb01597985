"""What the public may see. Read-only: it solves nothing, and never hands out a provider's name or a bid's id."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from mbca.forecast.explanation import with_reasons
from mbca.forecast.forecaster import DayRange
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY, local_time
from mbca.market.errors import MbcaError
from mbca.market.intervals import longest_step, split
from mbca.market.notices import MarkupsCorrected, Notice
from mbca.market.result import ACCEPTED, PRICE_DIFFERENCES, ZONE_PRICES
from mbca.market.tables import BIDS, DEMAND, Layout
from mbca.monitoring import economics
from mbca.monitoring.adequacy import SplitMarkups
from mbca.monitoring.economics import DayFigures
from mbca.operations.alerts import flags
from mbca.operations.daily_run.readiness import Need, lacks_of
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.records.demand import has_demand, stored_demand, takes_place
from mbca.operations.records.published import reservations_of
from mbca.operations.upkeep.status import DutyStatus, duty_status
from mbca.operations.workspace import Workspace
from mbca.publication import secrecy
from mbca.publication.merit_order import anonymous_merit_order
from mbca.publication.public_domain import DomainView
from mbca.publication.replay import Replay, State, replayed
from mbca.settings.sections import Disclosure
from mbca.store import day_log, market_mode, markups, runs
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.runs import Run
from mbca.studies.monitoring import Monitoring, run_figures, stored_monitoring

__all__ = ["DayRange", "Missing", "NotPublishedError", "PublicData", "PublicView", "Run"]

_PUBLIC_ACTIONS = (Action.GATE, Action.HOLD, Action.PROPOSE, Action.PUBLISH, Action.CANCEL)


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
    def view(self, reserve: Reserve = Reserve.AFRR) -> Iterator["PublicView"]:
        with self.workspace.open(read_only=True) as store, store.snapshot():
            yield PublicView(self, store, reserve)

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
    """One consistent look at the database. A day stands for its auction of the view's reserve."""

    def __init__(self, data: PublicData, store: Store, reserve: Reserve) -> None:
        self.reserve = reserve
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
    def days(self) -> DayRange | None:
        """The first and last day that have a forecast."""
        return self._replay.days

    def knows(self, day: date) -> bool:
        """Whether the day has a forecast, or has been steered. That input has come would tell that somebody has bid."""
        has_forecast = self.days is not None and self.days.first <= day <= self.days.last
        return has_forecast or any(entry.action in _PUBLIC_ACTIONS for entry in self.state(day).log)

    @property
    def shows_domain(self) -> bool:
        return self.invented or self.settings.site.domain_pages

    def domain(self, day: date, run: Run | None) -> DomainView:
        return DomainView(self._store, day, run, self.settings.market)

    def status(self) -> DutyStatus:
        return duty_status(self._data.workspace, self._store)

    def auction(self, day: date) -> AuctionKey:
        return AuctionKey(day, self.reserve)

    def has_mfrr(self, day: date | None) -> bool:
        """Whether there is a reserve to choose: mFRR has had a result, or has an auction on this day."""
        if self.reserve is Reserve.MFRR or runs.last_day_with_run(self._store, Reserve.MFRR):
            return True
        return day is not None and has_demand(self._store, AuctionKey(day, Reserve.MFRR))

    def takes_place(self, day: date) -> bool:
        return takes_place(self._store, self.auction(day))

    def results_that_hold(self, day: date) -> dict[Reserve, Run]:
        return dict(sorted(runs.current_of_day(self._store, day).items()))

    def reserved_together(self, day: date) -> pd.DataFrame:
        """By the results that hold for the day, of whichever reserve."""
        holding = self.results_that_hold(day)
        if not holding:
            raise NotPublishedError(f"No result holds for {day}.")
        return reservations_of(self._store, holding)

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

    def state(self, day: date) -> DayState:
        return state_of(self._data.workspace, self._store, self.auction(day))

    def is_steered(self, day: date) -> bool:
        """Whether the day's state is worth telling: a scheduler runs the market, or the operator has acted on it."""
        state = self.state(day)
        return market_mode.is_live(self._store) or state.gate.is_moved or state.hold is not None

    def markup_notices(self, day: date) -> list[Notice]:
        return [MarkupsCorrected(entry.data["revision"], entry.at, entry.reason) for entry in self._corrections(day)]

    def corrected_days(self, period: DayRange) -> list[date]:
        return markups.corrected_days(self._store, *period)

    def _corrections(self, day: date) -> list[Entry]:
        log = day_log.of_auction(self._store, AuctionKey(day, Reserve.AFRR))
        return [entry for entry in log if entry.action is Action.CORRECT_MARKUPS]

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
        if state.cancellation or state.latest:
            raise NotPublishedError(f"No result holds for {auction}. It is {state}".rstrip(".") + ".")
        if not self.takes_place(day):
            raise NotPublishedError(f"{day} has no {self.reserve.spelled} demand, and so no such auction.")
        message = f"No auction is published for {auction}."
        if not state.gate_is_closed:
            raise NotPublishedError(f"{message} It is {state}. The result is due at {local_time(state.results_due)}.")
        if self.is_steered(day):
            message += f" It is {state}."
        # What a live market lacks is for its operator to know.
        raise NotPublishedError(message, [] if market_mode.is_live(self._store) else self._missing_for_run(state))

    def _missing_for_run(self, state: DayState) -> list[Missing]:
        day = state.day
        known = {
            Need.PRICES: _missing_prices(day - ONE_DAY),
            Need.HISTORY: Missing("Day-ahead prices of the months before", "mbca import prices FILE"),
            Need.BIDS: Missing("Bids", "mbca import bids FILE"),
            Need.DEMAND: Missing("Demand", "mbca import demand FILE"),
            Need.WHOLE_DEMAND: Missing("Demand for every zone and MTU", "mbca import demand FILE"),
            Need.CAPACITY: Missing("A flow-based domain or NTCs", "mbca import capacity FILE"),
            Need.READ_FILES: Missing("The reading of files that came in time", "mbca scheduler"),
        }
        needs = dict.fromkeys(lack.need for lack in lacks_of(self._data.workspace, self._store, state))
        step = "day approve" if state.phase is Phase.AWAITING_APPROVAL else "run"
        return [*(known[need] for need in needs), Missing("The auction", f"mbca {step} {flags(state.auction)}")]

    def markups(self, first: date, last: date) -> pd.DataFrame:
        if self.days is None or last < self.days.first or first > self.days.last:
            period = str(last) if first == last else f"{first} to {last}"
            raise NotPublishedError(f"There is no forecast for {period}.", [_missing_prices(last - ONE_DAY)])
        return self._replay.between(first, last)

    def markups_of(self, run: Run) -> pd.DataFrame:
        """Those that the run used, whatever has been corrected since."""
        unpublished = runs.unpublished_markups(self._store, run)
        if unpublished is not None:
            return unpublished
        corrections = self._corrections(run.day)
        published_by = [entry.id for entry in self.state(run.day).log if entry.run_id == run.id]
        earlier = [entry for entry in corrections if entry.id < min(published_by, default=0)]
        if earlier == corrections:
            return self.markups(run.day, run.day)
        revision = earlier[-1].data["revision"] if earlier else 1
        return markups.of_revision(self._store, run.day, revision).assign(published=True)

    def with_reasons(self, day: date, today: pd.DataFrame) -> pd.DataFrame:
        """A day's mark-ups, each with the reason why it moved or stayed since the day before."""
        both_days = self.markups(day - ONE_DAY, day)
        day_before = both_days[both_days["day"] != str(day)]
        return with_reasons(today, day_before, self.settings.forecast)

    def values(self, day: date, run: Run | None) -> tuple[pd.DataFrame, Sequence[Notice]]:
        """The values that the run used, or without one the forecast as it stands; and any warnings."""
        if run:
            return runs.input_table(self._store, run, runs.FORECAST), [*run.notices, *self.markup_notices(day)]
        forecast = self._replay.forecaster.forecast(day, self.markups(day, day))
        return forecast.values, [*forecast.notices, *self.markup_notices(day)]

    def with_actual(self, day: date, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(actual_eur_per_mwh=economics.actual_values(self._replay.forecaster.history, day, table))

    def table(self, run: Run, layout: Layout) -> pd.DataFrame:
        if layout is ACCEPTED:
            raise ValueError("accepted bids are not public")
        table = runs.result_table(self._store, run, layout)
        secret_zones = secrecy.secret_zones(self.settings, run.settings.market.zones)
        if layout is ZONE_PRICES:
            return secrecy.public_prices(table, secret_zones)
        if layout is PRICE_DIFFERENCES:
            return secrecy.public_differences(table, secret_zones)
        return table

    def demand(self, day: date) -> pd.DataFrame:
        """As it stands, from the moment that the gate opens."""
        state = self.state(day)
        demand = stored_demand(self._store, state.auction)
        if state.phase is Phase.NOT_OPEN or demand.empty:
            raise NotPublishedError(f"No demand is published for {state.auction}.")
        return DEMAND.canonical(split(demand, longest_step(demand)))

    def disclosures(self, zones: Sequence[str]) -> dict[str, Disclosure]:
        return {zone: self.settings.publication.disclosure(zone) for zone in zones}

    def zones_shown_with(self, run: Run, zones: Sequence[str]) -> dict[str, Disclosure]:
        """A zone whose bids are not public is only ever shown together with all others of its kind."""
        asked = self.disclosures(zones)
        if Disclosure.CURVE not in asked.values():
            return asked
        in_market = self.disclosures(run.settings.market.zones)
        return asked | {zone: disclosure for zone, disclosure in in_market.items() if disclosure is Disclosure.CURVE}

    def merit_order(self, run: Run, start: int, direction: str, zones: Sequence[str]) -> pd.DataFrame:
        bids = runs.input_table(self._store, run, BIDS.name)
        accepted = runs.result_table(self._store, run, ACCEPTED)
        prices = runs.result_table(self._store, run, ZONE_PRICES)
        prices = prices[(prices["start"] == start) & (prices["direction"] == direction)]
        return anonymous_merit_order(bids, accepted, prices, self.zones_shown_with(run, zones))

    def figures(self, run: Run) -> DayFigures:
        """The run's day-ahead cost, benefit and regret, as far as they are known."""
        sums = self._replay.sums.of_run(self._store, self.settings.market, self._replay.forecaster, run)
        return run_figures(self._store, run, sums, self.settings.monitoring.shortfall_eur_per_mw_h)

    def monitoring(self, period: DayRange, only: Reserve | None = None) -> Monitoring:
        first, last = period
        replay = self._replay
        table = SplitMarkups(replay.between(first - ONE_DAY, first - ONE_DAY), self.markups(first, last))
        found = stored_monitoring(self._store, self.settings, replay.forecaster, table, period, replay.sums, only)
        if found.is_empty:
            raise NotPublishedError(f"No day from {first} to {last} has complete prices yet.", [_missing_prices(last)])
        return found


def _is_reopened(state: DayState) -> bool:
    """Whoever knew a withdrawn result's bids and prices could bid a cent under the next, until a new one holds."""
    steps = [entry.action for entry in state.log if entry.action in (Action.GATE, Action.PUBLISH, Action.CANCEL)]
    return steps[-1:] == [Action.GATE]


def _missing_prices(day: date) -> Missing:
    return Missing(f"Day-ahead prices for {day}", "mbca import prices FILE")
