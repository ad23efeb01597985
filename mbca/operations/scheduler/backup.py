"""The duty to take a backup each day."""

import logging
import math
from pathlib import Path

from mbca.market.days import HOUR
from mbca.operations.alerts import Kind
from mbca.operations.scheduler.alerting import Alerting
from mbca.operations.upkeep import daily_backups
from mbca.operations.workspace import Workspace
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
_RETRY_AFTER_S = HOUR  # a large copy that fails at every poll would slow the auction


class BackupDuty:
    """At the first poll after midnight, when nothing else is due."""

    def __init__(self, workspace: Workspace, alerting: Alerting, settings_file: Path | None) -> None:
        self._workspace = workspace
        self._alerting = alerting
        self._settings_file = settings_file
        self._tried_at = -math.inf

    def __call__(self) -> None:
        workspace = self._workspace
        if not workspace.settings.scheduler.backups_kept or workspace.clock() - self._tried_at < _RETRY_AFTER_S:
            return
        today = workspace.today()
        alerts = self._alerting.round(daily_backups.DUTY)
        with (
            alerts.attempt(today, Kind.BACKUP_FAILURE, "The backup"),
            sole_worker(workspace.database, daily_backups.DUTY) as alone,
        ):
            if alone and workspace.database.exists() and today not in daily_backups.backed_up_days(workspace):
                self._tried_at = workspace.clock()
                folder = daily_backups.take(workspace, self._settings_file)
                log.info("Wrote and checked the backup %s.", folder, extra={"event": "backup"})
                alerts.finish()
