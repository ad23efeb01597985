"""Backups, and the two ways of putting one back."""

import shutil
from contextlib import nullcontext

from mbca.operations.upkeep import backups
from tests.simulation import checks, faults
from tests.simulation.files import HOUR
from tests.simulation.record import Deed

_HOLD_AFTER_RESTORE = "a restore lost what the operator had done"
_CHOICES = ("import", "undo-import", "gate", "hold", "unavailable", "correct-markups", "withdraw", "cancel")


class Backups:
    def __init__(self, site, record, random, watcher):
        self.site = site
        self.record = record
        self.random = random
        self.watcher = watcher
        self.file = site.folder / "backup.db"
        self.taken_at = None

    def take(self):
        self.file.unlink(missing_ok=True)
        backups.back_up(self.site.workspace, self.file)
        self.taken_at = self.site.now
        self.record.count("actions", "backup")

    @property
    def is_fresh(self):
        return self.taken_at is not None and self.site.now - self.taken_at < 48 * HOUR

    def restore(self, today, may_die):
        """A restore that is killed must have changed nothing, or be whole."""
        site = self.site
        try:
            with faults.at_write(self.random.randint(1, 50), faults.kill) if may_die else nullcontext():
                backups.restore(site.workspace, self.file)
        except faults.Killed:
            self.record.count("faults", "kill during a restore")
        for replaced in site.folder.glob("mbca.db.replaced-*"):
            replaced.unlink()
        if not site.query("select 1 from events where kind = 'restored' and at = ?", site.now):
            return
        self.record.count("faults", "restore")
        for day, lost in self._go_back().items():
            is_pending = day.day >= today and not (day.holding or day.is_cancelled or day.is_held)
            if is_pending and any(deed.action in _CHOICES for deed in lost):
                day.deeds.append(Deed("hold", site.now, site.workspace.actor.name, _HOLD_AFTER_RESTORE))
        self.record.owe(site.now, "restored")

    def copy_back(self):
        """Stop the scheduler, copy the backup over the database, and start the scheduler."""
        shutil.copyfile(self.file, self.site.database)
        self.site.restart()
        self.record.count("faults", "backup copied back")
        taken = [deed for day in self.record.recent() for deed in day.done("accept") if deed.at > self.taken_at]
        self._go_back()
        if taken:
            self.record.owe(self.site.now, "retaken-files")

    def _go_back(self):
        record = self.record
        record.restores += 1
        # An alert that had not gone out yet is lost with the database that held it.
        record.owed = [owed for owed in record.owed if checks.is_heard(self.site, owed)]
        lost_by_day = record.go_back_to(self.taken_at)
        self.watcher.start_over()
        self.taken_at = None
        return lost_by_day
