"""What an operator can do to an auction at once: each with its form, what it says first, and what it then does."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from flask_wtf import FlaskForm
from wtforms import BooleanField, Field, IntegerField, SelectField, StringField, ValidationError
from wtforms.validators import InputRequired, NumberRange, Optional

from mbca.formats.clock_times import instant_of
from mbca.market import words
from mbca.market.auction_key import Reserve
from mbca.market.days import ONE_DAY, day_end, day_start, local_second, local_time
from mbca.market.errors import refuse
from mbca.operations.daily_run import approval
from mbca.operations.day import actions, availability, markup_correction
from mbca.operations.day.door import Intent
from mbca.operations.day.rules import Action
from mbca.operations.day.state import DayState
from mbca.operations.records.unavailability import Selection, in_force
from mbca.operations.workspace import Workspace
from mbca.publication.blocks import counted
from mbca.publication.desk import own
from mbca_desk import context, forms

_STANDS_UNTIL_REVISED = "The published result stands until it is revised."


class ActForm(FlaskForm):  # type: ignore[misc]
    """Its other fields are `reason` and `note`, where it has them."""

    has_terms = False  # fields that change what the action does, which can then be told only once they are filled in

    def prepare(self, state: DayState) -> None:
        """Fill in the choices that depend on the auction."""
        self.day: date = state.day


class _ForTheLog(ActForm):
    reason = forms.reason(words.FOR_THE_LOG)
    note = forms.note()


class _Public(ActForm):
    reason = forms.reason(words.PUBLIC)
    note = forms.note()


class _Approval(ActForm):
    note = forms.note()


class _Note(ActForm):
    note = forms.note(required=True)


class _Gate(ActForm):
    has_terms = True
    closes = StringField(
        "Closes at", [InputRequired()], description="HH:MM or HH:MM:SS on the day before delivery, in CET/CEST."
    )
    reason = forms.reason(words.FOR_THE_LOG)
    note = forms.note()

    def instant(self) -> int:
        return instant_of(str(self.closes.data).strip(), self.day - ONE_DAY, "The time")

    def validate_closes(self, _: Field) -> None:
        forms.checked_by(self.instant)


def _providers(state: DayState, nobody: str) -> dict[str, str]:
    reaches = own.reaches(context.workspace(), context.user(), state.auction)
    return {"": nobody} | {reach.provider: reach.provider for reach in reaches if reach.provider}


class _Resend(ActForm):
    has_terms = True
    provider = SelectField("To")
    reason = forms.reason(words.FOR_THE_LOG)
    note = forms.note()

    def prepare(self, state: DayState) -> None:
        self.provider.choices = _providers(state, "Everybody")


class _Unavailable(ActForm):
    has_terms = True
    provider = SelectField("Provider")
    zone = SelectField("Zone")
    bid = forms.line("Bid", "By its provider's own id. The provider, the zone and the bid narrow each other.")
    start = StringField("From", [InputRequired()], default="00:00", description="HH:MM on the delivery day.")
    end = StringField("Until", [InputRequired()], default="24:00")
    mw = IntegerField(
        "MW of each offer", [Optional(), NumberRange(1, 1_000_000)], description="Leave it empty for all."
    )
    is_rejection = BooleanField("Reject the whole bids, for another cause than a bottleneck")
    reason = forms.reason(words.FOR_PROVIDERS)
    note = forms.note()

    def prepare(self, state: DayState) -> None:
        super().prepare(state)
        self.provider.choices = _providers(state, "Any")
        self.zone.choices = {"": "Any"} | {zone: zone for zone in context.workspace().settings.market.zones}

    def selection(self) -> Selection:
        start, end = (instant_of(str(field.data).strip(), self.day, "The time") for field in (self.start, self.end))
        if not day_start(self.day) <= start < end <= day_end(self.day):
            raise refuse(f"The period must lie in {self.day}, and end after it starts", "Write midnight as 24:00.")
        return Selection(self.bid.data or None, self.provider.data or None, self.zone.data or None, start, end)

    def validate_provider(self, _: Field) -> None:
        if not (self.provider.data or self.zone.data or self.bid.data):
            raise ValidationError("Choose a provider, a zone or a bid.")

    def validate_end(self, _: Field) -> None:
        forms.checked_by(self.selection)

    def validate_is_rejection(self, field: Field) -> None:
        if field.data and (self.mw.data or (self.start.data, self.end.data) != ("00:00", "24:00")):
            raise ValidationError("A rejection is of whole bids, so it takes no MW and no period.")


class _Available(ActForm):
    has_terms = True
    row = SelectField("Bids", coerce=int)
    reason = forms.reason(words.FOR_THE_LOG)
    note = forms.note()

    def prepare(self, state: DayState) -> None:
        self.selections = {each.entry_id: each.selection for each in in_force(state.log)}
        self.row.choices = {str(entry.id): entry.detail for entry in state.log if entry.id in self.selections}


def _move_gate(workspace: Workspace, intent: Intent, form: _Gate) -> list[str]:
    closes = form.instant()
    moved = actions.move_gate(workspace, intent, closes)
    if moved.after.gate_is_closed:
        return [f"The gate is closed, as of {local_second(closes)}. Bids that came while it was open still count."]
    said = [f"The gate closes at {local_second(closes)}."]
    if closes >= moved.after.results_due:
        said.append(f"The result will be late, as it is due at {local_time(moved.after.results_due)}.")
    if moved.before.gate_is_closed:
        said.append("Bids that were rejected as late must be sent again.")
    if moved.before.proposal:
        said.append(f"Proposal {moved.before.proposal.number} can no longer be approved.")
    return said


def _put_first(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    actions.put_first(workspace, intent)
    reserve = intent.auction.reserve
    return [f"{reserve.spelled} is cleared first, and {reserve.other.spelled} on what it leaves."]


def _hold(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    actions.hold(workspace, intent)
    return ["The auction is held: nobody can publish it until it is released."]


def _release(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    if actions.release(workspace, intent).holding:
        return ["The auction is no longer held."]
    return ["The auction is released: the scheduler clears it once its gate is closed and it is ready."]


def _make_unavailable(workspace: Workspace, intent: Intent, form: _Unavailable) -> list[str]:
    is_rejection = bool(form.is_rejection.data)
    taken = availability.make_unavailable(workspace, intent, form.selection(), form.mw.data, is_rejection=is_rejection)
    said = [
        f"Unavailable: {taken.described}.",
        f"That takes out {taken.mwh:,.10g} MWh, of {counted(taken.bid_count, 'bid')}.",
    ]
    return [*said, _STANDS_UNTIL_REVISED] if taken.awaits_revision else said


def _make_available(workspace: Workspace, intent: Intent, form: _Available) -> list[str]:
    put_back = availability.make_available(workspace, intent, form.selections[form.row.data])
    said = [f"Available again: {put_back.described}."]
    return [*said, _STANDS_UNTIL_REVISED] if put_back.awaits_revision else said


def _approve(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    outcome = approval.approve(workspace, intent)
    paid = f"The TSOs pay EUR {outcome.result.summary.payment_eur:,.2f}."
    said = [f"The proposal is published as revision {outcome.run.revision}. {paid}"]
    if outcome.review and outcome.review.findings:
        said.append(f"That is despite {counted(len(outcome.review.findings), 'finding')}.")
    return said


def _withdraw(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    ended = actions.withdraw(workspace, intent)
    return [f"Revision {ended.revision} no longer holds, and stays on record. The scheduler waits for you."]


def _cancel(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    actions.cancel(workspace, intent)
    return [f"No {intent.auction.reserve.spelled} is bought for {intent.auction.day}. That cannot be undone."]


def _resend(workspace: Workspace, intent: Intent, form: _Resend) -> list[str]:
    receivers = actions.resend(workspace, intent, form.provider.data or None)
    return [f"The scheduler sends the latest result documents again, to {counted(len(receivers), 'receiver')}."]


def _add_note(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    actions.add_note(workspace, intent)
    return ["The note is in the log, and on the morning's page."]


def _correct_markups(workspace: Workspace, intent: Intent, _: ActForm) -> list[str]:
    revised = markup_correction.correct_markups(workspace, intent)
    if revised is None:
        return ["Nothing changes: the stored prices give the mark-ups that are published."]
    changed = f"{len(revised.changes)} of {revised.markup_count} change"
    said = [f"The mark-ups are published again, as revision {revised.revision}: {changed}."]
    if revised.last_published_day > intent.auction.day:
        said.append(f"Those of later days, up to {revised.last_published_day}, stand until they are corrected too.")
    return [*said, _STANDS_UNTIL_REVISED] if revised.unrevised else said


@dataclass(frozen=True)
class Act:
    label: str
    action: Action
    form: type[ActForm]
    # Its sentences are true once it is done, so they serve before and after.
    perform: Callable[[Workspace, Intent, Any], list[str]]
    who_sees: str  # beside those who get documents
    is_offered: Callable[[DayState], object] = lambda _: True
    is_grave: bool = False


_SITE_SHOWS_REASON = "The public site shows it, with your reason."
_ONLY_COLLEAGUES = "Only your colleagues see it."

ACTS = {
    "approve": Act(
        "Approve",
        Action.APPROVE,
        _Approval,
        _approve,
        "The public site shows the result at once, and each provider sees its own.",
        lambda state: state.proposal and not state.hold,
    ),
    "hold": Act(
        "Hold",
        Action.HOLD,
        _ForTheLog,
        _hold,
        "The public site says that it is held, and not why.",
        lambda state: not state.hold,
    ),
    "release": Act(
        "Release",
        Action.RELEASE,
        _ForTheLog,
        _release,
        _ONLY_COLLEAGUES,
        lambda state: state.hold or state.is_left_to_operator,
    ),
    "gate": Act(
        "Move the gate",
        Action.GATE,
        _Gate,
        _move_gate,
        "The desk and the public site show the new time. Providers who look at neither must be told by you.",
    ),
    "order": Act(
        "Clear first",
        Action.ORDER,
        _Public,
        _put_first,
        _SITE_SHOWS_REASON,
        lambda state: not state.is_first and not state.other_holding,
    ),
    "unavailable": Act(
        "Make bids unavailable",
        Action.UNAVAILABLE,
        _Unavailable,
        _make_unavailable,
        "Their providers get your reason with the next result.",
    ),
    "available": Act(
        "Make bids available",
        Action.AVAILABLE,
        _Available,
        _make_available,
        _ONLY_COLLEAGUES,
        lambda state: in_force(state.log),
    ),
    "withdraw": Act("Withdraw", Action.WITHDRAW, _Public, _withdraw, _SITE_SHOWS_REASON, is_grave=True),
    "cancel": Act("Cancel", Action.CANCEL, _Public, _cancel, _SITE_SHOWS_REASON, is_grave=True),
    "resend": Act(
        "Send again",
        Action.RESEND,
        _Resend,
        _resend,
        "The documents are unchanged, but for their id and time.",
        lambda state: state.latest or state.cancellation,
    ),
    "markups": Act(
        "Correct the mark-ups",
        Action.CORRECT_MARKUPS,
        _Public,
        _correct_markups,
        _SITE_SHOWS_REASON,
        lambda state: state.auction.reserve is Reserve.AFRR,
    ),
    "note": Act("Add a note", Action.NOTE, _Note, _add_note, _ONLY_COLLEAGUES),
}
