"""Take in files of any kind. CIM documents are also kept for audit and acknowledged, whatever becomes of them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import kind_of_document, read_bid_document, read_demand_document
from mbca.formats.cim.outgoing import acknowledgement, in_folder_of, sender_of
from mbca.formats.cim.writing import Location, file_part
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import kind_of, open_source
from mbca.formats.source import Source, load
from mbca.formats.xml import Node, is_xml
from mbca.market.errors import InputError, MbcaError, refuse
from mbca.market.tables import BIDS, DEMAND, LIMITS, PROVIDERS, joined
from mbca.operations.delivery import outbox
from mbca.operations.intake import bid_rules, document_rules
from mbca.operations.intake.batch import Batch, Change, Scope, read_batch
from mbca.operations.intake.storing import Imported, Stored, report_of, store_batches
from mbca.operations.records.register import notes_on_stored_bids
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.settings import Settings
from mbca.store import documents, imports
from mbca.store.database import Store


@dataclass(frozen=True)
class Delivery:
    """How a file came through the inbox. The operator's own import has none."""

    arrived: int | None  # None for a file that is taken in again after a restore, and was in time then
    accepted_as: str


@dataclass(eq=False)
class ReadFile:
    """A file, and what reading it has given so far."""

    source: Source
    is_document: bool = False
    root: Node | None = None
    created: int = 0
    agent: str | None = None
    locations: Mapping[str, Location | None] = field(default_factory=dict)
    batches: list[Batch] = field(default_factory=list)
    error: InputError | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.source.data).hexdigest()

    @property
    def scope(self) -> Scope | None:
        return self.batches[0].scope if self.batches else None


def take_in(
    workspace: Workspace,
    kind: str | None,
    files: Sequence[Path | Source],
    hints: Hints | None = None,
    *,
    replacing: bool = False,
    delivery: Delivery | None = None,
) -> Imported:
    """All of the files are stored, or none. Without `kind`, each file's own is recognised."""
    context = ReadContext(workspace.settings.market, hints or Hints())
    read = []
    try:
        for file in files:
            workspace.progress(f"Reading {file if isinstance(file, Path) else file.name}")
            read.append(read_file(workspace.settings, load(file) if isinstance(file, Path) else file, kind, context))
        for each in read:
            if each.error:
                raise each.error
        with workspace.open(create=True) as store, store.writing():
            imported = _store(workspace, store, read, replacing, delivery)
            if delivery:
                imports.mark_accepted(store, delivery.accepted_as)
    except WrongDatabaseError:
        raise
    except InputError as error:
        if not _is_retaken(delivery):
            _reject(workspace, [each for each in read if each.is_document], error, is_alone=len(files) == 1)
        raise
    notes = [*context.notes, *imported.notes]
    sent = _acknowledge(workspace, notes) if any(each.is_document for each in read) else []
    return Imported(imported.files, notes, sent)


def read_file(settings: Settings, source: Source, kind: str | None, context: ReadContext) -> ReadFile:
    """It needs no database. What is wrong with the file is its `error`."""
    read = ReadFile(source)
    try:
        names_document = codes.BID_DOCUMENT.encode() in source.data[:5000]
        is_of_market = names_document if kind is None else kind in (BIDS.name, DEMAND.name)
        read.is_document = is_of_market and is_xml(source)
        opened = open_source(source, context, kind)
        if read.is_document and isinstance(opened, Node):
            read.root = opened
            _read_document(settings, read, opened, kind or kind_of_document(opened))
        else:
            read.batches = [read_batch(kind or kind_of(source.name, opened, context), source, context, opened)]
            read.source = Source(source.name, b"")  # a large file need not stay in memory
    except InputError as error:
        read.error = error
    return read


def _read_document(settings: Settings, read: ReadFile, root: Node, kind: str | None) -> None:
    if kind == DEMAND.name:
        demand = read_demand_document(root, settings.market)
        read.created = demand.created
        for layout, table in ((DEMAND, demand.demand), (LIMITS, demand.limits)):
            read.batches.append(Batch(read.source.name, read.sha256, layout, table, Scope(demand.day)))
    else:
        bids = read_bid_document(root, settings.market, settings.cim.names)
        read.created = bids.created
        read.agent = bids.agent
        read.locations = bids.locations
        read.batches = [
            Batch(read.source.name, read.sha256, BIDS, bids.bids, Scope(bids.day, bids.provider, bids.zones))
        ]


def _is_retaken(delivery: Delivery | None) -> bool:
    """Such a file has met the rules on arrival, and been answered, before."""
    return delivery is not None and delivery.arrived is None


