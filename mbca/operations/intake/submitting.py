"""One file from the inbox or the desk: store it or reject it, and record that with the answer that it is owed."""

import hashlib
import math
from dataclasses import replace
from pathlib import Path

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.market.actors import Actor, Role
from mbca.market.days import HOUR
from mbca.market.errors import InputError
from mbca.market.input_limits import TooLargeError
from mbca.market.tables import BIDS
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.day.state import state_of
from mbca.operations.delivery import answers
from mbca.operations.delivery.addressing import UNKNOWN_SENDER
from mbca.operations.intake import audit, filing, holdings, replies, senders
from mbca.operations.intake.arrivals import CORRECTIONS, DESK, providers_folder
from mbca.operations.intake.batch import REPLACE_REMEDY
from mbca.operations.intake.envelope import Envelope
from mbca.operations.intake.files import Channel, store_files
from mbca.operations.intake.opening import Opened, as_input_error
from mbca.operations.intake.reading import ReadFile
from mbca.operations.intake.receipts import owe_receipts
from mbca.operations.intake.storing import SuspectPricesError
from mbca.operations.intake.undoing import undo
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.store import imports, submissions
from mbca.store.database import DatabaseFailureError, Store
from mbca.store.deliveries import Receiver
from mbca.store.submissions import RejectionCause, SenderAnswer, Submission

WATCHED_FOR_S = 8 * 24 * HOUR
"""For so long a file that has been read can be continued by a longer one. The gate is open for a week."""
_CORRECTIONS_REMEDY = f"If the new row is a correction, put the file in the inbox's folder {CORRECTIONS}/."
_SENT_BEFORE = "This very document was accepted earlier, so it changes nothing. A new one needs a new id and time."


def submit(workspace: Workspace, envelope: Envelope, opened: Opened) -> Submission:
    """A file that fails is rejected, whatever it raises. Only a failure of the database is raised.

    A request that has been dealt with, or that repeats an earlier one, gets that submission.
    """
    if envelope.request:
        workspace = replace(workspace, actor=Actor(envelope.request.user, Role.PROVIDER))
    error = opened.read.error
    if error is None:
        try:
            with workspace.open(create=True) as store, store.writing():
                return _known(workspace, store, envelope) or _accept(workspace, store, envelope, opened)
        except (DatabaseFailureError, WrongDatabaseError):
            raise
        except Exception as failure:
            error = as_input_error(envelope, failure)
    with workspace.open(create=True) as store, store.writing():
        return _known(workspace, store, envelope) or _reject(workspace, store, envelope, opened, error)


def _known(workspace: Workspace, store: Store, envelope: Envelope) -> Submission | None:
    request = envelope.request
    if request is None or envelope.arrived is None:
        return None
    if dealt_with := submissions.of_identity(store, envelope.identity):
        return dealt_with
    repeated = holdings.repeated_by(store, request, envelope.sha256)
    gates = [state_of(workspace, store, held.auction).gate for held in repeated.answer.held] if repeated else []
    if repeated and all(request.arrived <= gate.last_arrival for gate in gates):
        # It is the sender's last word, also against an older file that is still unread.
        submissions.note_said_again(store, repeated.id, request.arrived)
    return repeated


def _number(store: Store, envelope: Envelope) -> int:
    """What is taken in again after a restore keeps the number of its receipt."""
    given = envelope.request.receipt if envelope.request else None
    return given if given and not submissions.of_number(store, given) else submissions.next_id(store)


def _submission(
    workspace: Workspace, store: Store, envelope: Envelope, remarks: list[str], answer: SenderAnswer
) -> Submission:
    is_accepted = answer.cause is None
    arrived = envelope.request.arrived if envelope.request else envelope.arrived
    if envelope.request:
        answer = replace(answer, user=envelope.request.user, subject=envelope.request.subject)
    return Submission(
        id=_number(store, envelope),
        at=workspace.now(),
        arrived=arrived,
        last_said=arrived,
        name=envelope.name,
        filed_as=(filing.book_accepted if is_accepted else filing.rejected_path)(workspace, store, envelope),
        identity=envelope.identity,
        size=envelope.size,
        sha256=envelope.sha256,
        folder=envelope.folder,
        sender=_sender(workspace, store, envelope),
        accepted=is_accepted,
        remarks="\n".join(remarks).encode(errors="replace").decode(),
        answer=answer,
    )


def _accept(workspace: Workspace, store: Store, envelope: Envelope, opened: Opened) -> Submission:
    read = opened.read
    sender = _sender(workspace, store, envelope)
    if envelope.request:
        read = senders.as_requested(workspace.settings, store, read, envelope.request)
    elif sender is not None:
        read = senders.as_sent_by(workspace.settings, store, read, sender)
    if read.acknowledgement:
        closed = replies.close_delivery(workspace, store, envelope.name, read.acknowledgement)
        audit.keep_acknowledgement(workspace, store, read, accepted=True)
        submission = _submission(workspace, store, envelope, [closed], SenderAnswer(warnings=(closed,)))
    else:
        submission = _store(workspace, store, envelope, opened, read)
    submissions.add(store, submission)
    return submission


