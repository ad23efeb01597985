"""Why an action is refused. Each states its cause; the remedy is the front end's to word, as it names its own means."""

from dataclasses import dataclass

from mbca.market.actors import Role
from mbca.market.auction_key import AuctionKey
from mbca.market.days import local_second
from mbca.market.errors import InputError, Problem, quoted
from mbca.market.findings import Finding
from mbca.operations.day.seen import Seen, SeenLog, SeenProposal
from mbca.operations.day.state import DayState
from mbca.store.day_log import Action, Entry
from mbca.store.deliveries import News, Statement

_MOST_ENTRIES_TOLD = 5


@dataclass(frozen=True)
class Refusal:
    auction: AuctionKey


class RefusedError(InputError):
    """Nothing has changed."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(Problem(str(refusal).rstrip(".")))
        self.refusal = refusal


def _worded(seen: Seen) -> str:
    if isinstance(seen, SeenLog):
        return f"row {seen.row} of its log" if seen.row else "its log was empty"
    return f"proposal {seen.number}" if isinstance(seen, SeenProposal) else f"revision {seen.number}"


def _happening(entry: Entry) -> str:
    text = f"{entry.action} by {entry.actor} at {local_second(entry.at)}"
    about = "; ".join(filter(None, [entry.detail, entry.reason]))
    return f"{text} ({about})" if about else text


@dataclass(frozen=True)
class MovedOn(Refusal):
    seen: Seen
    since: tuple[Entry, ...]

    def __str__(self) -> str:
        told = [_happening(entry) for entry in self.since[-_MOST_ENTRIES_TOLD:]]
        if earlier := len(self.since) - len(told):
            told.insert(0, f"{earlier} earlier actions")
        return f"{self.auction} has moved on since {_worded(self.seen)}: {'; '.join(told)}"


@dataclass(frozen=True)
class NeverSeen(Refusal):
    """A slip, or something that a restore has lost."""

    seen: Seen

    def __str__(self) -> str:
        return f"{self.auction} has no {_worded(self.seen).replace('of its', 'in its')}"


@dataclass(frozen=True)
class InputChanged(Refusal):
    kinds: tuple[str, ...]

    def __str__(self) -> str:
        return f"the input of {self.auction} has changed since it was cleared ({', '.join(self.kinds)})"


@dataclass(frozen=True)
class WhichProposal(Refusal):
    state: DayState

    def __str__(self) -> str:
        latest = self.state.proposals[-1]
        return (
            f"{self.auction} has had more than one proposal, and you may have seen an earlier one. "
            f"The latest is {_happening(latest.entry)}"
        )


@dataclass(frozen=True)
class NotForRole(Refusal):
    action: Action
    role: Role

    def __str__(self) -> str:
        return f"the {self.role} may not {self.action} {self.auction}"


@dataclass(frozen=True)
class WrongPhase(Refusal):
    action: Action
    state: DayState

    def __str__(self) -> str:
        if self.action is Action.APPROVE:
            return f"nothing awaits approval: {self.auction} is {self.state}"
        if self.action is Action.WITHDRAW:
            return f"no result holds for {self.auction}; it is {self.state}"
        if self.action in (Action.PROPOSE, Action.PUBLISH) and not self.state.gate_is_closed:
            return (
                f"the gate for {self.auction} does not close until {local_second(self.state.gate.closes)}, "
                "and publishing now would shut out bids that come in time"
            )
        return f"{self.auction} is {self.state}"


@dataclass(frozen=True)
class Held(Refusal):
    hold: Entry

    def __str__(self) -> str:
        return f"{self.auction} is held by {self.hold.actor} since {local_second(self.hold.at)}: {self.hold.reason}"


@dataclass(frozen=True)
class LeftToOperator(Refusal):
    def __str__(self) -> str:
        return f"the result of {self.auction} is withdrawn, and the operator has not handed the day back"


@dataclass(frozen=True)
class WaitsForFirst(Refusal):
    first: DayState

    def __str__(self) -> str:
        reserve = self.first.auction.reserve.spelled
        return f"{self.auction} gets what {reserve} leaves, and no {reserve} result holds. That auction is {self.first}"


@dataclass(frozen=True)
class NoSuchAuction(Refusal):
    def __str__(self) -> str:
        return f"{self.auction.day} has no {self.auction.reserve.spelled} auction, as it has no demand for that reserve"


@dataclass(frozen=True)
class OrderIsSettled(Refusal):
    """Its auction is the one that would become the second."""

    state: DayState

    def __str__(self) -> str:
        return f"{self.auction.reserve.spelled} cannot be cleared second on {self.auction.day}: it is {self.state}"


@dataclass(frozen=True)
class DeliveryHasBegun(Refusal):
    def __str__(self) -> str:
        return f"the delivery of {self.auction} has begun, so only the operator can buy for it"


@dataclass(frozen=True)
class HasFindings(Refusal):
    payment_eur: float
    findings: tuple[Finding, ...]

    def __str__(self) -> str:
        listed = [f"- {finding.message}" for finding in self.findings]
        outcome = f"Nothing is published. The TSOs would pay EUR {self.payment_eur:,.2f}"
        return "\n".join([f"{self.auction} has findings:", *listed, outcome])


@dataclass(frozen=True)
class OwnChange(Refusal):
    actor: str
    change: str

    def __str__(self) -> str:
        return (
            f"{self.actor} has changed the input of {self.auction} after the gate, and so may not publish it: "
            f"{self.change}"
        )


@dataclass(frozen=True)
class NotHeld(Refusal):
    state: DayState

    def __str__(self) -> str:
        return f"{self.auction} is not held; it is {self.state}"


@dataclass(frozen=True)
class DatabaseIsBehind(Refusal):
    lost: Statement

    def __str__(self) -> str:
        if self.lost.news is News.CANCELLATION:
            return (
                f"providers have been told that {self.lost.auction} is cancelled, though the database does not know it"
            )
        return f"providers have been sent {self.lost.label}, which the database does not know"


@dataclass(frozen=True)
class NeedsRevision(Refusal):
    revision: int

    def __str__(self) -> str:
        return f"{self.auction} is already published (revision {self.revision}), and its input has changed since"


@dataclass(frozen=True)
class GateOutOfRange(Refusal):
    closes: int
    is_too_late: bool

    def __str__(self) -> str:
        where = "after the delivery day" if self.is_too_late else "before the gate opens"
        return f"{local_second(self.closes)} is {where}"


@dataclass(frozen=True)
class NoSuchZone(Refusal):
    zone: str
    zones: tuple[str, ...]

    def __str__(self) -> str:
        return f"{quoted(self.zone)} is not a zone"


@dataclass(frozen=True)
class NoSuchBids(Refusal):
    described: str
    name: str
    known_names: tuple[str, ...]

    def __str__(self) -> str:
        return f"no stored bid matches {self.described}"


@dataclass(frozen=True)
class WhichProvider(Refusal):
    bid_id: str
    providers: tuple[str, ...]

    def __str__(self) -> str:
        return f"several providers have a bid {quoted(self.bid_id)}: {', '.join(map(quoted, self.providers))}"


@dataclass(frozen=True)
class NothingToUndo(Refusal):
    described: str
    unavailable: tuple[str, ...]

    def __str__(self) -> str:
        return f"nothing to undo for {self.described}. Unavailable now: {'; '.join(self.unavailable) or 'nothing'}"


@dataclass(frozen=True)
class NoMarkups(Refusal):
    def __str__(self) -> str:
        return f"no mark-ups are published for {self.auction.day}. Until they are, they follow the stored prices"


@dataclass(frozen=True)
class NothingToResend(Refusal):
    provider: str | None

    def __str__(self) -> str:
        whom = "anybody" if self.provider is None else quoted(self.provider)
        return f"{self.auction} has no result document for {whom}"
