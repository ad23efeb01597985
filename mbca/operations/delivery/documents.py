"""The CIM documents that go out to providers, and those that came in. None of it is public."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

import pandas as pd

from mbca.formats.cim import codes, outgoing
from mbca.formats.cim.writing import Location, Party, Reason, file_part
from mbca.formats.files import write_bytes
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.source import load
from mbca.market.bid_ids import ProvidersBid, with_own_ids
from mbca.market.days import day_end, day_range, day_start, iso
from mbca.market.errors import quoted, refuse
from mbca.market.intervals import clip, longest_step
from mbca.market.register import agents
from mbca.market.tables import BIDS, UNAVAILABLE, UP_AND_DOWN
from mbca.market.topology import Topology
from mbca.operations.day.state import DayState, state_of
from mbca.operations.delivery.outbox import Statement
from mbca.operations.intake.batch import read_batch
from mbca.operations.records.published import case_of, find_run
from mbca.operations.records.register import register_of
from mbca.operations.workspace import Workspace
from mbca.store import documents, inputs, runs
from mbca.store.database import Store
from mbca.store.day_log import Entry
from mbca.store.runs import Run


@dataclass(frozen=True)
class Documents:
    files: dict[str, bytes]  # by name
    warnings: list[str]

    def write(self, folder: Path) -> "Documents":
        for name, content in self.files.items():
            write_bytes(folder / name, content)
        return self


def of_day(workspace: Workspace, store: Store, state: DayState) -> Documents:
    """What holds now: the result, its withdrawal, or the day's cancellation."""
    if state.cancellation:
        return _of_cancellation(workspace, store, state.cancellation)
    run = find_run(store, state.day, state.latest.revision if state.latest else None)
    return _of_run(workspace, store, run, run.withdrawal)


def _of_run(workspace: Workspace, store: Store, run: Run, withdrawal: Entry | None = None) -> Documents:
    case = case_of(store, run)
    result = runs.result(store, run)
    outcome = outgoing.Outcome(
        bids=case.bids,
        unavailable=runs.input_table(store, run, UNAVAILABLE.name),
        products=sorted(set(zip(result.prices["zone"], result.prices["direction"], strict=True))),
        mtus=case.mtu_starts,
        result=None if withdrawal else result,
        why_no_result=Reason(codes.INFORMATION, f"The result is withdrawn: {withdrawal.reason}")
        if withdrawal
        else None,
    )
    statement = Statement(run.day, run.revision, is_withdrawal=withdrawal is not None)
    topology = topology_for_documents(workspace, run)
    made = _result_documents(
        workspace, store, statement, withdrawal.at if withdrawal else run.published_at, topology, outcome
    )
    return Documents(made.files, [*map(str, run.notices), *made.warnings])


def topology_for_documents(workspace: Workspace, run: Run) -> Topology:
    """The run's, with any EIC codes that the settings have gained since."""
    topology = run.settings.market
    return topology.model_copy(update={"eics": topology.eics | workspace.settings.market.eics})


def _of_cancellation(workspace: Workspace, store: Store, cancellation: Entry) -> Documents:
    day = cancellation.day
    topology = workspace.settings.market
    bids = inputs.load_day(store, BIDS, day)
    outcome = outgoing.Outcome(
        bids=bids,
        unavailable=UNAVAILABLE.table(),
        products=sorted(product(topology.zones, UP_AND_DOWN)),
        mtus=range(day_start(day), day_end(day), longest_step(bids)),
        result=None,
        why_no_result=Reason(codes.AUCTION_CANCELLED, f"The day is cancelled: {cancellation.reason}"),
    )
    made = _result_documents(workspace, store, Statement(day, None), cancellation.at, topology, outcome)
    return Documents(made.files, [f"{day} is cancelled: {cancellation.reason}", *made.warnings])