def _store(workspace: Workspace, store: Store, envelope: Envelope, opened: Opened, read: ReadFile) -> Submission:
    holdings.refuse_if_overtaken(store, envelope, read.batches)
    warnings = list(opened.notes)
    replacing = envelope.folder == CORRECTIONS
    beginning = _accepted_beginning(workspace, store, envelope, opened.data)
    if beginning and beginning.import_id:
        undo(workspace, store, beginning.import_id, f"{envelope.name} has come again, and is longer")
        warnings.append(f"It replaces {beginning.name}, which was its first {beginning.size:,} bytes.")
        replacing = replacing or beginning.folder == CORRECTIONS
    # Any fraction of a second after the gate is late.
    arrived = None if envelope.arrived is None else math.ceil(envelope.arrived)
    is_retaken = arrived is None
    earlier_import = imports.last_id(store)
    channel = Channel(replacing=replacing or is_retaken, arrived=arrived, is_retaken=is_retaken)
    imported = store_files(workspace, store, [read], channel)
    import_id = imports.last_id(store)
    if read.doubt:
        warnings.append(str(read.doubt))
    if import_id == earlier_import and envelope.request:
        warnings.append(_SENT_BEFORE)
    warnings += holdings.habit_warnings(store, read)
    answer = SenderAnswer(held=holdings.held_after(store, read.batches), warnings=tuple(warnings))
    submission = _submission(workspace, store, envelope, [*warnings, *imported.notes], answer)
    if read.is_document:
        return submission
    if not is_retaken and read.batches[0].layout is BIDS:
        owe_receipts(store, submission, read.batches)
    return replace(submission, import_id=import_id)


def _sender(workspace: Workspace, store: Store, envelope: Envelope) -> str | None:
    """None for a file in the TSO's own part of the inbox."""
    if envelope.request:
        return envelope.request.sender
    folder_name = providers_folder(Path(envelope.folder))
    return None if folder_name is None else senders.owner_of(workspace.settings, store, folder_name)


def _accepted_beginning(workspace: Workspace, store: Store, envelope: Envelope, data: bytes) -> Submission | None:
    """The longest stored table of the same sender whose very bytes this longer file starts with.

    What comes by the desk is always whole.
    """
    if envelope.request:
        return None
    whose = providers_folder(Path(envelope.folder))
    shorter = [
        each
        for each in submissions.stored_tables(store, workspace.now() - WATCHED_FOR_S)
        if each.size < len(data) and each.folder != DESK and providers_folder(Path(each.folder)) == whose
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


def _reject(workspace: Workspace, store: Store, envelope: Envelope, opened: Opened, error: InputError) -> Submission:
    read = opened.read
    remarks = [str(error).replace(REPLACE_REMEDY, _CORRECTIONS_REMEDY)]
    if beginning := _accepted_beginning(workspace, store, envelope, opened.data):
        remarks.append(
            f"It continues {beginning.name}, which was accepted as import {beginning.import_id}, and stands."
        )
    faults = tuple(sorted((*error.problems, *error.unshown), key=lambda problem: problem.row or 0))
    answer = SenderAnswer(cause=_cause_of(error), faults=faults, unlisted_faults=error.more - len(error.unshown))
    submission = _submission(workspace, store, envelope, remarks, answer)
    if envelope.arrived is None:
        filing.book_accepted(workspace, store, envelope)  # or every later poll would try it again
        return submission
    submissions.add(store, submission)
    if read.is_document:
        audit.keep_document(workspace, store, read, error, sender=submission.sender)
    elif read.is_acknowledgement:
        audit.keep_acknowledgement(workspace, store, read, accepted=False)
    else:
        name = submission.sender or read.sole_provider
        receiver = UNKNOWN_SENDER if name is None else Receiver(name)
        is_bids = bool(read.batches) and read.batches[0].layout is BIDS
        auction = read.batches[0].first_auction if is_bids else None
        answers.owe_receipt(store, receiver, auction, submission, [submission.remarks])
    if not envelope.request:  # at the desk its sender is told at once, and mends it without the operator
        kind = Kind.SUSPECT_PRICES if isinstance(error, SuspectPricesError) else Kind.REJECTED_FILE
        message = f"{envelope.name} was rejected: {submission.remarks}"
        raise_alert(workspace, store, Alert(workspace.today(), kind, message))
    return submission


def _cause_of(error: InputError) -> RejectionCause:
    if isinstance(error, senders.NotOwnError):
        return RejectionCause.NOT_OWN
    if isinstance(error, holdings.OvertakenError):
        return RejectionCause.OVERTAKEN
    if isinstance(error, TooLargeError):
        return RejectionCause.TOO_LARGE
    if isinstance(error, RejectionError) and error.code == codes.GATE_CLOSED:
        return RejectionCause.GATE
    return RejectionCause.FAULTS
