"""What to do about each refusal, in the command line's words."""

from mbca.market.errors import suggestion
from mbca.market.guards import Guard
from mbca.operations.alerts import flags
from mbca.operations.day import refusals
from mbca.operations.day.refusals import Refusal
from mbca.operations.day.rules import Action
from mbca.operations.day.state import Phase
from mbca.operations.delivery.statements import News


def remedy_for(refusal: Refusal) -> str:
    day = flags(refusal.auction)
    match refusal:
        case refusals.MovedOn() | refusals.NeverSeen():
            return f"Nothing was done. Look at `mbca day show {day}`, and decide again."
        case refusals.InputChanged():
            return f"Nothing was published. Once it is cleared again, look at `mbca day show {day}`."
        case refusals.WhichProposal(state=state):
            return f"Look at `mbca day show {day}`, and then name it with --proposal {state.proposals[-1].number}."
        case refusals.WrongPhase():
            return _for_wrong_phase(refusal, day)
        case refusals.Held():
            return f"Nobody publishes a held day. Lift the hold with `mbca day release {day}`."
        case refusals.WaitsForFirst(first=first):
            step = "day approve" if first.proposal else "run"
            reverse = f"`mbca day order --day {first.day} --first {refusal.auction.reserve}`"
            return f"Publish that with `mbca {step} {flags(first.auction)}`, or reverse the order with {reverse}."
        case refusals.NoSuchAuction():
            return "Check --day, or supply the demand."
        case refusals.OrderIsSettled(state=state) if state.holding:
            return f"Withdraw it first, with `mbca day withdraw {day}`."
        case refusals.OrderIsSettled():
            return "The other auction does not wait for it."
        case refusals.DatabaseIsBehind(lost=lost) if lost.news is News.CANCELLATION:
            return f"A cancelled day cannot be published. Cancel it again with `mbca day cancel {day}`."
        case refusals.DatabaseIsBehind(lost=lost) if lost.news is News.WITHDRAWAL:
            return f"Withdraw it again with `mbca day withdraw {day}`, or publish it anew with `mbca run {day}`."
        case refusals.DatabaseIsBehind():
            return f"Publish the day with `mbca run {day}`, or end it with `mbca day cancel {day}`."
        case refusals.HasFindings():
            return f"Correct the input, or pass {Guard.FINDINGS.flag} if it is right."
        case refusals.OwnChange():
            return "A colleague must approve or publish it, as desk.four_eyes is set."
        case refusals.NeedsRevision():
            return "Pass --revise to publish a new revision; the earlier ones are kept."
        case refusals.GateOutOfRange(is_too_late=is_too_late):
            return f"Give {'an earlier' if is_too_late else 'a later'} time with --close-at."
        case refusals.NoSuchZone(zones=zones):
            return f"Use one of {', '.join(zones)}."
        case refusals.NoSuchBids(name=name, known_names=known_names):
            return f"{suggestion(name, list(known_names))}`mbca day show {day}` lists who has bid."
        case refusals.WhichProvider():
            return "Name one with --provider."
        case refusals.NothingToUndo():
            return "Name the bids as they were named then."
        case refusals.NothingToResend():
            return f"`mbca deliveries {day}` lists who has been sent what."
    return "Check --day."


def _for_wrong_phase(refusal: refusals.WrongPhase, day: str) -> str:
    phase = refusal.state.phase
    if phase is Phase.CANCELLED:
        return "A cancelled day cannot be published, and nothing more can be done to it."
    if refusal.action in (Action.PROPOSE, Action.PUBLISH):
        return "Pass --preview to see the result without publishing it, or close the gate with `mbca day gate`."
    if refusal.action in (Action.GATE, Action.HOLD):
        return f"Withdraw it first, with `mbca day withdraw {day}`."
    return f"`mbca day show {day}` says how it stands."