def _result_documents(
    workspace: Workspace,
    store: Store,
    statement: Statement,
    created: int,
    topology: Topology,
    outcome: outgoing.Outcome,
) -> Documents:
    parties = _parties(workspace, store, outcome.bids["bsp"].unique())
    issue = outgoing.Issue(
        statement.day,
        statement.label,
        created,
        topology,
        parties,
        agents=_agents(workspace, store, statement.day),
        locations=_locations(store, statement.day, created),
        folder_per_provider=workspace.settings.cim.folder_per_provider,
    )
    files = outgoing.bid_results(issue, outcome) | outgoing.market_results(issue, outcome)
    return Documents(files, _shortened_ids(workspace, issue, outcome.bids, codes.LONGEST_ID))


def _parties(workspace: Workspace, store: Store | None, names: Iterable[str]) -> dict[str, Party]:
    ids = workspace.settings.cim.parties
    return {
        name: Party.named(ids.get(name, name), documents.coding_scheme(store, name) if store else "") for name in names
    }


def _agents(workspace: Workspace, store: Store, day: date) -> dict[str, list[outgoing.Recipient]]:
    ids = workspace.settings.cim.parties
    return {
        provider: [outgoing.Recipient(name, Party.named(ids.get(name, name), role=codes.AGENT_ROLE)) for name in names]
        for provider, names in agents(register_of(store, workspace.settings, day)).items()
    }


def _locations(store: Store, day: date, until: int) -> dict[ProvidersBid, Location]:
    return {bid: Location(*location) for bid, location in documents.locations(store, day, until).items()}


def _shortened_ids(workspace: Workspace, issue: outgoing.Issue, bids: pd.DataFrame, longest: int) -> list[str]:
    warnings = [
        f"The provider {quoted(name)} has no id that fits CIM, and is written "
        f"as {party.id!r}. Give it one in cim.parties."
        for name, party in issue.parties.items()
        if party.id != workspace.settings.cim.parties.get(name, name)
    ]
    if (with_own_ids(bids)["bid_id"].str.len() > longest).any():
        warnings.append(f"Bid ids of over {longest} characters are shortened to fit the schema.")
    return warnings


def export_results(workspace: Workspace, day: date, folder: Path, revision: int | None) -> Documents:
    """A revision as it was first sent, or else what holds now."""
    with workspace.open() as store:
        if revision is not None:
            return _of_run(workspace, store, find_run(store, day, revision)).write(folder)
        return of_day(workspace, store, state_of(workspace, store, day)).write(folder)


def export_bids(
    workspace: Workspace, day: date, folder: Path, version: str, file: Path | None, hints: Hints
) -> Documents:
    """The day's bids in a file, or else the stored ones, as providers would send them."""
    context = ReadContext(workspace.settings.market, hints)
    locations = {}
    if file:
        bids = clip(read_batch(BIDS.name, load(file), context).table, day_start(day), day_end(day))
    else:
        with workspace.open() as store:
            bids = inputs.load_day(store, BIDS, day)
            locations = _locations(store, day, workspace.now())
    if bids.empty:
        raise refuse(f"there are no bids for {day}", "Check --day.", str(file) if file else None)
    parties = _parties(workspace, None, bids["bsp"].unique())
    issue = outgoing.Issue(day, str(day), workspace.now(), context.topology, parties, locations=locations)
    warnings = [*context.notes, *_shortened_ids(workspace, issue, bids, outgoing.LONGEST_ID[version])]
    return Documents(outgoing.bid_documents(issue, bids, version), warnings).write(folder)


def export_received(workspace: Workspace, first: date, last: date, folder: Path) -> pd.DataFrame:
    """Each document that arrived in the period, byte for byte, beside its acknowledgement."""
    days = day_range(first, last)
    rows = []
    with workspace.open() as store:
        for document in documents.received(store, day_start(days[0]), day_end(days[-1])):
            name = f"{document.id:06}-{file_part(Path(document.file).stem)}"
            write_bytes(folder / f"{name}.xml", document.content)
            write_bytes(folder / f"{name}.acknowledgement.xml", document.acknowledgement)
            rows.append((f"{name}.xml", iso(document.received_at), document.accepted, document.file))
    return pd.DataFrame(rows, columns=["written_as", "received_at", "accepted", "file"])
