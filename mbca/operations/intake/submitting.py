"""One file from the inbox: store it or reject it, and record that with the answer that its sender is owed."""

import hashlib
import logging
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source, load
from mbca.market.auction_key import AuctionKey
from mbca.market.days import HOUR
from mbca.market.errors import InputError, refuse
from mbca.market.intervals import by_day
from mbca.market.result import hours_of
from mbca.market.tables import BIDS
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.delivery import answers
from mbca.operations.delivery.addressing import UNKNOWN_SENDER
from mbca.operations.intake import audit, replies, senders
from mbca.operations.intake.arrivals import ACCEPTED, CORRECTIONS, REJECTED, providers_folder
from mbca.operations.intake.batch import REPLACE_REMEDY, Batch, Scope
from mbca.operations.intake.files import Channel, store_files
from mbca.operations.intake.reading import ReadFile, read_file
from mbca.operations.intake.storing import SuspectPricesError
from mbca.operations.intake.undoing import undo
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.store import imports, inputs, submissions
from mbca.store.database import DatabaseFailureError, Store
from mbca.store.deliveries import Receiver, ReceiverRole
from mbca.store.submissions import Submission

log = logging.getLogger("mbca.inbox")
WATCHED_FOR_S = 8 * 24 * HOUR
"""For so long a file that has been read can be continued by a longer one. The gate is open for a week."""
_CORRECTIONS_REMEDY = f"If the new row is a correction, put the file in the inbox's folder {CORRECTIONS}/."


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """What is known of a file without reading it."""

    path: Path
    name: str  # as messages show it
    identity: str
    size: int
    sha256: str
    arrived: int | None  # None for a file that is taken in again after a restore
    folder: str  # where it was dropped, within the inbox
    accepted_as: str
    rejected_as: str


@dataclass(frozen=True, eq=False)
class Opened:
    """A file that has been read, but not yet stored."""

    read: ReadFile
    data: bytes
    notes: list[str]


def open_file(workspace: Workspace, envelope: Envelope) -> Opened:
    """Whatever goes wrong becomes the file's error."""
    context = ReadContext(workspace.settings.market)
    try:
        if envelope.path.is_symlink() or not envelope.path.is_file():
            raise refuse("this is not a plain file", "Copy the file itself into the inbox.", envelope.name)
        source = load(envelope.path, envelope.name)
        return Opened(read_file(workspace.settings, source, None, context), source.data, context.notes)
    except Exception as error:
        return unopened(envelope, _as_input_error(envelope, error))


def unopened(envelope: Envelope, error: InputError) -> Opened:
    return Opened(ReadFile(Source(envelope.name, b""), error), b"", [])


