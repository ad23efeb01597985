"""Published runs, read back: as a case again, or as folders for an auditor."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from mbca.formats.own.folders import write_folders
from mbca.market.assembly import assemble_case
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.case import Case
from mbca.market.days import iso
from mbca.market.errors import refuse
from mbca.market.reserves import reserved_together, shown_by_reserve
from mbca.market.result import RESERVATIONS, Result
from mbca.market.tables import RESERVE
from mbca.operations.alerts import flags
from mbca.operations.workspace import Workspace
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run

_RUN_FIGURES = [
    "status",
    "forecast_method",
    "total_cost_eur",
    "bid_cost_eur",
    "czc_cost_eur",
    "gap",
    "shortfall_mwh",
    "raised_mwh",
    "payment_eur",
    "congestion_income_eur",
]


def find_run(store: Store, auction: AuctionKey, revision: int | None = None) -> Run:
    """The result that holds, unless a revision is named."""
    by_revision = {run.revision: run for run in runs.revisions(store, auction)}
    if not by_revision:
        raise refuse(f"no run is published for {auction}", f"Clear the day with `mbca run {flags(auction)}`.")
    latest = by_revision[max(by_revision)]
    if revision is None and latest.withdrawal:
        message = (
            f"no result holds for {auction}, as revision {latest.revision} is withdrawn ({latest.withdrawal.reason})"
        )
        raise refuse(message, f"It stays on record: pass --revision {latest.revision}.")
    if revision is None:
        return latest
    if revision not in by_revision:
        raise refuse(f"{auction} has no revision {revision}", f"Its latest is revision {latest.revision}.")
    return by_revision[revision]


def find_runs(store: Store, day: date, only: Reserve | None = None) -> dict[Reserve, Run]:
    """The day's results that hold, in the order in which they were published. There is at least one."""
    holding = {reserve: run for reserve, run in runs.current_of_day(store, day).items() if only in (None, reserve)}
    if holding:
        return holding
    run = find_run(store, AuctionKey(day, only or Reserve.AFRR))  # which says why there is none
    return {run.reserve: run}


def reservations_of(store: Store, published: Mapping[Reserve, Run]) -> pd.DataFrame:
    """Each reserve's, and their sum."""
    return reserved_together(
        {reserve: runs.result_table(store, run, RESERVATIONS) for reserve, run in published.items()}
    )


def case_of(store: Store, run: Run) -> Case:
    """The auction exactly as it was posed."""
    settings = run.settings
    return assemble_case(runs.input_tables(store, run), settings.market, settings.auction)


def published_runs(workspace: Workspace, first: date, last: date) -> pd.DataFrame:
    """A row for each auction whose result holds, with its summary's figures and its warnings as one text."""
    with workspace.open() as store:
        current = runs.current_runs(store, first, last)
    rows = [
        (
            str(run.day),
            run.revision,
            *(run.summary.public()[name] for name in _RUN_FIGURES),
            " ".join(map(str, run.notices)),
            run.reserve.value,
        )
        for run in current
    ]
    table = pd.DataFrame(rows, columns=["day", "revision", *_RUN_FIGURES, "warnings", RESERVE])
    return shown_by_reserve(table, has_mfrr=has_mfrr(current))


def has_mfrr(published: Iterable[Run]) -> bool:
    return any(run.reserve is Reserve.MFRR for run in published)


def published_result(workspace: Workspace, auction: AuctionKey, revision: int | None) -> Result:
    with workspace.open() as store:
        run = find_run(store, auction, revision)
        result = runs.result(store, run)
    return replace(result, summary=replace(result.summary, notices=run.notices))


def export_run(workspace: Workspace, auction: AuctionKey, folder: Path, revision: int | None = None) -> Run:
    with workspace.open() as store:
        run = find_run(store, auction, revision)
        case = case_of(store, run)
        result = runs.result(store, run)
        failure = runs.failure(store, run)
    about = {
        "day": str(run.day),
        RESERVE: run.reserve.value,
        "revision": run.revision,
        "published_at": iso(run.published_at),
        "version": run.product_version,
    }
    if run.reason:
        about["reason"] = run.reason
    result = replace(result, summary=replace(result.summary, notices=run.notices))
    write_folders(folder, run.reserve, case, run.stated_settings, result, about, failure)
    return run
