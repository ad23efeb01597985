"""Published runs, read back: as a case again, or as folders for an auditor."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from mbca.formats.own.folders import write_folders
from mbca.market.assembly import assemble_case
from mbca.market.auction_key import AuctionKey
from mbca.market.case import Case
from mbca.market.days import iso
from mbca.market.errors import refuse
from mbca.market.result import Result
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
    day = auction.day
    by_revision = {run.revision: run for run in runs.revisions(store, auction)}
    if not by_revision:
        raise refuse(f"no run is published for {day}", f"Clear the day with `mbca run --day {day}`.")
    latest = by_revision[max(by_revision)]
    if revision is None and latest.withdrawal:
        message = f"no result holds for {day}, as revision {latest.revision} is withdrawn ({latest.withdrawal.reason})"
        raise refuse(message, f"It stays on record: pass --revision {latest.revision}.")
    if revision is None:
        return latest
    if revision not in by_revision:
        raise refuse(f"{day} has no revision {revision}", f"Its latest is revision {latest.revision}.")
    return by_revision[revision]


def case_of(store: Store, run: Run) -> Case:
    """The auction exactly as it was posed."""
    settings = run.settings
    return assemble_case(runs.input_tables(store, run), settings.market, settings.auction)


def published_runs(workspace: Workspace, first: date, last: date) -> pd.DataFrame:
    """A row for each day whose result holds, with its summary's figures and its warnings as one text."""
    with workspace.open() as store:
        current = runs.current_runs(store, first, last)
    rows = [
        (
            str(run.day),
            run.revision,
            *(run.summary.public()[name] for name in _RUN_FIGURES),
            " ".join(map(str, run.notices)),
        )
        for run in current
    ]
    return pd.DataFrame(rows, columns=["day", "revision", *_RUN_FIGURES, "warnings"])


def published_result(workspace: Workspace, day: date, revision: int | None) -> Result:
    with workspace.open() as store:
        run = find_run(store, AuctionKey(day), revision)
        result = runs.result(store, run)
    return replace(result, summary=replace(result.summary, notices=run.notices))


def export_run(workspace: Workspace, day: date, folder: Path, revision: int | None = None) -> Run:
    with workspace.open() as store:
        run = find_run(store, AuctionKey(day), revision)
        case = case_of(store, run)
        result = runs.result(store, run)
        failure = runs.failure(store, run)
    about = {
        "day": str(day),
        "revision": run.revision,
        "published_at": iso(run.published_at),
        "version": run.product_version,
    }
    if run.reason:
        about["reason"] = run.reason
    result = replace(result, summary=replace(result.summary, notices=run.notices))
    write_folders(folder, case, run.stated_settings, result, about, failure)
    return run