def _as_input_error(envelope: Envelope, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    log.error("Reading %s failed unexpectedly", envelope.name, exc_info=error, extra={"event": "rejected-file"})
    return refuse(
        f"mbca failed to read it ({type(error).__name__})", "The operator's log has the details.", envelope.name
    )


def submit(workspace: Workspace, envelope: Envelope, opened: Opened) -> Submission:
    """A file that fails is rejected, whatever it raises. Only a failure of the database is raised."""
    error = opened.read.error
    if error is None:
        try:
            with workspace.open(create=True) as store, store.writing():
                return _accept(workspace, store, envelope, opened)
        except (DatabaseFailureError, WrongDatabaseError):
            raise
        except Exception as failure:
            error = _as_input_error(envelope, failure)
    with workspace.open(create=True) as store, store.writing():
        return _reject(workspace, store, envelope, opened, error)


def _submission(
    workspace: Workspace, store: Store, envelope: Envelope, remarks: list[str], accepted: bool
) -> Submission:
    return Submission(
        id=submissions.next_id(store),
        at=workspace.now(),
        name=envelope.name,
        filed_as=f"{ACCEPTED}/{envelope.accepted_as}" if accepted else f"{REJECTED}/{envelope.rejected_as}",
        identity=envelope.identity,
        size=envelope.size,
        sha256=envelope.sha256,
        folder=envelope.folder,
        accepted=accepted,
        remarks="\n".join(remarks).encode(errors="replace").decode(),
    )


def _accept(workspace: Workspace, store: Store, envelope: Envelope, opened: Opened) -> Submission:
    read = opened.read
    sender = _sender(workspace, store, envelope)
    if sender is not None:
        read = senders.as_sent_by(workspace.settings, store, read, sender)
    imports.mark_accepted(store, envelope.accepted_as)
    if read.acknowledgement:
        closed = replies.close_delivery(workspace, store, envelope.name, read.acknowledgement)
        audit.keep_acknowledgement(workspace, store, read, accepted=True)
        submission = _submission(workspace, store, envelope, [closed], accepted=True)
        submissions.add(store, submission)
        return submission

    senders_notes = list(opened.notes)
    is_retaken = envelope.arrived is None
    replacing = envelope.folder == CORRECTIONS
    beginning = _accepted_beginning(workspace, store, envelope, opened.data)
    if beginning and beginning.import_id:
        undo(workspace, store, beginning.import_id, f"{envelope.name} has come again, and is longer")
        senders_notes.append(f"It replaces {beginning.name}, which was its first {beginning.size:,} bytes.")
        replacing = replacing or beginning.folder == CORRECTIONS
    channel = Channel(replacing=replacing or is_retaken, arrived=envelope.arrived, is_retaken=is_retaken)
    imported = store_files(workspace, store, [read], channel)
    if read.doubt:
        senders_notes.append(str(read.doubt))
    submission = _submission(workspace, store, envelope, [*senders_notes, *imported.notes], accepted=True)
    if not read.is_document:
        submission = replace(submission, import_id=imports.last_id(store))
        if envelope.arrived is not None and read.batches[0].layout is BIDS:
            _owe_receipts(store, submission, envelope.arrived, read.batches, senders_notes, sender)
    submissions.add(store, submission)
    return submission


def _sender(workspace: Workspace, store: Store, envelope: Envelope) -> str | None:
    """None for a file in the TSO's own part of the inbox."""
    folder_name = providers_folder(Path(envelope.folder))
    return None if folder_name is None else senders.owner_of(workspace.settings, store, folder_name)


def _accepted_beginning(workspace: Workspace, store: Store, envelope: Envelope, data: bytes) -> Submission | None:
    """The longest stored table of the same sender whose very bytes this longer file starts with."""
    whose = providers_folder(Path(envelope.folder))
    shorter = [
        each
        for each in submissions.stored_tables(store, workspace.now() - WATCHED_FOR_S)
        if each.size < len(data) and providers_folder(Path(each.folder)) == whose
    ]
    found = None
    digest = hashlib.sha256()
    hashed_bytes = 0
    for each in sorted(shorter, key=lambda each: each.size):
        digest.update(data[hashed_bytes : each.size])
        hashed_bytes = each.size
        if digest.hexdigest() == each.sha256:
            found = each
    return found


def _owe_receipts(
    store: Store, submission: Submission, arrived: int, batches: list[Batch], notes: list[str], sender: str | None
) -> None:
    """A table in the TSO's part of the inbox may hold several providers' bids, and each hears only of its own."""
    if sender is not None:
        lines = [_scope_line(store, batch.first_auction, batch.scope, sender) for batch in batches if batch.scope]
        is_own = any(batch.scope and batch.scope.provider == sender for batch in batches)
        receiver = Receiver(sender, ReceiverRole.PROVIDER if is_own else ReceiverRole.AGENT)
        answers.owe_receipt(store, receiver, batches[0].first_auction, submission, arrived, [*lines, *notes])
        return
    auctions_by_provider: dict[str, list[AuctionKey]] = {}
    for batch in batches:
        for day, bids in by_day(batch.table).items():
            for provider in bids["bsp"].unique():
                auctions_by_provider.setdefault(provider, []).append(AuctionKey(day, batch.reserve))
    held = {each: inputs.of_auction(store, BIDS, each) for each in set().union(*auctions_by_provider.values())}
    for provider, auctions in sorted(auctions_by_provider.items()):
        lines = [_held_line(each, held[each][held[each]["bsp"] == provider]) for each in auctions]
        if len(auctions_by_provider) == 1:  # a note can quote any row
            lines += notes
        answers.owe_receipt(store, Receiver(provider), auctions[0], submission, arrived, lines)


def _scope_line(store: Store, auction: AuctionKey, scope: Scope, sender: str) -> str:
    bids = inputs.of_auction(store, BIDS, auction)
    held = _held_line(auction, bids[(bids["bsp"] == scope.provider) & bids["zone"].isin(scope.zones)])
    whose = "your" if scope.provider == sender else f"{scope.provider}'s"
    where = "" if scope.provider == sender else f" in {', '.join(scope.zones)}"
    return f"This replaces all {whose} earlier {auction.reserve.spelled} bids{where} for that day. {held}"


def _held_line(auction: AuctionKey, bids: pd.DataFrame) -> str:
    offered_mwh = (bids["quantity_mw"] * hours_of(bids)).sum()
    return f"Bids now held for {auction}: {bids['bid_id'].nunique()}, which offer {offered_mwh:,.10g} MWh."


def _reject(workspace: Workspace, store: Store, envelope: Envelope, opened: Opened, error: InputError) -> Submission:
    read = opened.read
    remarks = [str(error).replace(REPLACE_REMEDY, _CORRECTIONS_REMEDY)]
    if beginning := _accepted_beginning(workspace, store, envelope, opened.data):
        remarks.append(
            f"It continues {beginning.name}, which was accepted as import {beginning.import_id}, and stands."
        )
    submission = _submission(workspace, store, envelope, remarks, accepted=False)
    if envelope.arrived is None:
        imports.mark_accepted(store, envelope.accepted_as)  # or every later poll would try it again
        return submission
    submissions.add(store, submission)
    sender = _sender(workspace, store, envelope)
    if read.is_document:
        audit.keep_document(workspace, store, read, error, sender=sender)
    elif read.is_acknowledgement:
        audit.keep_acknowledgement(workspace, store, read, accepted=False)
    else:
        name = sender or read.sole_provider
        receiver = UNKNOWN_SENDER if name is None else Receiver(name)
        is_bids = bool(read.batches) and read.batches[0].layout is BIDS
        auction = read.batches[0].first_auction if is_bids else None
        answers.owe_receipt(store, receiver, auction, submission, envelope.arrived, [submission.remarks])
    kind = Kind.SUSPECT_PRICES if isinstance(error, SuspectPricesError) else Kind.REJECTED_FILE
    raise_alert(workspace, store, Alert(workspace.today(), kind, f"{envelope.name} was rejected: {submission.remarks}"))
    return submission
