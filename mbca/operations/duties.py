"""The daily duties. Each looks at the clock and the database and does what is due, so any may be called at any time.

That is what makes restarts, clock changes and second schedulers harmless: no duty depends on a trigger having fired.
"""

import logging
from collections.abc import Callable
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

from mbca.market.days import HOUR, ONE_DAY, day_end, day_of, day_range, day_start, iso, local_time
from mbca.market.errors import MbcaError, records, refuse
from mbca.market.prices import PriceHistory
from mbca.market.tables import BIDS, DOMAIN
from mbca.operations import fetching
from mbca.operations.daily_run import RunOutcome, run_day
from mbca.operations.documents import write_results
from mbca.operations.forecasting import stored_forecaster
from mbca.operations.inbox import Inbox
from mbca.operations.timetable import on_day_before
from mbca.operations.workspace import Workspace
from mbca.sources.http import Client
from mbca.store import events, inputs, runs
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
WAIT_FOR_FETCH_S = 600
NOTIFY_FOR_S = 24 * HOUR
AfterWork = Callable[[Workspace, date, date], None]
"""Brings the studies of a period up to date, such as the monitoring."""


class Duties:
    def __init__(self, workspace: Workspace, after_work: AfterWork, inbox: Inbox | None = None) -> None:
        self.after_work = after_work
        self.workspace, self.inbox = workspace, inbox or Inbox(workspace)
        self.timetable = workspace.settings.scheduler
        self._fetched_at = -float("inf")
        self._history_fetched_on: date | None = None
        self._monitored: object = None

    @property
    def today(self) -> date:
        return day_of(self.workspace.now())

    def _latest(self, due: Callable[[date], float]) -> date:
        """The latest delivery day for which a time has come."""
        tomorrow = self.today + ONE_DAY
        return tomorrow if self.workspace.clock() >= due(tomorrow) else self.today

    def check_setup(self) -> None:
        """Fail at once on a database that cannot be used, and say what will not be fetched."""
        with self.workspace.open(create=True) as store:
            if store.is_invented:
                raise refuse("this is the demo's database", "Name another with --db.", str(store.path))
        if not fetching.entsoe_token(self.workspace):
            variable = self.workspace.settings.sources.entsoe_token_variable
            log.warning("%s is not set, so prices must come through the inbox.", variable, extra={"event": "no-token"})

    def everything(self) -> None:
        """In the order that catching up needs: prices before the auctions that rest on them."""
        self.heartbeat()
        self.fetch(patiently=True)
        for duty in (self.market, self.follow_up, self.notify):
            duty()

    def report(self, day: date, kind: str, message: str) -> None:
        with self.workspace.open(create=True) as store:
            if events.record(store, self.workspace.now(), day, kind, message):
                log.warning(message, extra={"event": kind, "day": day})

    def _attempt(self, day: date, kind: str, what: str, action: Callable[[], object]) -> None:
        """One failure must not stop the other duties."""
        try:
            action()
        except (MbcaError, OSError) as error:
            self.report(day, kind, f"{what} failed: {error}")
        except Exception as error:
            log.exception("%s failed unexpectedly", what, extra={"event": kind, "day": day})
            self.report(day, kind, f"{what} failed unexpectedly ({type(error).__name__}); the log has the details.")

    def heartbeat(self) -> None:
        with self.workspace.open(create=True) as store, store.writing():
            store.set_meta(events.HEARTBEAT, str(self.workspace.now()))

    def market(self) -> None:
        """Empty the inbox, then clear every day whose gate has closed."""
        with sole_worker(self.workspace.database, "market") as alone:
            if not alone:
                return
            # A file that came just before the gate needs its time to settle. The time is read before the inbox is.
            last = self._latest(lambda day: on_day_before(day, self.timetable.gate) + self.timetable.settle_s)
            self._attempt(self.today, "inbox-failure", "Reading the inbox", self._collect)
            with self.workspace.open(create=True) as store:
                days = [
                    day
                    for day in day_range(min(last, self.today - timedelta(days=self.timetable.catch_up_days)), last)
                    if not runs.revisions(store, day) and (day > self.today or inputs.has_rows(store, BIDS, day))
                ]
            # Oldest first, as each day's mark-up follows from the one before.
            for day in days:
                self._attempt(day, "failure", f"The auction for {day}", lambda day=day: self._clear(day))  # type: ignore[misc]
            self._attempt(self.today, "outbox-failure", "Writing the result documents", self._deliver)

    def _deliver(self) -> None:
        """Once for each revision, whoever published it."""
        with self.workspace.open() as store:
            for run in runs.current_runs(
                store, self.today - timedelta(days=self.timetable.catch_up_days), self.today + ONE_DAY
            ):
                if store.meta(mark := f"in_outbox:{run.id}") is None:
                    paths, _ = write_results(self.workspace, store, run, Path(self.workspace.settings.cim.outbox))
                    with store.writing():
                        store.set_meta(mark, str(self.workspace.now()))
                    log.info("Put %s documents in the outbox.", len(paths), extra={"event": "outbox", "day": run.day})

    def _collect(self) -> None:
        for receipt in self.inbox.collect():
            if receipt.accepted:
                log.info("Accepted %s. %s", receipt.name, receipt.remarks, extra={"event": "accepted"})
            else:
                self.report(self.today, "rejected-file", f"{receipt.name} was rejected: {receipt.remarks}")
        with self.workspace.open() as store:
            current = runs.current_runs(store, self.today, self.today + ONE_DAY)
            outdated = [run for run in current if inputs.corrected_since(store, run.day, run.published_at)]
        for run in outdated:
            remedy = f"Revision {run.revision} stands until `mbca run --day {run.day} --revise`."
            self.report(run.day, "unrevised", f"The input of {run.day} has been corrected. {remedy}")

    def _clear(self, day: date) -> None:
        patient = (
            self.workspace.now() < on_day_before(day, self.timetable.gate) + 60 * self.timetable.fallback_wait_minutes
        )
        publication = run_day(
            self.workspace, day, fallback=not patient, due=on_day_before(day, self.timetable.results_due)
        )
        if publication.is_new:
            self._announce(publication)

    def _announce(self, publication: RunOutcome) -> None:
        run, summary = publication.run, publication.run.summary
        log.info(
            "Published %s: EUR %s.",
            run.day,
            f"{summary.total_cost_eur:,.2f}",
            extra={"event": "published", "day": run.day},
        )
        for fallback in run.summary.fallbacks:
            self.report(run.day, "fallback", f"Fallback for {run.day}: {fallback.detail}")
        if summary.shortfall_mwh:
            self.report(run.day, "shortfall", f"{run.day} has a shortfall of {summary.shortfall_mwh:g} MWh.")
        if not summary.is_optimal:
            self.report(run.day, "unproven", f"The search for {run.day} ended early ({summary.status}).")
        if summary.late:
            self.report(run.day, "late", f"{run.day} was published late, at {local_time(run.published_at)}.")

    def _history(self, first: date, last: date) -> PriceHistory:
        with self.workspace.open(create=True) as store:
            prices = inputs.load_prices(store, day_start(first), day_end(last))
        return PriceHistory(prices, self.workspace.settings.market.zones)

    def fetch(self, *, patiently: bool = False) -> None:
        """Fetch what is missing. The last two days are tried again and again; older ones once a day.

        With `patiently`, it waits for another scheduler that is fetching.
        """
        last = self._latest(lambda day: on_day_before(day, self.timetable.prices_from))
        is_new_day = self._history_fetched_on != last
        if not is_new_day and self.workspace.clock() - self._fetched_at < 60 * self.timetable.fetch_retry_minutes:
            return
        with sole_worker(self.workspace.database, "fetch", WAIT_FOR_FETCH_S * patiently) as alone:
            if not alone:
                return
            self._fetched_at = self.workspace.clock()
            first = last - timedelta(days=self.timetable.history_days if is_new_day else 1)
            if fetching.entsoe_token(self.workspace):
                self._attempt(last, "fetch-failure", "Fetching prices", lambda: self._fetch_prices(first, last))
            else:
                self._history_fetched_on = last
            if self.timetable.fetch_capacity:
                self._attempt(last, "fetch-failure", "Fetching the domain", lambda: self._fetch_domain(last))

    def _fetch_prices(self, first: date, last: date) -> None:
        history = self._history(first, last)
        stretches = [(zones, list(days)) for zones, days in groupby(day_range(first, last), history.zones_missing)]
        for zones, days in reversed(stretches):
            if zones:
                imported, missing = fetching.fetch_prices(self.workspace, days[0], days[-1], zones)
                log.info(
                    "Fetched %s new prices. %s",
                    imported.files["new_rows"].sum(),
                    " ".join(missing),
                    extra={"event": "fetched"},
                )
        self._history_fetched_on = last

    def _fetch_domain(self, day: date) -> None:
        """JAO publishes a day's domain after its auction, so this serves the next days' fallback."""
        with self.workspace.open() as store:
            wanted = not inputs.has_rows(store, DOMAIN, day)
        if wanted:
            _, missing = fetching.fetch_jao(self.workspace, day, day)
            log.info("Asked JAO for the domain of %s. %s", day, " ".join(missing), extra={"event": "fetched"})

    def follow_up(self) -> None:
        """Once prices are in, from whatever source: publish the next mark-ups and bring the monitoring up to date."""
        with sole_worker(self.workspace.database, "follow-up") as alone:
            if alone:
                self._attempt(self.today, "markup-failure", "Publishing the mark-ups", self._publish_markups)
                self._attempt(self.today, "monitoring-failure", "Updating the monitoring", self._monitor)

    def _publish_markups(self) -> None:
        settings, history = self.workspace.settings, self._history(self.today, self.today + ONE_DAY)
        due = self._latest(lambda day: on_day_before(day, self.timetable.prices_due))
        if not history.is_complete(due):
            lacking = ", ".join(history.zones_missing(due))
            self.report(due, "prices-missing", f"The day-ahead prices of {due} are overdue for {lacking}.")
        for day in (priced + ONE_DAY for priced in history.complete_days):
            with self.workspace.open() as store:
                if day not in runs.published_markup_days(store):
                    with store.writing():
                        markups = stored_forecaster(store, settings, day).markups(day, day)
                        runs.publish_markups(store, markups, settings.forecast.policy, self.workspace.now())
                    log.info("Published the mark-ups for %s.", day, extra={"event": "markups", "day": day})

    def _monitor(self) -> None:
        first, last = self.today - timedelta(days=self.timetable.catch_up_days), self.today + ONE_DAY
        with self.workspace.open() as store:
            state = inputs.last_import(store, "prices"), [run.id for run in runs.current_runs(store, first, last)]
        if state != self._monitored:
            self.after_work(self.workspace, first, last)
            self._monitored = state

    def notify(self) -> None:
        """Send each event to the webhook, in order. One that cannot be delivered is tried again for a day."""
        if (url := self.timetable.webhook_url) is None:
            return

        def delivered(status: int, _: bytes) -> None:
            if not 200 <= status < 300:
                raise client.error(f"it answered HTTP {status}")

        limits = self.workspace.settings.sources.model_copy(update={"retries": 0, "timeout_s": 10})
        with (
            sole_worker(self.workspace.database, "notify") as alone,
            self.workspace.open(create=True) as store,
            Client("the webhook", limits, [url]) as client,
        ):
            waiting = events.since(store, self.workspace.now() - NOTIFY_FOR_S).query("notified == 0")
            for event in records(waiting) if alone else ():
                body = {"text": f"mbca: {event.message}", "kind": event.kind, "day": event.day, "at": iso(event.at)}
                try:
                    client.request(url, delivered, "POST", json=body)
                except MbcaError as error:
                    log.error("%s", error, extra={"event": "webhook-failure"})
                    return
                events.mark_notified(store, event.id)
