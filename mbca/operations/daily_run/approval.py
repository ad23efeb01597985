"""A result is proposed, and the operator publishes that very one."""

import hashlib
import json
from dataclasses import replace

from mbca.auction.verification import find_faults
from mbca.market.errors import MbcaError
from mbca.operations.alerts import Alert, Kind, flags, raise_alert
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.daily_run.other_auction import OtherResult, input_from_other, other_result
from mbca.operations.daily_run.posing import Leeway, pose
from mbca.operations.daily_run.publishing import RunOutcome, publish, refuse_if_input_changed
from mbca.operations.day import door, refusals
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.seen import SeenProposal
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery import journal
from mbca.operations.records.input_state import differences, input_of_revisions, input_state
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import numbers, proposals
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.input_states import InputState
from mbca.store.numbers import Series
from mbca.store.proposals import Proposal

_EARLIER_INPUT = "earlier days' input"


def propose(workspace: Workspace, store: Store, cleared: ClearedDay, *, reason: str = "", note: str = "") -> int:
    """Returns the proposal's number. `reason` is the one that it will be published with."""
    posed = cleared.posed
    auction = posed.state.auction
    with door.enter(workspace, store, Action.PROPOSE, Intent(auction, posed.state.seen, reason, note)) as passage:
        refuse_if_input_changed(workspace, store, posed)
        number = numbers.last(store, auction, Series.PROPOSAL) + 1
        proposal = Proposal(
            auction=auction,
            number=number,
            result=cleared.result,
            failure_report=cleared.failure_report,
            review=cleared.review,
            allowed=posed.leeway.fallbacks,
            despite=posed.leeway.despite,
            newer_input=posed.leeway.newer_input,
            fingerprint=posed.fingerprint,
            input_state=posed.input_state | _surroundings(workspace.settings, posed.state, posed.other),
            markups=posed.forecast.markups,
        )
        proposals.add(store, proposal)
        passage.record(f"proposal {number}: {cleared.headline}")
        sentences = [
            f"{auction} is cleared (proposal {number}: {cleared.headline}), and awaits "
            f"`mbca day approve {flags(auction)} --proposal {number}`.",
            f"That is the total cost. The TSOs would pay EUR {cleared.result.summary.payment_eur:,.2f}.",
            *(finding.message for finding in cleared.review.findings),
            *map(str, cleared.result.summary.notices),
        ]
        raise_alert(workspace, store, Alert(auction.day, Kind.APPROVAL, " ".join(sentences)))
        # Or a restored database could give this number to another result, which an approval would then name.
        journal.note_number(workspace, auction, Series.PROPOSAL, number)
    return number


def _surroundings(settings: Settings, state: DayState, other: OtherResult | None) -> InputState:
    """What decides a proposal beside the auction's own input."""
    deciding = settings.of(state.auction.reserve).model_dump(mode="json", include={"market", "forecast", "auction"})
    del deciding["forecast"]["history_from"]  # it decides whether there is a result, and not which
    del deciding["auction"]["groups_share_mw_from"]  # what it does to the offers shows in the fingerprint
    digest = hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()
    return {"settings": digest} | input_from_other(state, other)


def awaiting(store: Store, state: DayState) -> Proposal | None:
    return proposals.load(store, state.auction, state.proposal.number) if state.proposal else None


def changed_since(workspace: Workspace, store: Store, state: DayState, proposal: Proposal) -> list[str]:
    """The kinds of input that are no longer what the proposal was cleared on."""
    reference_day = proposal.result.summary.reference_day or state.day
    view = store if proposal.newer_input else input_of_revisions(store, state.keeps_input_of)
    now = input_state(workspace.settings, view, state.auction, reference_day, proposal.markups)
    other = other_result(workspace, store, state)
    return differences(proposal.input_state, now | _surroundings(workspace.settings, state, other))


def _leeway(proposal: Proposal) -> Leeway:
    return Leeway(proposal.allowed, proposal.despite, proposal.newer_input)


def approvable(workspace: Workspace, store: Store, state: DayState) -> ClearedDay | None:
    """The proposal that awaits approval, unless its input has changed."""
    proposal = awaiting(store, state)
    if proposal is None or changed_since(workspace, store, state, proposal):
        return None
    # Older prices and earlier days' domains are in no input state, but they can move the values or a fallback.
    posed = pose(workspace, store, state, _leeway(proposal))
    if posed.fingerprint != proposal.fingerprint:
        return None
    return ClearedDay(posed, proposal.result, proposal.failure_report, proposal.review)


def only_proposal(state: DayState) -> SeenProposal:
    """For an approval that names none: the proposal that awaits it, unless its author can have seen another."""
    if state.proposal is None:
        raise RefusedError(refusals.WrongPhase(state.auction, Action.APPROVE, state))
    reopenings = (entry for entry in state.log if entry.action is Action.GATE and entry.data["closes"] > entry.at)
    reopened = max((entry.id for entry in reopenings), default=0)
    # By their numbers, as a restore can have lost some.
    before = max((each.number for each in state.proposals if each.entry.id < reopened), default=0)
    if state.proposal.number > before + 1:
        raise RefusedError(refusals.WhichProposal(state.auction, state))
    return SeenProposal(state.proposal.number)


def approve(workspace: Workspace, intent: Intent) -> RunOutcome:
    """An approval's text is a note, so the publication has only the reason that it was proposed with."""
    auction = intent.auction
    with workspace.open() as store, door.enter(workspace, store, Action.APPROVE, intent) as passage:
        state = passage.state
        proposal = awaiting(store, state)
        if proposal is None or state.proposal is None:
            raise RefusedError(refusals.WrongPhase(auction, Action.APPROVE, state))
        if kinds := changed_since(workspace, store, state, proposal):
            raise RefusedError(refusals.InputChanged(auction, tuple(kinds)))
        posed = pose(workspace, store, state, _leeway(proposal))
        if posed.fingerprint != proposal.fingerprint:
            raise RefusedError(refusals.InputChanged(auction, (_EARLIER_INPUT,)))
        if faults := find_faults(posed.case, proposal.result.stated()):
            raise MbcaError(f"proposal {proposal.number} no longer verifies ({faults[0]}). Clear the day again.")
        cleared = ClearedDay(posed, proposal.result, proposal.failure_report, proposal.review)
        detail = f"proposal {proposal.number}: {cleared.headline}"
        if proposal.review.findings:
            detail += f", despite its findings ({len(proposal.review.findings)})"
        passage.record(detail, data={"proposal": proposal.number})
        approved = replace(posed, state=state_of(workspace, store, auction))
        return publish(workspace, store, replace(cleared, posed=approved), reason=state.proposal.entry.reason)
