"""Send what is owed: write it to its receiver's folder, from which a gateway takes it. Nothing there is overwritten."""

import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import count
from pathlib import Path

from mbca.formats.files import make_folder, write_bytes
from mbca.market.auction_key import AuctionKey
from mbca.market.errors import MbcaError
from mbca.operations.delivery import capacity, demand, journal
from mbca.operations.delivery.addressing import numbered
from mbca.operations.delivery.results import ResultDocuments
from mbca.operations.delivery.statements import lost_statement
from mbca.operations.delivery.transparency import PlatformDocuments
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import deliveries
from mbca.store.database import Store
from mbca.store.deliveries import ANSWER_KINDS, ENTSOE_KINDS, RESULT_KINDS, Debt, DocumentKind
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.outbox")
DUTY = "delivery"
_WAIT_FOR_OTHER_SENDER_S = 30


@dataclass(frozen=True)
class Stuck:
    """A debt that stays owed."""

    debt: Debt
    cause: Exception

    @property
    def why(self) -> str:
        if isinstance(self.cause, OSError):
            return f"the outbox cannot be written ({self.cause.strerror or self.cause})."
        if isinstance(self.cause, MbcaError):
            return str(self.cause)
        return f"mbca failed to write it ({type(self.cause).__name__}); the log has the details."


@dataclass(frozen=True)
class SendingRound:
    sent: list[Debt] = field(default_factory=list)
    stuck: list[Stuck] = field(default_factory=list)


def writer_of_contents(settings: Settings, store: Store) -> Callable[[Debt], bytes]:
    """A function that gives any debt's file."""
    result_documents = cache(partial(ResultDocuments, settings, store))
    platform_documents = cache(partial(PlatformDocuments, settings, store))

    def content(debt: Debt) -> bytes:
        if debt.statement and debt.kind in RESULT_KINDS:
            return result_documents(debt.statement).content(debt)
        if debt.statement and debt.kind in ENTSOE_KINDS:
            return platform_documents(debt.statement).content(debt)
        if debt.auction and debt.kind is DocumentKind.DAY_AHEAD_CAPACITY:
            return capacity.content(settings, store, debt.auction, debt)
        if debt.auction and debt.kind is DocumentKind.DEMAND:
            return demand.content(settings, store, debt.auction, debt)
        return deliveries.content(store, debt.token)

    return content


def send(workspace: Workspace, store: Store, kinds: Collection[DocumentKind] = tuple(DocumentKind)) -> SendingRound:
    """In the order in which it came to be owed. What cannot go out holds up only its own later versions."""
    sending = SendingRound()
    if workspace.rehearsal or not any(each.debt.kind in kinds for each in deliveries.owed(store)):
        return sending
    wait_s = min(workspace.wait_for_writer_s, _WAIT_FOR_OTHER_SENDER_S)
    with sole_worker(workspace.database, DUTY, wait_s) as alone:
        if not alone:
            return sending
        journal.catch_up(workspace, store)
        content = writer_of_contents(workspace.settings, store)
        for debt in ready_to_go(store, kinds):
            earlier = next((each for each in sending.stuck if _is_later_version(debt, each.debt)), None)
            if earlier:
                sending.stuck.append(Stuck(debt, earlier.cause))
            else:
                _try_to_send(workspace, debt, content, sending)
        with store.writing():
            journal.catch_up(workspace, store)
            for stuck in sending.stuck:
                deliveries.note_why_it_waits(store, stuck.debt.token, stuck.why)
    return sending


def ready_to_go(store: Store, kinds: Collection[DocumentKind]) -> list[Debt]:
    """What a restored database still owes of an auction may be older than what its receivers have."""
    owed = [each.debt for each in deliveries.owed(store) if each.debt.kind in kinds]
    behind = {auction for auction in set().union(*map(_speaks_for, owed)) if lost_statement(store, auction)}
    return [debt for debt in owed if not behind & _speaks_for(debt)]


def _speaks_for(debt: Debt) -> set[AuctionKey]:
    if debt.auction is None or debt.kind in ANSWER_KINDS:
        return set()
    return {debt.auction, debt.auction.other} if debt.kind is DocumentKind.DAY_AHEAD_CAPACITY else {debt.auction}


def _is_later_version(debt: Debt, other: Debt) -> bool:
    return (debt.auction, debt.receiver, debt.kind, debt.part) == (
        other.auction,
        other.receiver,
        other.kind,
        other.part,
    )


def _try_to_send(workspace: Workspace, debt: Debt, content: Callable[[Debt], bytes], sending: SendingRound) -> None:
    folder = Path(workspace.settings.cim.outbox)
    try:
        make_folder((folder / debt.name).parent)
        data = content(debt)
        names = (numbered(debt.name, number) for number in count(1))
        name = next(name for name in names if not (folder / name).exists() or (folder / name).read_bytes() == data)
        journal.note_sending(workspace, debt)
        write_bytes(folder / name, data)
        journal.note_sent(workspace, debt, name)
    except Exception as error:
        if not isinstance(error, OSError | MbcaError):
            log.exception("Writing %s failed unexpectedly", debt.name, extra={"event": "outbox-failure"})
        sending.stuck.append(Stuck(debt, error))
    else:
        sending.sent.append(debt)
