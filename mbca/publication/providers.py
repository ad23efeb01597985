"""What a provider is shown: why a bid lost, and the settlement. None of it is public."""

from datetime import date

import pandas as pd

from mbca.auction.explanation import Explanation, explain
from mbca.market.days import day_end, day_range, day_start, listed
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.tables import BIDS, joined, with_provider_suffix
from mbca.operations.published import case_of, find_run
from mbca.operations.workspace import Workspace, effort
from mbca.settlement.accounts import settle
from mbca.store import inputs, runs


def _with_id(bids: pd.DataFrame, bid_id: str) -> pd.DataFrame:
    return bids[
        (bids["bid_id"] == bid_id) | (bids["bid_id"] == [with_provider_suffix(bid_id, name) for name in bids["bsp"]])
    ]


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
