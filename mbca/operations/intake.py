"""Take in files of any kind. CIM documents are also kept for audit and acknowledged, whatever becomes of them."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import (
    BidDocument,
    RejectionError,
    kind_of_document,
    read_bid_document,
    read_demand_document,
)
from mbca.formats.cim.outgoing import acknowledgement, sender_of
from mbca.formats.cim.writing import file_part
from mbca.formats.files import write_bytes
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import kind_of, open_source
from mbca.formats.source import Source, load
from mbca.formats.xml import Node, is_xml
from mbca.market.days import day_numbers, iso
from mbca.market.errors import InputError, Problem, Problems, quoted, refuse
from mbca.market.tables import BIDS, DEMAND, with_provider_suffix
from mbca.operations.importing import FILE_COLUMNS, Batch, Imported, published_already, read_batch, store_batches
from mbca.operations.workspace import Workspace
from mbca.store import documents, inputs
from mbca.store.database import Store

Gate = Callable[[Store, date], str | None]
"""Why bids for a day are too late, if they are."""
_LATE_REMEDY = "Only the operator can add late bids, with `mbca import`."


@dataclass(eq=False)
class _Arrival:
    source: Source
    is_document: bool = False
    root: Node | None = None
    bids: BidDocument | None = None
    batches: list[Batch] = field(default_factory=list)
    error: InputError | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.source.data).hexdigest()


def take_in(
    workspace: Workspace,
    kind: str | None,
    files: Sequence[Path | Source],
    hints: Hints | None = None,
    *,
    replacing: bool = False,
    gate: Gate = lambda *_: None,
) -> Imported:
    """All of the files are stored, or none. Without `kind`, each file's own is recognised."""
    context, arrivals = ReadContext(workspace.settings.market, hints or Hints()), []
    try:
        for file in files:
            workspace.progress(f"Reading {file if isinstance(file, Path) else file.name}")
            arrivals.append(_Arrival(load(file) if isinstance(file, Path) else file))
            _read(workspace, arrivals[-1], kind, context)
        if failed := next((arrival.error for arrival in arrivals if arrival.error), None):
            raise failed
        with workspace.open(create=True) as store, store.writing():
            imported, answers = _store(workspace, store, arrivals, replacing, gate)
    except InputError as error:
        _reject(workspace, [arrival for arrival in arrivals if arrival.is_document], error, alone=len(files) == 1)
        raise
    return Imported(imported.files, [*context.notes, *imported.notes], _send(workspace, answers))


def _read(workspace: Workspace, arrival: _Arrival, kind: str | None, context: ReadContext) -> None:
    source = arrival.source
    try:
        of_market = kind in (BIDS.name, DEMAND.name) or (
            kind is None and codes.BID_DOCUMENT.encode() in source.data[:5000]
        )
        arrival.is_document = of_market and is_xml(source)
        opened = open_source(source, context, kind)
        if not (arrival.is_document and isinstance(opened, Node)):
            arrival.batches = [read_batch(kind or kind_of(source.name, opened), source, context, opened)]
            arrival.source = Source(source.name, b"")  # a large file need not stay in memory
            return
        arrival.root = opened
        if (kind or kind_of_document(opened)) == DEMAND.name:
            arrival.batches = [
                Batch(source.name, arrival.sha256, *part) for part in read_demand_document(opened, context.topology)
            ]
        else:
            names = {party: name for name, party in workspace.settings.cim.parties.items()}
            arrival.bids = read_bid_document(opened, context.topology, names)
    except InputError as error:
        arrival.error = error


def _store(
    workspace: Workspace, store: Store, arrivals: list[_Arrival], replacing: bool, gate: Gate
) -> tuple[Imported, dict[str, bytes]]:
    batches = [batch for arrival in arrivals for batch in arrival.batches]
    for batch in batches:
        _check_gate(store, batch, gate)
    parts, answers = (
        [store_batches(workspace, store, batches, replacing=replacing)] if batches else [],
        dict[str, bytes](),
    )
    for arrival in sorted(arrivals, key=lambda arrival: arrival.bids.created if arrival.bids else 0):
        try:
            parts += [_replace_scope(workspace, store, arrival, arrival.bids, gate)] if arrival.bids else []
        except InputError as error:
            arrival.error = error
            raise
        answers |= _keep(workspace, store, arrival, None) if arrival.is_document else {}
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return Imported(pd.concat([part.files for part in parts]), notes), answers


