"""What providers get: result documents, explanations and settlement. None of it is public."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from mbca.auction.explanation import Explanation, explain
from mbca.formats.cim import outgoing
from mbca.formats.cim.writing import Party, file_part
from mbca.formats.folders import write_bytes
from mbca.formats.reading import Hints, Reading
from mbca.formats.source import load
from mbca.market.days import day_end, day_range, day_start, iso
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.intervals import clip
from mbca.market.settlement import settle
from mbca.market.tables import BIDS, joined, told_apart
from mbca.service.daily_run import case_of, find_run
from mbca.service.importing import listed, read_batch
from mbca.service.workspace import Workspace, effort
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
    return paths, [*run.summary["warnings"], *warnings]


def export_results(workspace: Workspace, day: date, folder: Path, revision: int | None) -> Written:
    with workspace.open() as store:
        return write_results(workspace, store, find_run(store, day, revision), folder)


def export_bids(
    workspace: Workspace, day: date, folder: Path, version: str, file: Path | None, hints: Hints
) -> Written:
    """The day's bids in a file, or else the stored ones, as providers would send them."""
    reading = Reading(workspace.settings.market, hints)
    if file:
        bids = clip(read_batch(BIDS.name, load(file), reading).table, day_start(day), day_end(day))
    else:
        with workspace.open() as store:
            bids = inputs.load(store, BIDS, day_start(day), day_end(day))
    if bids.empty:
        raise refuse(f"there are no bids for {day}", "Check --day.", str(file) if file else None)
    issue = outgoing.Issue(
        day, str(day), workspace.now(), reading.topology, _parties(workspace, None, bids["bsp"].unique())
    )
    paths, warnings = _write(
        workspace, folder, outgoing.bid_documents(issue, bids, version), issue, bids, outgoing.LONGEST_ID[version]
    )
    return paths, [*reading.notes, *warnings]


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


def _with_id(bids: pd.DataFrame, bid_id: str) -> pd.DataFrame:
    return bids[(bids["bid_id"] == bid_id) | (bids["bid_id"] == [told_apart(bid_id, name) for name in bids["bsp"]])]


def explain_bid(
    workspace: Workspace, day: date, bid_id: str, provider: str | None, revision: int | None, reclear: bool
) -> Explanation:
    with workspace.open() as store:
        run = find_run(store, day, revision)
        case, result = case_of(store, run), runs.result(store, run)
        stored = inputs.load(store, BIDS, day_start(day), day_end(day))
    matches = _with_id(case.bids, bid_id)
    if matches.empty and len(_with_id(stored, bid_id)):
        problem = f"{quoted(bid_id)} came after revision {run.revision} of {day} was published, and took no part in it"
        raise refuse(problem, f"It counts from the next revision: `mbca run --day {day} --revise`.")
    if matches.empty:
        remedy = f"{suggestion(bid_id, case.bids['bid_id'].unique().tolist())}Check the id and the day."
        raise refuse(f"the auction of {day} has no bid {quoted(bid_id)}", remedy)
    if provider is not None and (matches := matches[matches["bsp"] == provider]).empty:
        raise refuse(f"the bid {quoted(bid_id)} is not {quoted(provider)}'s", "Check --provider, or leave it out.")
    if matches["bid_id"].nunique() > 1:
        raise refuse(
            f"several providers have a bid {quoted(bid_id)}",
            f"Pass --provider with one of {', '.join(map(quoted, matches['bsp'].unique()))}.",
        )
    return explain(
        case,
        result,
        matches["bid_id"].iloc[0],
        effort(workspace.settings.solver, workspace.progress) if reclear else None,
    )


def settlement(workspace: Workspace, first: date, last: date, daily: bool) -> tuple[pd.DataFrame, list[str]]:
    days, parts = day_range(first, last), []
    with workspace.open() as store, store.snapshot():
        published = runs.current_runs(store, first, last)
        for run in published:
            table = settle(runs.input_table(store, run, BIDS.name), runs.result(store, run))
            parts.append(table.assign(day=str(run.day), revision=run.revision)[["day", "revision", *table.columns]])
    if not parts:
        raise refuse(f"no run is published from {first} to {last}", "Clear a day with `mbca run`.")
    table = joined(parts)
    if not daily:
        table = table.drop(columns=["day", "revision"]).groupby(["kind", "name"], as_index=False).sum().round(2)
    missing = sorted(set(days) - {run.day for run in published})
    return table, [f"No run is published for {listed(missing)}."] * bool(missing)