def _store(
    workspace: Workspace, store: Store, read: list[ReadFile], replacing: bool, delivery: Delivery | None
) -> Imported:
    """The tables together, and then the documents one by one, the oldest first."""
    tables = [batch for each in read if not each.is_document for batch in each.batches]
    parts = []
    if tables:
        parts.append(_store_checked(workspace, store, tables, replacing, delivery))
    for each in sorted((each for each in read if each.is_document), key=lambda each: each.created):
        try:
            parts.append(_store_document(workspace, store, each, replacing, delivery))
        except InputError as error:
            each.error = error
            raise
        _keep(workspace, store, each, None, needs_answer=not _is_retaken(delivery))
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Imported(joined(part.files for part in parts), notes)


def _store_document(
    workspace: Workspace, store: Store, read: ReadFile, replacing: bool, delivery: Delivery | None
) -> Imported:
    first = read.batches[0]
    if read.root and first.scope:
        latest = document_rules.latest_of_scope(store, first.scope)
        if latest == documents.Accepted(read.created, read.sha256):  # sent twice
            return Imported(report_of([Stored(first, 0, Change(unchanged=len(first.table)))]), [])
        document_rules.check_not_from_future(read.root, read.created, workspace.now())
        document_rules.check_is_newer(read.root, read.created, first.scope, latest)
        if first.scope.provider is not None and not _is_retaken(delivery):
            document_rules.check_id_is_new(store, read.root, first.scope.provider, read.sha256)
    return _store_checked(workspace, store, read.batches, replacing, delivery, read.agent)


def _store_checked(
    workspace: Workspace,
    store: Store,
    batches: list[Batch],
    replacing: bool,
    delivery: Delivery | None,
    agent: str | None = None,
) -> Imported:
    """Every bid passes through here, from a table or a document. A refusal rolls the whole transaction back."""
    arrived = delivery.arrived if delivery else None
    submissions = []
    if not _is_retaken(delivery):
        submissions = [bid_rules.Submission(batch, arrived, agent) for batch in batches if batch.layout is BIDS]
    notes = [note for each in submissions for note in bid_rules.check_on_arrival(workspace, store, each)]
    imported = store_batches(workspace, store, batches, replacing=replacing, refusing_suspects=arrived is not None)
    for each in submissions:
        bid_rules.check_once_stored(workspace, store, each)
    if any(batch.layout is PROVIDERS for batch in batches):
        notes += notes_on_stored_bids(workspace, store)
    return Imported(imported.files, [*notes, *imported.notes])


def _keep(
    workspace: Workspace, store: Store, read: ReadFile, error: InputError | None, *, needs_answer: bool = True
) -> None:
    """Store a document with its acknowledgement, which then waits to be sent."""
    number = documents.next_id(store)
    now = workspace.now()
    about: dict[str, Any] = {}
    if read.root and (scope := read.scope):
        about = {
            "kind": read.batches[0].layout.name,
            "provider": scope.provider,
            "coding_scheme": read.root.attribute("subject_MarketParticipant.mRID", "codingScheme"),
            "day": str(scope.day),
            "zones": "+".join(scope.zones),
            "created": read.created,
            "mrid": read.root.optional("mRID"),
            "locations": json.dumps(read.locations),
        }
    documents.keep(
        store,
        read.source.data,
        id=number,
        received_at=now,
        file=read.source.name,
        sha256=read.sha256,
        accepted=error is None,
        acknowledgement=acknowledgement(read.root, Path(read.source.name).name, error, now, number),
        **about,
    )
    if needs_answer:
        cim = workspace.settings.cim
        sender = sender_of(read.root).id
        name = f"acknowledgement-{number:06}-{file_part(sender)}.xml"
        if cim.folder_per_provider:
            name = in_folder_of(cim.names.get(sender, sender), name)
        documents.mark_unsent(store, number, name)


def _reject(workspace: Workspace, rejected: list[ReadFile], error: InputError, *, is_alone: bool) -> None:
    if not rejected:
        return
    innocent = refuse("it was imported together with a file that was refused", "Send it again.")
    with workspace.open(create=True) as store, store.writing():
        for read in rejected:
            _keep(workspace, store, read, read.error or (error if is_alone else innocent))
    _acknowledge(workspace, [])


def _acknowledge(workspace: Workspace, notes: list[str]) -> list[Path]:
    """The file is stored by now, so nothing that goes wrong here may pass for its failure."""
    try:
        with workspace.open() as store:
            return outbox.send_acknowledgements(workspace, store)
    except (OSError, MbcaError) as error:
        notes.append(f"The acknowledgement is not in the outbox yet ({error}). The scheduler tries again.")
        return []