def _check_gate(store: Store, batch: Batch, gate: Gate) -> None:
    if batch.layout is not BIDS:
        return
    days, problems = day_numbers(batch.table["start"]), Problems()
    for number in sorted(set(days)):
        if reason := gate(store, date.fromordinal(number)):
            problems.flag(batch.table, days == number, "start", reason, _LATE_REMEDY)
    problems.raise_if_any()


def _replace_scope(
    workspace: Workspace, store: Store, arrival: _Arrival, document: BidDocument, gate: Gate
) -> Imported:
    name, day, provider = arrival.source.name, document.day, document.provider
    latest = documents.latest_accepted(store, provider, day, document.zones)
    if latest == (document.created, arrival.sha256):  # sent twice
        return _report(name, day, unchanged=len(document.bids))
    if reason := gate(store, day):
        raise RejectionError(
            Problem(reason, _LATE_REMEDY, name, document.root.row, "reserveBid_Period"), code=codes.GATE_CLOSED
        )
    if latest and latest[0] >= document.created:
        message = (
            "it is not newer than the document already accepted for this provider, "
            f"day and area, created at {iso(latest[0])}"
        )
        raise document.root.error("createdDateTime", message, "An older document is refused; send a newer one.")
    removed, bids = inputs.remove_bids(store, day, provider, document.zones), document.bids
    for column in ("bid_id", "exclusive_group"):
        stored = inputs.bid_names(store, day, column)
        taken = bids[column].isin({text for text, owner in stored if owner != provider and text})
        bids = bids.assign(
            **{column: bids[column].mask(taken, bids[column].map(lambda text: with_provider_suffix(text, provider)))}
        )
        if used := sorted(set(bids[column]) & {text for text, _ in stored if text}):
            raise refuse(
                f"{quoted(used[0])} is in use in another of the provider's areas",
                "Give it another id.",
                name,
                field=column,
            )
    import_id = inputs.record_import(store, BIDS.name, name, arrival.sha256, workspace.now(), True)
    if len(bids):
        inputs.add(store, BIDS, bids, import_id, replace=False)
    return _report(name, day, new=len(bids), replaced=removed, notes=published_already(store, [(day, day)]))


def _report(
    name: str, day: date, new: int = 0, unchanged: int = 0, replaced: int = 0, notes: Sequence[str] = ()
) -> Imported:
    return Imported(
        pd.DataFrame([(name, BIDS.name, str(day), str(day), new, unchanged, replaced)], columns=FILE_COLUMNS),
        list(notes),
    )


def _keep(workspace: Workspace, store: Store, arrival: _Arrival, error: InputError | None) -> dict[str, bytes]:
    """Returns the acknowledgement by its file's name."""
    number, now, bids, scope = documents.next_id(store), workspace.now(), arrival.bids, dict[str, Any]()
    answer = acknowledgement(arrival.root, Path(arrival.source.name).name, error, now, number)
    if bids:
        scheme = bids.root.attribute("subject_MarketParticipant.mRID", "codingScheme")
        scope = {
            "provider": bids.provider,
            "coding_scheme": scheme,
            "day": str(bids.day),
            "zones": "+".join(bids.zones),
            "created": bids.created,
        }
    about = {
        "id": number,
        "received_at": now,
        "file": arrival.source.name,
        "sha256": arrival.sha256,
        "accepted": error is None,
    }
    documents.keep(store, arrival.source.data, acknowledgement=answer, **about, **scope)
    return {f"acknowledgement-{number:06}-{file_part(sender_of(arrival.root).id)}.xml": answer}


def _reject(workspace: Workspace, arrivals: list[_Arrival], error: InputError, alone: bool) -> None:
    if not arrivals:
        return
    others, answers = (
        refuse("it was imported together with a file that was refused", "Send it again."),
        dict[str, bytes](),
    )
    with workspace.open(create=True) as store, store.writing():
        for arrival in arrivals:
            answers |= _keep(workspace, store, arrival, arrival.error or (error if alone else others))
    _send(workspace, answers)


def _send(workspace: Workspace, answers: dict[str, bytes]) -> list[Path]:
    paths = [Path(workspace.settings.cim.outbox, name) for name in answers]
    for path, answer in zip(paths, answers.values(), strict=True):
        write_bytes(path, answer)
    return paths
