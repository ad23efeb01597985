"""The market's duty: empty the inbox, clear what is due, and send the documents."""

import logging
from datetime import date, timedelta

from mbca.market.days import ONE_DAY, day_range, day_start
from mbca.operations.alerts import Alert, Kind
from mbca.operations.daily_run.scheduled import ScheduledRun
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery import documents, outbox
from mbca.operations.intake.inbox import Inbox, Receipt
from mbca.operations.scheduler.alerting import Alerting
from mbca.operations.workspace import Workspace
from mbca.store import day_log
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
_BRING_A_DAY_UP = (Action.GATE, Action.RELEASE, Action.PUBLISH, Action.WITHDRAW, Action.CANCEL)


class MarketDuty:
    def __init__(self, workspace: Workspace, alerting: Alerting) -> None:
        self._workspace = workspace
        self._alerting = alerting
        self.inbox = Inbox(workspace)

    def __call__(self, *, fetch_is_pending: bool) -> None:
        today = self._workspace.today()
        attempt = self._alerting.attempt
        with (
            attempt(today, Kind.DATABASE_FAILURE, "The market's duty"),
            sole_worker(self._workspace.database, "market") as alone,
        ):
            if not alone:
                return
            with attempt(today, Kind.INBOX_FAILURE, "Reading the inbox"):
                self._collect()
            days = self._days()
            if not self._finds_unknown_results():
                run = ScheduledRun(self._workspace, self.inbox.arrivals, self._alerting.alert, fetch_is_pending)
                # Oldest first, as each day's mark-up follows from the one before.
                for day in days:
                    with attempt(day, Kind.FAILURE, f"The auction for {day}"):
                        run.attend(day)
            self._deliver(days)

    def _first_day(self) -> date:
        return self._workspace.today() - timedelta(days=self._workspace.settings.scheduler.catch_up_days)

    def _days(self) -> list[date]:
        """The last days and tomorrow, and any other that the operator has lately acted on."""
        with self._workspace.open() as store:
            lately = day_log.since(store, day_start(self._first_day()))
        acted_on = {
            entry.day for entry in lately if entry.action in _BRING_A_DAY_UP and self._concerns_providers(entry)
        }
        return sorted({*day_range(self._first_day(), self._workspace.today() + ONE_DAY), *acted_on})

    def _concerns_providers(self, entry: day_log.Entry) -> bool:
        """A first revision of a day long past is an analyst's replay, of which providers hear nothing."""
        return entry.day >= self._first_day() or entry.action in (Action.WITHDRAW, Action.CANCEL)

    def _collect(self) -> None:
        today = self._workspace.today()
        if retaken := self.inbox.catch_up():
            message = f"The database lacked {len(retaken)} files that had been accepted, as after a restore, from "
            message += f"{retaken[0].name} on. They are taken in again. The operator's own imports and actions are not."
            self._alerting.alert(Alert(today, Kind.RETAKEN_FILES, message))
        for receipt in retaken:
            self._report(receipt)
        for receipt in self.inbox.collect():
            self._report(receipt)

    def _report(self, receipt: Receipt) -> None:
        today = self._workspace.today()
        if receipt.stuck_because:
            message = f"{receipt.name} has been read, but cannot be filed away ({receipt.stuck_because})."
            self._alerting.alert(Alert(today, Kind.INBOX_FAILURE, message))
        elif receipt.accepted:
            log.info("Accepted %s. %s", receipt.name, receipt.remarks, extra={"event": "accepted"})
        else:
            kind = Kind.SUSPECT_PRICES if receipt.has_suspect_prices else Kind.REJECTED_FILE
            self._alerting.alert(Alert(today, kind, f"{receipt.name} was rejected: {receipt.remarks}"))

    def _finds_unknown_results(self) -> bool:
        with self._workspace.open() as store:
            unknown = outbox.all_unknown(self._workspace, store)
        for statement in unknown:
            remedy = (
                f"Check the input with `mbca run --day {statement.day} --preview`, and "
                "then publish the day with `mbca run`, or end it with `mbca day cancel`."
            )
            if statement.revision is None:
                remedy = "Cancel the day again with `mbca day cancel`."
            message = (
                f"Providers have been sent {statement.label}, which the database does not know. "
                f"It may have been restored, so the scheduler publishes nothing. {remedy}"
            )
            self._alerting.alert(Alert(statement.day, Kind.UNKNOWN_RESULTS, message))
        return bool(unknown)

    def _deliver(self, days: list[date]) -> None:
        today = self._workspace.today()
        with self._workspace.open() as store:
            with self._alerting.attempt(today, Kind.OUTBOX_FAILURE, "Writing the acknowledgements"):
                outbox.send_acknowledgements(self._workspace, store)
            for day in days:
                with self._alerting.attempt(day, Kind.OUTBOX_FAILURE, f"Writing the result documents of {day}"):
                    self._deliver_day(store, state_of(self._workspace, store, day))

    def _deliver_day(self, store: Store, state: DayState) -> None:
        """Once for each statement, whoever made it."""
        statement = outbox.current_statement(state)
        if statement is None or outbox.is_delivered(store, state):
            return
        if outbox.unknown_to(state, outbox.sent(self._workspace, store)):
            return  # providers have been told of something later
        files = documents.of_day(self._workspace, store, state).files
        outbox.send(self._workspace, store, state, files)
        log.info("Put %s documents in the outbox.", len(files), extra={"event": "outbox", "day": state.day})
