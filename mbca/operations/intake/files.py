"""Take in files of any kind. CIM documents are also kept for audit and acknowledged, whatever becomes of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mbca.formats.cim.writing import Location
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.source import Source, load
from mbca.market.auction_key import Reserve
from mbca.market.errors import InputError, MbcaError, refuse
from mbca.market.guards import NOTHING, Despite, Guard
from mbca.market.tables import BIDS, PROVIDERS, RESERVE, joined
from mbca.operations.delivery import outbox
from mbca.operations.intake import bid_rules, document_rules
from mbca.operations.intake.audit import keep_document
from mbca.operations.intake.batch import Batch, Change
from mbca.operations.intake.reading import ReadFile, read_file
from mbca.operations.intake.storing import Imported, Stored, report_of, store_batches
from mbca.operations.records.register import notes_on_stored_bids
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.store import documents
from mbca.store.database import Store
from mbca.store.deliveries import ANSWER_KINDS

_RETAKEN = Despite(frozenset({Guard.SUSPECT_PRICES}), "They had been accepted before a restore.")


@dataclass(frozen=True, kw_only=True)
class Channel:
    """How files came."""

    replacing: bool = False
    arrived: int | None = None  # None unless the gate binds them, as it does in the inbox
    is_retaken: bool = False  # after a restore: they have met the rules on arrival, and been answered, before
    despite: Despite = NOTHING
    reason: str = ""
    note: str = ""


PLAIN_IMPORT = Channel()


def take_in(
    workspace: Workspace,
    kind: str,
    files: Sequence[Path | Source],
    hints: Hints | None = None,
    channel: Channel = PLAIN_IMPORT,
) -> Imported:
    """The operator's import. All of the files are stored, or none."""
    context = ReadContext(workspace.settings.market, hints or Hints())
    read = []
    try:
        for file in files:
            source = load(file) if isinstance(file, Path) else file
            workspace.progress(f"Reading {source.name}")
            read.append(read_file(workspace.settings, source, kind, context))
        for each in read:
            if each.error:
                raise each.error
        with workspace.open(create=True) as store, store.writing():
            imported = store_files(workspace, store, read, channel)
    except WrongDatabaseError:
        raise
    except InputError as error:
        _reject(workspace, [each for each in read if each.is_document], error, is_alone=len(files) == 1)
        raise
    notes = [*context.notes, *imported.notes, *(str(each.doubt) for each in read if each.doubt)]
    if not any(each.is_document for each in read):
        return replace(imported, notes=notes)
    if why_not := send_answers(workspace):
        return replace(imported, notes=[*notes, f"The acknowledgement waits for the scheduler, as {why_not}"])
    return replace(imported, notes=notes, is_acknowledged=True)


def store_files(workspace: Workspace, store: Store, read: Sequence[ReadFile], channel: Channel) -> Imported:
    """The tables together, and then the documents one by one, the oldest first. The caller holds the transaction."""
    tables = [batch for each in read if not each.is_document for batch in each.batches]
    parts = []
    if tables:
        parts.append(_store_checked(workspace, store, tables, channel, read[0].agent))
    for each in sorted((each for each in read if each.is_document), key=lambda each: each.created):
        try:
            parts.append(_store_document(workspace, store, each, channel))
        except InputError as error:
            each.error = error
            raise
        keep_document(workspace, store, each, None, needs_answer=not channel.is_retaken)
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Imported(joined(part.files for part in parts).fillna({RESERVE: Reserve.AFRR.value}), notes)


def _store_document(workspace: Workspace, store: Store, read: ReadFile, channel: Channel) -> Imported:
    first = read.batches[0]
    if read.root and first.scope:
        if first.scope.provider is None and not channel.is_retaken:
            document_rules.check_is_from_tso(workspace.settings, store, read.root)
        latest = document_rules.latest_of_scope(store, first.scope, first.reserve)
        if latest == documents.Accepted(read.created, read.sha256):  # sent twice
            return Imported(report_of([Stored(first, 0, Change(unchanged=len(first.table)))]), [])
        document_rules.check_not_from_future(read.root, read.created, workspace.now())
        document_rules.check_is_newer(read.root, read.created, first.scope, latest)
        if first.scope.provider is not None and not channel.is_retaken:
            document_rules.check_id_is_new(store, read.root, first.scope.provider, read.sha256)
    return _store_checked(workspace, store, read.batches, channel, read.agent, read.locations)


def _store_checked(
    workspace: Workspace,
    store: Store,
    batches: list[Batch],
    channel: Channel,
    agent: str | None,
    locations: Mapping[str, Location | None] | None = None,
) -> Imported:
    """Every bid passes through here, from a table or a document. A refusal rolls the whole transaction back."""
    offers = []
    if not channel.is_retaken:
        for batch in [batch for batch in batches if batch.layout is BIDS]:
            is_own = batch.scope is not None and batch.scope.provider == agent
            offers.append(bid_rules.Offer(batch, channel.arrived, None if is_own else agent, locations))
    for each in offers:
        bid_rules.check_on_arrival(workspace, store, each)
    imported = store_batches(
        workspace,
        store,
        batches,
        replacing=channel.replacing,
        despite=_RETAKEN if channel.is_retaken else channel.despite,
        reason=channel.reason,
        note=channel.note,
    )
    for each in offers:
        bid_rules.check_once_stored(workspace, store, each)
    notes = notes_on_stored_bids(workspace, store) if any(batch.layout is PROVIDERS for batch in batches) else []
    return Imported(imported.files, [*notes, *imported.notes])


def _reject(workspace: Workspace, rejected: list[ReadFile], error: InputError, *, is_alone: bool) -> None:
    if not rejected:
        return
    innocent = refuse("it was imported together with a file that was refused", "Send it again.")
    with workspace.open(create=True) as store, store.writing():
        for read in rejected:
            keep_document(workspace, store, read, read.error or (error if is_alone else innocent))
    send_answers(workspace)


def send_answers(workspace: Workspace) -> str:
    """Returns why any could not go out. Its file is stored by now, so that must not pass for a failure."""
    try:
        with workspace.open() as store:
            stuck = outbox.send(workspace, store, ANSWER_KINDS).stuck
    except (OSError, MbcaError) as error:
        return str(error)
    return stuck[0].why if stuck else ""
