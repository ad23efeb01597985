"""What follows on results and prices: the next mark-ups, and the studies."""

import logging
from collections.abc import Callable
from datetime import date

from mbca.forecast.suspect_prices import DAY_AHEAD_AUCTION
from mbca.market.auction_key import auctions_of
from mbca.market.days import ONE_DAY
from mbca.market.tables import PRICES
from mbca.operations.alerts import Alert, Kind
from mbca.operations.daily_run.readiness import short_history
from mbca.operations.day.due import day_predates_market
from mbca.operations.records.forecasting import history_between, stored_forecaster
from mbca.operations.scheduler.alerting import Alerting, Round
from mbca.operations.workspace import Workspace
from mbca.store import imports, markups, runs
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
DUTY = "follow-up"
AfterWork = Callable[[Workspace, date, date], None]
"""Brings the studies of a period up to date, such as the monitoring."""


class FollowUpDuty:
    def __init__(self, workspace: Workspace, alerting: Alerting, after_work: AfterWork) -> None:
        self._workspace = workspace
        self._alerting = alerting
        self._after_work = after_work
        self._studied: object = None

    def __call__(self) -> None:
        today = self._workspace.today()
        alerts = self._alerting.round(DUTY)
        with (
            alerts.attempt(today, Kind.DATABASE_FAILURE, "The follow-up"),
            sole_worker(self._workspace.database, DUTY) as alone,
        ):
            if not alone:
                return
            with alerts.attempt(today, Kind.MARKUP_FAILURE, "Publishing the mark-ups"):
                self._publish_markups(alerts)
            with alerts.attempt(today, Kind.MONITORING_FAILURE, "Updating the monitoring"):
                self._update_studies()
            alerts.finish()

    def _publish_markups(self, alerts: Round) -> None:
        workspace = self._workspace
        settings = workspace.settings
        with workspace.open(create=True) as store:
            history = history_between(store, settings, workspace.today(), workspace.today() + ONE_DAY)
            due = workspace.last_day_due(settings.scheduler.prices_due)
            zones = history.zones_missing(due)
            if zones and not day_predates_market(workspace, store, due + ONE_DAY):
                message = f"The day-ahead prices of {due} are overdue for {', '.join(zones)}."
                alerts.alert(Alert(due, Kind.PRICES_MISSING, message))
            # Prices that the operator stored before their auction must not fix the mark-ups.
            last_auctioned = workspace.last_day_due(DAY_AHEAD_AUCTION)
            for day in (priced + ONE_DAY for priced in history.complete_days if priced <= last_auctioned):
                # An auction that was cleared on a short history has used other mark-ups, which must not be hidden.
                if markups.is_published(store, day) or any(runs.latest(store, each) for each in auctions_of(day)):
                    continue
                short = short_history(store, settings, day)
                if short and day_predates_market(workspace, store, day):
                    continue
                if short:
                    remedy = "Supply them, or set forecast.history_from if the market is new."
                    alerts.alert(
                        Alert(day, Kind.SHORT_HISTORY, f"No mark-ups are published, as {short.cause}. {remedy}")
                    )
                else:
                    with store.writing():
                        table = stored_forecaster(store, settings, day).markups(day, day)
                        markups.publish(store, table, settings.forecast.policy, workspace.now())
                    log.info("Published the mark-ups for %s.", day, extra={"event": "markups", "day": day})

    def _update_studies(self) -> None:
        first = self._workspace.first_attended_day()
        last = self._workspace.today() + ONE_DAY
        with self._workspace.open() as store:
            state = imports.latest_id(store, PRICES.name), [run.id for run in runs.current_runs(store, first, last)]
        if state != self._studied:
            self._after_work(self._workspace, first, last)
            self._studied = state
