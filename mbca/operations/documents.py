"""The CIM documents that go out to providers, and those that came in. None of it is public."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from mbca.formats.cim import outgoing
from mbca.formats.cim.writing import Party, file_part
from mbca.formats.files import write_bytes
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.source import load
from mbca.market.days import day_end, day_range, day_start, iso
from mbca.market.errors import quoted, refuse
from mbca.market.intervals import clip
from mbca.market.tables import BIDS
from mbca.operations.importing import read_batch
from mbca.operations.published import case_of, find_run
from mbca.operations.workspace import Workspace
from mbca.store import documents, inputs, runs
from mbca.store.database import Store
from mbca.store.runs import Run

Written = tuple[list[Path], list[str]]
"""The files, and any warnings."""


def _parties(workspace: Workspace, store: Store | None, names: Iterable[str]) -> dict[str, Party]:
    ids = workspace.settings.cim.parties
    return {
        name: Party.named(ids.get(name, name), documents.coding_scheme(store, name) if store else "") for name in names
    }


def _write(
    workspace: Workspace, folder: Path, files: dict[str, bytes], issue: outgoing.Issue, bids: pd.DataFrame, longest: int
) -> Written:
    for name, content in files.items():
        write_bytes(folder / name, content)
    warnings = [
        f"The provider {quoted(name)} has no id that fits CIM, and is written "
        f"as {party.id!r}. Give it one in cim.parties."
        for name, party in issue.parties.items()
        if party.id != workspace.settings.cim.parties.get(name, name)
    ]
    if (bids["bid_id"].str.len() > longest).any():
        warnings.append(f"Bid ids of over {longest} characters are shortened to fit the schema.")
    return [folder / name for name in files], warnings


def write_results(workspace: Workspace, store: Store, run: Run, folder: Path) -> Written:
    case, result = case_of(store, run), runs.result(store, run)
    topology = case.topology.model_copy(update={"eics": case.topology.eics | workspace.settings.market.eics})
    parties = _parties(workspace, store, case.bids["bsp"].unique())
    issue = outgoing.Issue(run.day, f"{run.day}-r{run.revision}", run.published_at, topology, parties)
    files = outgoing.bid_results(issue, case, result) | outgoing.market_result(issue, case, result)
    paths, warnings = _write(workspace, folder, files, issue, case.bids, outgoing.LONGEST_ID["7.4"])
    return paths, [*map(str, run.summary.notices), *warnings]


def export_results(workspace: Workspace, day: date, folder: Path, revision: int | None) -> Written:
    with workspace.open() as store:
        return write_results(workspace, store, find_run(store, day, revision), folder)


def export_bids(
    workspace: Workspace, day: date, folder: Path, version: str, file: Path | None, hints: Hints
) -> Written:
    """The day's bids in a file, or else the stored ones, as providers would send them."""
    context = ReadContext(workspace.settings.market, hints)
    if file:
        bids = clip(read_batch(BIDS.name, load(file), context).table, day_start(day), day_end(day))
    else:
        with workspace.open() as store:
            bids = inputs.load(store, BIDS, day_start(day), day_end(day))
    if bids.empty:
        raise refuse(f"there are no bids for {day}", "Check --day.", str(file) if file else None)
    issue = outgoing.Issue(
        day, str(day), workspace.now(), context.topology, _parties(workspace, None, bids["bsp"].unique())
    )
    paths, warnings = _write(
        workspace, folder, outgoing.bid_documents(issue, bids, version), issue, bids, outgoing.LONGEST_ID[version]
    )
    return paths, [*context.notes, *warnings]


def export_received(workspace: Workspace, first: date, last: date, folder: Path) -> pd.DataFrame:
    """Each document that arrived in the period, byte for byte, beside its acknowledgement."""
    rows, days = [], day_range(first, last)
    with workspace.open() as store:
        for number, at, file, accepted, content, answer in documents.received(
            store, day_start(days[0]), day_end(days[-1])
        ):
            name = f"{number:06}-{file_part(Path(file).stem)}"
            write_bytes(folder / f"{name}.xml", content)
            write_bytes(folder / f"{name}.acknowledgement.xml", answer)
            rows.append((f"{name}.xml", iso(at), accepted, file))
    return pd.DataFrame(rows, columns=["written_as", "received_at", "accepted", "file"])
