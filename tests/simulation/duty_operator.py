"""The duty operator, who acts on a whim by day, and finishes what is open in the evening."""

import shutil

from mbca.market.errors import MbcaError
from mbca.operations.daily_run import approval, by_hand
from mbca.operations.day import actions
from mbca.operations.intake.files import take_in
from mbca.operations.intake.undoing import all_imports, undo_import
from mbca.operations.records.unavailability import Selection
from mbca.operations.upkeep import backups
from tests.simulation import checks
from tests.simulation.files import HOUR, ZONES, hours_of
from tests.simulation.installation import OPERATOR
from tests.simulation.record import Deed, Outage
from tests.simulation.senders import PROVIDERS

REASON = "simulated"
_HOLD_AFTER_RESTORE = "a restore lost what the operator had done"
_CHOICES = ("import", "undo-import", "gate", "hold", "unavailable", "correct-markups", "withdraw", "cancel")


class Operator:
    def __init__(self, site, record, random, senders, watcher):
        self.site = site
        self.record = record
        self.random = random
        self.senders = senders
        self.watcher = watcher
        self.backup_file = site.folder / "backup.db"
        self.backup_at = None

    @property
    def workspace(self):
        return self.site.workspace

    def act_at_random(self, day):
        weights = self._possible(day)
        if weights:
            (action,) = self.random.choices(list(weights), list(weights.values()))
            self.do(action, day)

    def _possible(self, day):
        """The actions that the manual allows now, each with its weight."""
        if day.is_cancelled:
            return {self.run_too_early_or_late: 1}
        is_closed = self.site.now >= day.closes
        weights = {self.make_unavailable: 3}
        if not day.holding:
            weights |= {self.move_gate: 4, self.hold: 3}
        if day.is_held or day.is_left_to_operator:
            weights[self.release] = 6
        if not is_closed and not day.holding:
            weights[self.run_too_early_or_late] = 1
        # The rest would go past files that are unread, which the operator may do, but should not.
        if self.record.unread or not day.files("bids") or not day.files("demand"):
            return weights
        weights |= {self.preview: 2, self.cancel: 0.5, self.import_bids: 2}
        if len(day.files("bids")) > 1:
            weights[self.undo_import] = 3
        if is_closed and not day.lost:
            weights[self.run] = 4
        if day.holding:
            weights |= {self.withdraw: 4, self.correct_markups: 2}
        if day.phase(self.site.now) == "awaiting approval":
            weights[self.approve] = 10
        return weights

    def do(self, action, day):
        self.site.now += 1
        self.record.count("actions", action.__name__.replace("_", " "))
        try:
            action(day)
        except MbcaError as error:
            self.record.require(checks.LOG, False, day.day, f"{action.__name__} was refused: {error}")
        self.watcher.look(OPERATOR, REASON)
        checks.log_explains_state(self.site, self.record, day)

    def _note(self, day, action, reason=REASON, **facts):
        day.deeds.append(Deed(action, self.site.now, OPERATOR, reason, **facts))

    def move_gate(self, day):
        """To shortly after now, which shortens, extends or reopens it."""
        closes = self.site.now + 60 * self.random.choice([5, 25, 40])
        actions.move_gate(self.workspace, day.day, closes, REASON)
        self._note(day, "gate", closes=closes)

    def hold(self, day):
        actions.hold(self.workspace, day.day, REASON)
        self._note(day, "hold")

    def release(self, day):
        actions.release(self.workspace, day.day, REASON)
        self._note(day, "release")

    def preview(self, day):
        by_hand.preview_day(self.workspace, day.day, fallback=True, reason=REASON)
        self._note(day, "preview")

    def approve(self, day):
        try:
            approval.approve(self.workspace, day.day, REASON)
        except MbcaError as error:
            if "has changed since it was cleared" not in str(error):
                raise
            self.record.count("results", "outdated approvals refused")
            return
        self._note(day, "approve")

    def run(self, day):
        outcome = by_hand.run_day(self.workspace, day.day, revise=True, fallback=True, reason=REASON)
        if not outcome.is_new:
            is_current = day.holding and not day.is_unrevised
            self.record.require(checks.BIDS, is_current, day.day, "a run left a result on other input standing")

    def run_too_early_or_late(self, day):
        """Before the gate, or after a cancellation."""
        if self.site.now == day.closes and not day.is_cancelled:
            self.record.count("actions", "early runs dropped, as the gate closed in that second")
            return
        try:
            by_hand.run_day(self.workspace, day.day, revise=True, fallback=True, reason=REASON)
        except MbcaError:
            return
        self.record.require(checks.ONE_RESULT, False, day.day, "a run before the gate or after a cancellation passed")

    def withdraw(self, day):
        actions.withdraw(self.workspace, day.day, REASON)
        self.record.owe(self.site.now, "withdrawn", day.day, f"Revision {day.holding.revision} ")
        self._note(day, "withdraw")

    def cancel(self, day):
        actions.cancel(self.workspace, day.day, REASON)
        self.record.owe(self.site.now, "cancelled", day.day)
        self._note(day, "cancel")

    def make_unavailable(self, day):
        mw = self.random.choice([None, 8, 20])
        hours = hours_of(day.day)
        outages = [Outage(hours[6:12], zone=self.random.choice(list(ZONES)), mw=mw)]
        if day.bids() and not self.record.unread:
            bid = self.random.choice(day.bids())
            outages.append(Outage(hours, provider=bid.provider, mw=mw))
            outages.append(Outage(hours, provider=bid.provider, bid_id=bid.id, mw=mw))
        outage = self.random.choice(outages)
        selection = Selection(outage.bid_id, outage.provider, outage.zone, outage.hours.start, outage.hours.stop)
        actions.make_unavailable(self.workspace, day.day, selection, mw, REASON)
        self._note(day, "unavailable", outage=outage)
        self._owe_if_bids_changed(day)

    def import_bids(self, day):
        file = self.senders.bid_file(day.day, self.random.choice(list(PROVIDERS)))
        path = self.site.folder / file.name
        path.write_text(file.text)
        take_in(self.workspace, "bids", [path], replacing=True)
        path.unlink()
        self._note(day, "import", reason="", file=file)
        self._owe_if_bids_changed(day)

    def undo_import(self, day):
        """Never the first file, so that some bids are left. A kill can have had a file imported twice."""
        file = self.random.choice(day.files("bids")[1:])
        listing = all_imports(self.workspace)
        for import_id in listing.loc[listing["file"].str.endswith(file.name) & ~listing["undone"], "id"]:
            undo_import(self.workspace, import_id, REASON)
            self._note(day, "undo-import", file=file)
        self._owe_if_bids_changed(day)

    def _owe_if_bids_changed(self, day):
        if day.holding and day.holding.offers != day.offers():
            self.record.owe_unrevised(self.site.now, day)

    def correct_markups(self, day):
        text, _ = actions.correct_markups(self.workspace, day.day, REASON)
        if not text.startswith("Nothing has changed"):
            self._note(day, "correct-markups")
            self.record.count("results", "corrected mark-ups")

    def finish(self, day):
        """Whether there was anything to do."""
        lost = {deed.action for deed in day.lost}
        day.lost = []
        if day.is_cancelled:
            return False
        if "cancel" in lost:
            if "cancelled" in self.record.told[day.day]:
                self.do(self.run_too_early_or_late, day)
            self.do(self.cancel, day)
        elif lost or (day.is_unrevised and self.random.random() < 0.7):
            self.do(self.run, day)
        elif day.holding:
            return False
        elif day.is_held or day.is_left_to_operator:
            self.do(self.random.choice([self.release, self.run]), day)
        elif day.phase(self.site.now) == "awaiting approval":
            self.do(self.approve, day)
        else:
            return False
        return True

    def back_up(self):
        self.backup_file.unlink(missing_ok=True)
        backups.back_up(self.workspace, self.backup_file)
        self.backup_at = self.site.now
        self.record.count("actions", "backup")

    @property
    def has_fresh_backup(self):
        return self.backup_at is not None and self.site.now - self.backup_at < 48 * HOUR

    def restore(self, today):
        restored = backups.restore(self.workspace, self.backup_file)
        restored.replaced.unlink()
        self.record.count("faults", "restore")
        for day, lost in self._go_back().items():
            is_pending = day.day >= today and not (day.holding or day.is_cancelled or day.is_held)
            if is_pending and any(deed.action in _CHOICES for deed in lost):
                self._note(day, "hold", reason=_HOLD_AFTER_RESTORE)

    def copy_back(self):
        """Stop the scheduler, copy the backup over the database, and start the scheduler."""
        shutil.copyfile(self.backup_file, self.site.database)
        self.site.restart()
        self.record.count("faults", "backup copied back")
        taken = [deed for day in self.record.recent() for deed in day.done("accept") if deed.at > self.backup_at]
        self._go_back()
        if taken:
            self.record.owe(self.site.now, "retaken-files")

    def _go_back(self):
        record = self.record
        # An alert that had not gone out yet is lost with the database that held it.
        record.owed = [owed for owed in record.owed if checks.is_heard(self.site, owed)]
        lost_by_day = record.go_back_to(self.backup_at)
        self.watcher.start_over()
        self.backup_at = None
        return lost_by_day
