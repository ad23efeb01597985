"""The market's duty: empty the inbox, clear what is due, and send what is owed."""

import logging
from collections import Counter

from mbca.market.auction_key import AuctionKey
from mbca.market.days import ONE_DAY, day_range, day_start
from mbca.market.errors import quoted
from mbca.operations.alerts import Alert, Kind, attempt_at
from mbca.operations.daily_run.scheduled import ScheduledRun
from mbca.operations.day import door
from mbca.operations.day.state import auctions_in_turn
from mbca.operations.delivery import debts, outbox
from mbca.operations.delivery.capacity import UntoldAacError
from mbca.operations.delivery.statements import lost_statements, remedy_for_lost
from mbca.operations.intake.inbox import MARKET_DUTY, Inbox
from mbca.operations.scheduler.alerting import Alerting, Round
from mbca.operations.workspace import Workspace
from mbca.store import day_log, runs
from mbca.store.day_log import Action
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")


class MarketDuty:
    def __init__(self, workspace: Workspace, alerting: Alerting) -> None:
        self._workspace = workspace
        self._alerting = alerting
        self.inbox = Inbox(workspace)

    def __call__(self, *, fetch_is_pending: bool) -> None:
        today = self._workspace.today()
        alerts = self._alerting.round(MARKET_DUTY)
        with (
            alerts.attempt(today, Kind.DATABASE_FAILURE, "The market's duty"),
            sole_worker(self._workspace.database, MARKET_DUTY) as alone,
        ):
            if not alone:
                return
            with self._workspace.open(create=True) as store:
                debts.go_live(self._workspace, store)
                door.take_stock(self._workspace, store)
            with alerts.attempt(today, Kind.INBOX_FAILURE, "Reading the inbox"):
                self._collect(alerts)
            self._deliver(alerts)  # a withdrawal must not wait for another day's search
            if not self._finds_lost_statements(alerts):
                run = ScheduledRun(self._workspace, self.inbox.arrivals, alerts.alert, fetch_is_pending)
                # Oldest first, as each day's mark-up follows from the one before.
                for auction in self._auctions():
                    with alerts.attempt(auction.day, Kind.FAILURE, attempt_at(auction)):
                        if run.attend(auction):
                            self._deliver(alerts)  # it must not wait for the next auction's search
                self._deliver(alerts)
            if not fetch_is_pending:  # or some auctions have been passed over
                alerts.finish()

    def _auctions(self) -> list[AuctionKey]:
        """The last days' and tomorrow's, and any other that the operator has lately left to the scheduler."""
        first = self._workspace.first_attended_day()
        with self._workspace.open() as store:
            lately = day_log.since(store, day_start(first))
            handed_over = {entry.auction for entry in lately if entry.action in (Action.GATE, Action.RELEASE)}
            # A day long past that has never had a result is an analyst's to replay.
            others = [auction for auction in handed_over if auction.day >= first or runs.latest(store, auction)]
            usual = day_range(first, self._workspace.today() + ONE_DAY)
            return [
                auction
                for day in sorted({*usual, *(auction.day for auction in others)})
                for auction in auctions_in_turn(self._workspace, store, day)
                if day in usual or auction in others
            ]

    def _collect(self, alerts: Round) -> None:
        today = self._workspace.today()
        if retaken := self.inbox.catch_up():
            message = f"The database lacked {len(retaken)} files that had been accepted, as after a restore, from "
            message += f"{retaken[0].name} on. They are taken in again. The operator's own imports and actions are not."
            alerts.alert(Alert(today, Kind.RETAKEN_FILES, message))
        for each in retaken:
            if not each.accepted:
                alerts.alert(
                    Alert(today, Kind.REJECTED_FILE, f"{each.name} could not be taken in again: {each.remarks}")
                )
        collected = self.inbox.collect()
        for each in collected.submissions:
            if each.accepted:
                log.info("Accepted %s. %s", each.name, each.remarks, extra={"event": "accepted"})
        for arrival in collected.unreadable:
            name = quoted(self.inbox.arrivals.shown_name(arrival), 200)
            message = f"{name} is unread, as {arrival.obstacle}. No day is cleared until it is read or removed."
            alerts.alert(Alert(today, Kind.UNREAD_FILE, message))
        for submission, error in collected.unfiled:
            message = f"{submission.name} has been read, but cannot be filed away ({error.strerror or error})."
            alerts.alert(Alert(today, Kind.INBOX_FAILURE, message))

    def _finds_lost_statements(self, alerts: Round) -> bool:
        with self._workspace.open() as store:
            lost = lost_statements(self._workspace, store)
        for statement in lost:
            day = statement.auction.day
            message = (
                f"Providers have been sent {statement.label}, which the database does not know. "
                f"It may have been restored, so the scheduler publishes nothing. {remedy_for_lost(statement)}"
            )
            alerts.alert(Alert(day, Kind.UNKNOWN_RESULTS, message))
        return bool(lost)

    def _deliver(self, alerts: Round) -> None:
        today = self._workspace.today()
        with alerts.attempt(today, Kind.OUTBOX_FAILURE, "Sending what is owed"), self._workspace.open() as store:
            with store.writing():
                debts.owe_demand(self._workspace, store)  # that of a gate which has just opened
            sending = outbox.send(self._workspace, store)
            for day, count in Counter(debt.auction.day if debt.auction else today for debt in sending.sent).items():
                log.info("Put %s files in the outbox.", count, extra={"event": "outbox", "day": day})
            for stuck in sending.stuck:
                day = stuck.debt.auction.day if stuck.debt.auction else today
                if isinstance(stuck.cause, UntoldAacError):
                    alerts.alert(
                        Alert(day, Kind.DELIVERY_WAITS, f"The day-ahead domain of {day} waits, as {stuck.why}")
                    )
                else:
                    alerts.alert(Alert(day, Kind.OUTBOX_FAILURE, f"What is owed for {day} waits: {stuck.why}"))
