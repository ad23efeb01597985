"""A duty operator, who acts on a whim by day, and finishes what is open in the evening. There are two of them."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from unittest.mock import patch

from mbca.market.actors import Actor
from mbca.market.auction_key import AuctionKey
from mbca.market.errors import MbcaError
from mbca.market.guards import Despite, Guard
from mbca.operations.daily_run import approval, by_hand
from mbca.operations.daily_run.by_hand import Proposing, RunRequest
from mbca.operations.day import actions, availability, markup_correction, refusals
from mbca.operations.day.door import Intent
from mbca.operations.day.seen import SeenProposal, SeenRevision
from mbca.operations.day.state import DayState, state_of
from mbca.operations.intake.files import Channel, take_in
from mbca.operations.intake.undoing import all_imports, undo_import
from mbca.operations.records.unavailability import Selection
from tests.simulation import checks, faults
from tests.simulation.files import ZONES, hours_of
from tests.simulation.record import Deed, Outage
from tests.simulation.senders import PROVIDERS

REASON = "simulated"
# Prices that never came are not sent later, and the input is meant, however odd it looks.
_DESPITE = Despite(frozenset({Guard.SHORT_HISTORY, Guard.FINDINGS}), REASON)
_STALE = (refusals.MovedOn, refusals.NeverSeen, refusals.InputChanged, refusals.WhichProposal)


@dataclass(frozen=True)
class View:
    """What an operator saw of a day: on the screen, and as the record had it then."""

    state: DayState
    proposed_mw: dict | None  # by bid and hour
    deeds: tuple
    restores: int
    stored_files: tuple  # that a scheduler stored, and was killed before it could file them away


class StoppedError(Exception):
    """A command ended without its effect: it was killed in time, or rightly refused."""


def during_solves(module, intrude):
    """Calls `intrude` once, between the first solve and its publication."""
    clear_day = module.clear_day
    waiting = [intrude]

    def clear_and_be_disturbed(*arguments):
        cleared = clear_day(*arguments)
        if waiting:
            waiting.pop()()
        return cleared

    return patch.object(module, "clear_day", clear_and_be_disturbed)


class Operator:
    def __init__(self, name, site, record, random, senders, watcher):
        self.name = name
        self.site = site
        self.record = record
        self.random = random
        self.senders = senders
        self.watcher = watcher
        self.colleague = None
        self.plan = None  # an action, its day and the view that it was decided on
        self.view = None  # of the action at hand
        self.is_doomed = False
        self.can_be_disturbed = True

    @property
    def workspace(self):
        return replace(self.site.workspace, actor=Actor(self.name))

    def look_at(self, day):
        with self.workspace.open() as store:
            state = state_of(self.workspace, store, AuctionKey(day.day))
            proposal = approval.awaiting(store, state)
        proposed_mw = None
        if proposal:
            proposed_mw = {(row.bid_id, row.start): row.accepted_mw for row in proposal.result.accepted.itertuples()}
        sql = "select 1 from submissions where accepted and name = ?"
        stored_files = tuple(file for file in self.record.unread if self.site.query(sql, file.name))
        return View(state, proposed_mw, tuple(day.deeds), self.record.restores, stored_files)

    def act_at_random(self, day, may_die=False):
        self.do(self._choose(self._possible(day)), day, may_die=may_die)

    def decide(self, day):
        """And act on it only later, without looking again."""
        weights = self._possible(day)
        decisions = (self.move_gate, self.hold, self.release, self.withdraw, self.cancel, self.approve, self.run)
        if weights := {action: weights[action] for action in decisions if action in weights}:
            self.plan = self._choose(weights), day, self.look_at(day)

    def act_as_decided(self):
        plan, self.plan = self.plan, None
        # A run or an approval would go past files that are unread, which the operator may do, but should not.
        if plan and not self.record.unread and not plan[1].lost:
            self.record.count("actions", "of all, decided earlier")
            self.do(*plan)

    def _choose(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def _possible(self, day):
        """The actions that the manual allows now, each with its weight."""
        if day.is_cancelled:
            return {self.run_in_vain: 1}
        is_closed = self.site.now >= day.closes
        weights = {self.make_unavailable: 3}
        if not day.holding:
            weights |= {self.move_gate: 4, self.hold: 3}
        if day.is_held or day.is_left_to_operator:
            weights[self.release] = 6
        if day.is_held or not is_closed:
            weights[self.run_in_vain] = 1
        if self.record.unread or not day.files("bids") or not day.files("demand"):
            return weights
        weights |= {self.preview: 2, self.cancel: 0.5, self.import_bids: 2}
        if len(day.files("bids")) > 1:
            weights[self.undo_import] = 3
        if is_closed and not day.lost and not day.is_held:
            weights[self.run] = 4
        if day.holding and not day.lost:
            weights |= {self.withdraw: 4, self.correct_markups: 2, self.resend: 1}
        if day.has_proposal and is_closed and not day.is_held and not day.lost:
            weights[self.approve] = 10
        return weights

    def do(self, action, day, view=None, may_die=False):
        self.site.now += 1
        self.view = view or self.look_at(day)
        self.is_doomed = may_die
        self.record.count("actions", action.__name__.replace("_", " "))
        try:
            action(day)
        except StoppedError:
            pass
        except MbcaError as error:
            self.record.require(checks.LOG, False, day.day, f"{action.__name__} was refused: {error}")
        is_approval = action == self.approve
        self.watcher.look(self.name, REASON, approved=self.view if is_approval else None)
        checks.log_explains_state(self.site, self.record, day)

    def _command(self, day, command, *arguments, **named):
        """Returns only if it took effect, though it may have been killed after that."""
        view = self.view
        rows_before = self._own_rows()
        try:
            with faults.at_write(self.random.randint(1, 8), faults.kill) if self.is_doomed else nullcontext():
                return command(self.workspace, *arguments, **named)
        except faults.Killed:
            self.record.count("faults", "kill during a command")
            if self._own_rows() == rows_before:
                raise StoppedError from None
            return None
        except refusals.RefusedError as error:
            if not isinstance(error.refusal, _STALE) and not self._may_have_moved_on(day, view):
                raise
            is_about_input = isinstance(error.refusal, refusals.InputChanged | refusals.WhichProposal)
            is_stale = is_about_input or self._may_have_moved_on(day, view)
            self.record.require(checks.SEEN, is_stale, day.day, f"refused on a fresh view: {error}")
            self.record.count("results", f"refusals: {type(error.refusal).__name__}")
            raise StoppedError from None

    def _own_rows(self):
        return self.site.query("select count(*) from day_log where actor = ?", self.name)[0][0]

    def _may_have_moved_on(self, day, view):
        return tuple(day.deeds) != view.deeds or self.record.restores != view.restores

    def _decision(self, day, command, *arguments, **named):
        """One that names the last row of the log."""
        outcome = self._command(
            day, command, Intent(AuctionKey(day.day), self.view.state.seen, REASON), *arguments, **named
        )
        checks.author_saw_everything(self.record, day, self.view)
        return outcome

    def _note(self, day, action, reason=REASON, **facts):
        day.deeds.append(Deed(action, self.site.now, self.name, reason, **facts))

    def move_gate(self, day):
        """To shortly after now, which shortens, extends or reopens it."""
        closes = self.site.now + 60 * self.random.choice([5, 25, 40])
        self._decision(day, actions.move_gate, closes)
        self._note(day, "gate", closes=closes)

    def hold(self, day):
        self._decision(day, actions.hold)
        self._note(day, "hold")

    def release(self, day):
        self._decision(day, actions.release)
        self._note(day, "release")

    def resend(self, day):
        self._decision(day, actions.resend, None)
        self._note(day, "resend")

    def preview(self, day):
        self._command(day, by_hand.preview_day, AuctionKey(day.day), RunRequest(fallback=True, reason=REASON))
        self._note(day, "preview")

    def approve(self, day):
        """Often without the number, which mbca takes only while there has been one proposal since the gate closed."""
        is_reopened = any(deed.action == "gate" and deed not in self.view.deeds for deed in day.deeds)
        is_restored = self.record.restores != self.view.restores
        is_numbered = is_reopened or is_restored or not self.can_be_disturbed or self.random.random() < 0.5

        def command(workspace):
            seen = SeenProposal(self.view.state.proposal.number)
            if not is_numbered:
                seen = approval.only_proposal(self.look_at(day).state)
            approval.approve(workspace, Intent(AuctionKey(day.day), seen, note=REASON))

        self._command(day, command)
        self._note(day, "approve", reason="")

    def run(self, day):
        """Now and then the colleague acts while it is solved."""
        view = self.view
        request = RunRequest(revise=True, fallback=True, despite=_DESPITE, reason=REASON, seen=view.state.seen)
        is_disturbed = self.can_be_disturbed and not self.is_doomed and self.random.random() < 0.3
        with during_solves(by_hand, lambda: self.colleague.intrude(day)) if is_disturbed else nullcontext():
            outcome = self._command(day, by_hand.run_day, AuctionKey(day.day), request)
        if outcome is None or isinstance(outcome, Proposing) or outcome.is_new:
            checks.author_saw_everything(self.record, day, view)
        elif tuple(day.deeds) == view.deeds:
            is_current = day.holding and not day.is_unrevised
            self.record.require(checks.BIDS, is_current, day.day, "a run left a result on other input standing")

    def intrude(self, day):
        self.record.count("actions", "of all, during another's solve")
        with self._undisturbed():
            self.act_at_random(day)

    def run_in_vain(self, day):
        """Before the gate, on a held day, or after a cancellation."""
        if self.site.now >= day.closes and not (day.is_cancelled or day.is_held or day.lost):
            return  # the gate has closed in this very second
        try:
            by_hand.run_day(self.workspace, AuctionKey(day.day), RunRequest(revise=True, fallback=True, reason=REASON))
        except MbcaError:
            return
        self.record.require(checks.ONE_RESULT, False, day.day, "a run on an open, held or cancelled day passed")

    def withdraw(self, day):
        revision = self.view.state.holding.revision
        self._command(day, actions.withdraw, Intent(AuctionKey(day.day), SeenRevision(revision), REASON))
        is_seen = day.holding and day.holding.revision == revision
        self.record.require(checks.SEEN, is_seen, day.day, f"another revision than {revision} was withdrawn")
        self.record.owe(self.site.now, "withdrawn", day.day, f"Revision {revision} ")
        self._note(day, "withdraw")

    def cancel(self, day):
        self._decision(day, actions.cancel)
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
        self._decision(day, availability.make_unavailable, selection, mw)
        self._note(day, "unavailable", outage=outage)
        self._owe_if_bids_changed(day)

    def import_bids(self, day):
        file = self.senders.bid_file(day.day, self.random.choice(list(PROVIDERS)))
        path = self.site.folder / file.name
        path.write_text(file.text)
        try:
            self._command(day, take_in, "bids", [path], channel=Channel(replacing=True))
        finally:
            path.unlink()
        self._note(day, "import", reason="", file=file)
        self._owe_if_bids_changed(day)

    def undo_import(self, day):
        """Never the first file, so that some bids are left."""
        file = self.random.choice(day.files("bids")[1:])
        listing = all_imports(self.workspace)
        import_id = listing.loc[listing["file"].str.endswith(file.name) & ~listing["undone"], "id"].item()
        self._command(day, undo_import, import_id, REASON)
        self._note(day, "undo-import", file=file)
        self._owe_if_bids_changed(day)

    def _owe_if_bids_changed(self, day):
        if day.holding and day.holding.offers != day.offers():
            self.record.owe_unrevised(self.site.now, day)

    def correct_markups(self, day):
        if not self.site.query("select 1 from markups where day = ?", str(day.day)):
            return  # those of a short history are not published
        rows_before = self._own_rows()
        self._decision(day, markup_correction.correct_markups)
        if self._own_rows() > rows_before:
            self._note(day, "correct-markups")
            self.record.count("results", "corrected mark-ups")

    def revise_long_after(self, day):
        if day.holding and not day.is_held and len(day.files("bids")) > 1:
            self.record.count("actions", "of all, revisions of a day over a week old")
            self.do(self.undo_import, day)
            self._run_undisturbed(day)

    def finish(self, day):
        """Whether there was anything to do."""
        if day.is_cancelled:
            day.lost = []
            return False
        if any(deed.action == "cancel" for deed in day.lost):
            if "cancelled" in self.record.told[day.day]:
                self.do(self.run_in_vain, day)
            self.do(self.cancel, day)
        elif day.is_held and (day.lost or not day.holding or day.is_unrevised):
            self.do(self.release, day)
        elif day.lost or (day.is_unrevised and self.random.random() < 0.7):
            self._run_undisturbed(day)
        elif day.holding:
            return False
        elif day.has_begun(self.site.now):
            self.record.count("results", "of all, days that the scheduler left as delivery had begun")
            self._run_undisturbed(day)
        elif day.is_left_to_operator:
            if self.random.random() < 0.5:
                self.do(self.release, day)
            else:
                self._run_undisturbed(day)
        elif day.phase(self.site.now) == "awaiting approval":
            with self._undisturbed():
                self.do(self.approve, day)
        else:
            return False
        return True

    def _undisturbed(self):
        return patch.object(self, "can_be_disturbed", False)

    def _run_undisturbed(self, day):
        with self._undisturbed():
            self.do(self.run, day)
            if day.has_proposal:
                self.do(self.approve, day)
        day.lost = []
