"""What follows on results and prices: the next mark-ups, the documents for ENTSO-E, and the studies."""

import logging
from collections.abc import Callable
from datetime import date, timedelta

from mbca.forecast.forecaster import Period
from mbca.forecast.suspect_prices import DAY_AHEAD_AUCTION
from mbca.market.days import ONE_DAY, day_range
from mbca.market.tables import PRICES
from mbca.operations.alerts import Alert, Kind
from mbca.operations.delivery import outbox, transparency
from mbca.operations.records.forecasting import history_between, stored_forecaster
from mbca.operations.scheduler.alerting import Alerting
from mbca.operations.workspace import Workspace
from mbca.store import imports, markups, runs
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
AfterWork = Callable[[Workspace, date, date], None]
"""Brings the studies of a period up to date, such as the monitoring."""


class FollowUpDuty:
    def __init__(self, workspace: Workspace, alerting: Alerting, after_work: AfterWork) -> None:
        self._workspace = workspace
        self._alerting = alerting
        self._after_work = after_work
        self._studied: object = None
        self._told: object = None

    def __call__(self) -> None:
        today = self._workspace.today()
        with (
            self._alerting.attempt(today, Kind.DATABASE_FAILURE, "The follow-up"),
            sole_worker(self._workspace.database, "follow-up") as alone,
        ):
            if not alone:
                return
            with self._alerting.attempt(today, Kind.MARKUP_FAILURE, "Publishing the mark-ups"):
                self._publish_markups()
            if self._workspace.settings.publication.transparency:
                with self._alerting.attempt(today, Kind.OUTBOX_FAILURE, "Writing the documents for ENTSO-E"):
                    self._send_transparency_documents()
            with self._alerting.attempt(today, Kind.MONITORING_FAILURE, "Updating the monitoring"):
                self._update_studies()

    def _publish_markups(self) -> None:
        workspace = self._workspace
        settings = workspace.settings
        with workspace.open(create=True) as store:
            history = history_between(store, settings, workspace.today(), workspace.today() + ONE_DAY)
            due = workspace.last_day_due(settings.scheduler.prices_due)
            if zones := history.zones_missing(due):
                message = f"The day-ahead prices of {due} are overdue for {', '.join(zones)}."
                self._alerting.alert(Alert(due, Kind.PRICES_MISSING, message))
            # Prices that the operator stored before their auction must not fix the mark-ups.
            last_auctioned = workspace.last_day_due(DAY_AHEAD_AUCTION)
            for day in (priced + ONE_DAY for priced in history.complete_days if priced <= last_auctioned):
                if not markups.is_published(store, day):
                    with store.writing():
                        table = stored_forecaster(store, settings, day).markups(day, day)
                        markups.publish(store, table, settings.forecast.policy, workspace.now())
                    log.info("Published the mark-ups for %s.", day, extra={"event": "markups", "day": day})

    def _days_attended_to(self) -> Period:
        today = self._workspace.today()
        return Period(today - timedelta(days=self._workspace.settings.scheduler.catch_up_days), today + ONE_DAY)

    def _send_transparency_documents(self) -> None:
        days = self._days_attended_to()
        with self._workspace.open() as store:
            state = days, imports.latest_id(store, PRICES.name), outbox.delivered_count(store)
            if state == self._told:
                return
            for day in day_range(*days):
                if count := transparency.send_news(self._workspace, store, day):
                    log.info(
                        "Put %s documents for ENTSO-E in the outbox.", count, extra={"event": "outbox", "day": day}
                    )
        self._told = state

    def _update_studies(self) -> None:
        first, last = self._days_attended_to()
        with self._workspace.open() as store:
            state = imports.latest_id(store, PRICES.name), [run.id for run in runs.current_runs(store, first, last)]
        if state != self._studied:
            self._after_work(self._workspace, first, last)
            self._studied = state
