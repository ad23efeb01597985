"""The scheduler's duties, side by side. To add one, give it a method here and a job in `process.add_jobs`."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mbca.market.actors import SCHEDULER
from mbca.market.errors import MbcaError, refuse
from mbca.operations.alerts import Kind
from mbca.operations.delivery import debts
from mbca.operations.intake import fetching
from mbca.operations.scheduler.alerting import Alerting
from mbca.operations.scheduler.backup import BackupDuty
from mbca.operations.scheduler.follow_up import AfterWork, FollowUpDuty
from mbca.operations.scheduler.market import MarketDuty
from mbca.operations.scheduler.sources import FetchDuty
from mbca.operations.upkeep.check import Verdict
from mbca.operations.upkeep.doctor import WRONG_PLATFORM, check_disk
from mbca.operations.workspace import Workspace, can_time_arrivals
from mbca.store import events

log = logging.getLogger("mbca.scheduler")


class Duties:
    def __init__(self, workspace: Workspace, after_work: AfterWork, settings_file: Path | None = None) -> None:
        self.workspace = replace(workspace, actor=SCHEDULER)
        self._alerting = Alerting(self.workspace)
        self._market = MarketDuty(self.workspace, self._alerting)
        self._fetch = FetchDuty(self.workspace, self._alerting)
        self._follow_up = FollowUpDuty(self.workspace, self._alerting, after_work)
        self._backup = BackupDuty(self.workspace, self._alerting, settings_file)

    def check_setup(self) -> None:
        """Fail at once on an unfit system or database, make the market live, and say what will not be fetched."""
        if not can_time_arrivals():
            raise MbcaError(WRONG_PLATFORM)
        disk = check_disk(self.workspace)
        if disk.verdict is Verdict.FAULT:
            raise MbcaError(disk.detail)
        self.note_arrivals()
        with self.workspace.open(create=True) as store:
            if store.is_invented:
                raise refuse("this is the demo's database", "Name another with --db.", str(store.path))
            debts.go_live(self.workspace, store)
        if not fetching.entsoe_token(self.workspace):
            variable = self.workspace.settings.sources.entsoe_token_variable
            log.warning("%s is not set, so prices must come through the inbox.", variable, extra={"event": "no-token"})

    def everything(self) -> None:
        """All that is due now. A day that needs no source is cleared before any source is asked."""
        self.note_arrivals()
        self.heartbeat()
        if self._fetch.is_pending:
            self.market()
        self.fetch()
        self.market()
        self.follow_up()
        self.backup()
        self.notify()

    def note_arrivals(self) -> None:
        """It needs no database, so it goes on while the other duties wait for one."""
        with suppress(OSError):  # the market's duty reports an inbox that cannot be read
            self._market.inbox.arrivals.note()

    def heartbeat(self) -> None:
        alerts = self._alerting.round("heartbeat")
        with (
            alerts.attempt(self.workspace.today(), Kind.DATABASE_FAILURE, "The heartbeat"),
            self.workspace.open(create=True) as store,
        ):
            events.beat(store, self.workspace.now())
        alerts.finish()

    def market(self) -> None:
        self._market(fetch_is_pending=self._fetch.is_pending)

    def fetch(self) -> None:
        self._fetch()

    def fetch_then_market(self) -> None:
        """The days that waited for the first fetch are cleared as soon as that is over."""
        was_pending = self._fetch.is_pending
        self.fetch()
        if was_pending:
            self.market()

    def follow_up(self) -> None:
        if not self._fetch.is_pending:  # prices are not overdue before the source has been asked
            self._follow_up()

    def backup(self) -> None:
        self._backup()

    def notify(self) -> None:
        self._alerting.notify()
