"""Documents written to a folder on request. Unlike a delivery, that tells nobody and is not recorded."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.bids import LONGEST_ID, bid_document
from mbca.formats.cim.outgoing.issue import Issue
from mbca.formats.cim.writing import OPERATOR, Location, Party, document_id, file_part
from mbca.formats.outputs import write_outputs
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import load
from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import day_end, day_range, day_start, iso
from mbca.market.errors import quoted, refuse
from mbca.market.intervals import clip, longest_step
from mbca.market.reserves import rows_of
from mbca.market.tables import BIDS
from mbca.operations.delivery import results, transparency
from mbca.operations.delivery.addressing import party_of
from mbca.operations.delivery.statements import cancellation_of
from mbca.operations.records.published import find_run
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import deliveries, documents, inputs, runs
from mbca.store.database import Store
from mbca.store.deliveries import ENTSOE_KINDS, News, Receiver, Statement
from mbca.store.runs import Run


@dataclass(frozen=True)
class Documents:
    files: dict[str, bytes]  # by their path within the folder
    warnings: list[str]

    def write(self, folder: Path) -> "Documents":
        write_outputs({folder / name: content for name, content in self.files.items()})
        return self


@dataclass(frozen=True)
class _Stated:
    statement: Statement
    at: int
    warnings: list[str]


def _of_run(run: Run, *, as_first_sent: bool = False) -> _Stated:
    warnings = list(map(str, run.notices))
    if run.withdrawal and not as_first_sent:
        return _Stated(Statement(run.auction, News.WITHDRAWAL, run.revision), run.withdrawal.at, warnings)
    return _Stated(Statement(run.auction, News.RESULT, run.revision), run.published_at, warnings)


def _latest_run(store: Store, auction: AuctionKey) -> Run:
    return runs.latest(store, auction) or find_run(store, auction)


def export_results(workspace: Workspace, auction: AuctionKey, folder: Path, revision: int | None) -> Documents:
    """A revision as it was first sent, or else what holds now."""
    settings = workspace.settings
    with workspace.open() as store, store.snapshot():
        if revision is not None:
            stated = _of_run(find_run(store, auction, revision), as_first_sent=True)
        elif cancellation := cancellation_of(store, auction):
            warning = f"{auction} is cancelled: {cancellation.reason}"
            stated = _Stated(Statement(auction, News.CANCELLATION), cancellation.at, [warning])
        else:
            stated = _of_run(_latest_run(store, auction))
        told = [each.debt for each in deliveries.of_auction(store, auction) if each.debt.created <= stated.at]
        writer = results.ResultDocuments(settings, store, stated.statement)
        debts = results.debts(settings, store, stated.statement, told, stated.at)
        files = {debt.name: writer.content(debt) for debt in debts}
    shortened = _shortened_ids(settings, writer.providers, writer.outcome.bids, codes.LONGEST_ID)
    return Documents(files, [*stated.warnings, *shortened]).write(folder)


def export_transparency(workspace: Workspace, auction: AuctionKey, folder: Path) -> Documents:
    """What holds now: the result, or its withdrawal."""
    with workspace.open() as store, store.snapshot():
        run = _latest_run(store, auction)
        stated = _of_run(run)
        told = [each.debt for each in deliveries.of_auction(store, auction) if each.debt.kind in ENTSOE_KINDS]
        created = max([stated.at, *(debt.created for debt in told)])
        writer = transparency.PlatformDocuments(workspace.settings, store, stated.statement)
        debts = transparency.debts(store, stated.statement, told, created, is_news=False)
        files = {Path(debt.name).name: writer.content(debt) for debt in debts}
        warnings = stated.warnings
        if not run.withdrawal and transparency.actual_values(store, run) is None:
            warnings.append(
                f"The day-ahead prices of {run.day} are not complete, so the realised cost (B97) is left out."
            )
    return Documents(files, warnings).write(folder)


def _shortened_ids(settings: Settings, providers: Mapping[str, Party], bids: pd.DataFrame, longest: int) -> list[str]:
    warnings = [
        f"The provider {quoted(name)} has no id that fits CIM, and is written "
        f"as {party.id!r}. Give it one in cim.parties."
        for name, party in providers.items()
        if party.id != settings.cim.parties.get(name, name)
    ]
    if (with_own_ids(bids)["bid_id"].str.len() > longest).any():
        warnings.append(f"Bid ids of over {longest} characters are shortened to fit the schema.")
    return warnings


def export_bids(
    workspace: Workspace, auction: AuctionKey, folder: Path, version: str, file: Path | None, hints: Hints
) -> Documents:
    """The auction's bids in a file, or else the stored ones, as providers would send them."""
    settings = workspace.settings
    day = auction.day
    context = ReadContext(settings.market, hints)
    if file:
        table = rows_of(auction.reserve, BIDS.name, read_table(BIDS.name, load(file), context, daily=True).table)
        bids = clip(table, day_start(day), day_end(day))
        providers = {name: Party.named(settings.cim.parties.get(name, name)) for name in bids["bsp"].unique()}
        locations = {}
    else:
        with workspace.open() as store:
            bids = inputs.of_auction(store, BIDS, auction)
            providers = {name: party_of(settings, store, Receiver(name)) for name in bids["bsp"].unique()}
            located = documents.locations(store, auction, workspace.now())
        locations = {bid: Location(*location) for bid, location in located.items()}
    if bids.empty:
        raise refuse(f"there are no bids for {auction}", "Check --day and --reserve.", str(file) if file else None)
    now = workspace.now()
    files = {}
    for (provider, area), own in bids.groupby([bids["bsp"], bids["zone"].map(codes.control_area_name)]):
        name = f"bids-{auction.label}-{file_part(str(provider))}-{area}.xml"
        sender = providers[provider]
        issue = Issue(auction, document_id(name, now), now, sender, OPERATOR, settings.market, {}, locations)
        area_eic = codes.control_area(own["zone"].iloc[0], settings.market).eic
        files[name] = bid_document(issue, own, area_eic, version, longest_step(bids))
    warnings = [*context.notes, *_shortened_ids(settings, providers, bids, LONGEST_ID[version])]
    return Documents(files, warnings).write(folder)


def export_received(workspace: Workspace, first: date, last: date, folder: Path) -> pd.DataFrame:
    """Each document that arrived in the period, byte for byte, beside its acknowledgement."""
    days = day_range(first, last)
    rows = []
    with workspace.open() as store:
        for document in documents.received(store, day_start(days[0]), day_end(days[-1])):
            name = f"{document.id:06}-{file_part(Path(document.file).stem)}"
            files = {folder / f"{name}.xml": document.content}
            if document.acknowledgement:
                files[folder / f"{name}.acknowledgement.xml"] = document.acknowledgement
            write_outputs(files)
            rows.append((f"{name}.xml", iso(document.received_at), document.accepted, document.file))
    return pd.DataFrame(rows, columns=["written_as", "received_at", "accepted", "file"])
