"""Take an import back: the stored input becomes what it would be had that file never come."""

from dataclasses import dataclass

import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS
from mbca.market.days import day_end, day_of, day_start
from mbca.market.errors import InputError, refuse
from mbca.market.tables import BIDS, CASE_LAYOUTS
from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.delivery import debts
from mbca.operations.intake import changes, kept
from mbca.operations.intake.storing import (
    alert_register_change,
    auctions_to_log,
    check_stored_bids,
    runs_affected,
    unrevised_notes,
)
from mbca.operations.workspace import Workspace
from mbca.store import data_sets, imports, inputs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.imports import ImportPart


@dataclass(frozen=True)
class Undone:
    file: str
    notes: list[str]


def all_imports(workspace: Workspace) -> pd.DataFrame:
    with workspace.open() as store:
        return imports.listing(store).drop(columns="replacing")


def undo_import(workspace: Workspace, import_id: int, reason: str) -> Undone:
    with workspace.open() as store, store.writing():
        return undo(workspace, store, import_id, reason)


def undo(workspace: Workspace, store: Store, import_id: int, reason: str) -> Undone:
    """The caller holds the transaction."""
    record = _undoable(store, import_id)
    parts = imports.parts_of(store, import_id)
    by_table = {name: [part for part in parts if part.name == name] for name in {part.name for part in parts}}
    batches = [batch for own in by_table.values() for _, batch in kept.kept_batches(store, own)]
    imports.record(
        store,
        kind=record["kind"],
        file=record["file"],
        sha256="",
        at=workspace.now(),
        actor=workspace.actor.name,
        first_day=min((batch.first_day for batch in batches), default=None),
        undoes=import_id,
        reason=reason,
    )
    for batch in batches:
        _replay(workspace, store, batch.layout.name, batch.start, batch.end)
    detail = f"import {import_id}, {record['kind']} from {record['file']}"
    logged = [batch for batch in batches if batch.layout in CASE_LAYOUTS]
    auctions = [auctions_to_log(workspace, store, batch) for batch in logged]
    for auction in sorted(set().union(*auctions)):
        door.record(workspace, store, Action.UNDO_IMPORT, Intent(auction, None, reason), detail)
    for batch in batches:
        debts.owe_for_input(workspace, store, batch.layout, batch.first_day, batch.last_day)
    if batches:
        alert_register_change(workspace, store, f"undoing import {import_id}", batches)
    notes = unrevised_notes(workspace, store, runs_affected(store, batches))
    if record["replacing"] and pd.isna(record["rows"]):
        notes.append("This import is from a release that did not keep replaced rows, so those have not come back.")
    if record["kind"] == "prices":
        notes.append("Mark-ups that were published from these prices stand until `mbca day correct-markups`.")
    return Undone(record["file"], notes)


def _undoable(store: Store, import_id: int) -> "pd.Series[str]":
    listing = imports.listing(store)
    found = listing[listing["id"] == import_id]
    if found.empty:
        raise refuse(f"there is no import {import_id}", "`mbca imports` lists them.")
    if found["undone"].item():
        raise refuse(f"import {import_id} is undone already", "To bring it back, import its file again.")
    return found.iloc[0]


def _replay(workspace: Workspace, store: Store, name: str, start: int, end: int) -> None:
    """Empty a period of one table, and apply the imports that still count to it, in their order."""
    start, end, parts = _whole_imports(store, name, start, end)
    if name in DATA_SETS:
        data_sets.delete_days(store, name, day_of(start), day_of(end - 1))
    else:
        inputs.delete_period(store, kept.layout_named(name), start, end)
    batches = list(kept.kept_batches(store, parts))
    try:
        for import_id, batch in batches:
            changes.apply(store, batch, import_id, replacing=True)
        for _, batch in batches:
            if batch.layout is BIDS:
                check_stored_bids(workspace, store, batch)
    except InputError as error:
        problem = error.problems[0]
        message = f"without this import, the later file {problem.file} would not fit: {problem.message}"
        raise refuse(message, "Undo that import first.") from None


def _whole_imports(store: Store, name: str, start: int, end: int) -> tuple[int, int, list[ImportPart]]:
    """The period, widened to whole days and until no part reaches out of it; and the parts in it."""
    while True:
        start = day_start(day_of(start))
        end = day_end(day_of(end - 1))
        parts = imports.live_parts(store, name, start, end)
        wider = min([start, *(part.start for part in parts)]), max([end, *(part.end for part in parts)])
        if wider == (start, end):
            return start, end, parts
        start, end = wider
