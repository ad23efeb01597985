"""What a provider is shown: why a bid lost, and the settlement. None of it is public."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.auction.explanation import Explanation, explain
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import day_end, day_range, day_start, listed
from mbca.market.errors import InputError, quoted, refuse, suggestion
from mbca.market.tables import BIDS, UNAVAILABLE, joined
from mbca.operations.published import case_of, find_run
from mbca.operations.workspace import Workspace, effort
from mbca.settlement.accounts import settle
from mbca.store import inputs, runs


def explain_bid(
    workspace: Workspace, day: date, bid_id: str, provider: str | None, revision: int | None, *, reclear: bool
) -> Explanation:
    """Why a bid was accepted or not. With `reclear`, the auction is also cleared with the bid forced in."""
    with workspace.open() as store:
        run = find_run(store, day, revision)
        case = case_of(store, run)
        result = runs.result(store, run)
        unavailable = runs.input_table(store, run, UNAVAILABLE.name)
        stored_bids = inputs.load(store, BIDS, day_start(day), day_end(day))
    matches = _with_id(case.bids, bid_id)
    if matches.empty:
        raise _not_in_auction(bid_id, run, case.bids, stored_bids)
    id_in_case = _only_match(matches, bid_id, provider)
    reclearing = effort(workspace.settings.solver, workspace.progress) if reclear else None
    return replace(explain(case, result, id_in_case, reclearing, unavailable), notices=run.notices)


def _with_id(bids: pd.DataFrame, bid_id: str) -> pd.DataFrame:
    """The rows of the bids that their providers call `bid_id`, or that mbca's tables do."""
    return bids[(bids["bid_id"] == bid_id) | (with_own_ids(bids)["bid_id"] == bid_id)]


def _not_in_auction(bid_id: str, run: runs.Run, cleared_bids: pd.DataFrame, stored_bids: pd.DataFrame) -> InputError:
    day = run.day
    if len(_with_id(stored_bids, bid_id)):
        problem = f"{quoted(bid_id)} came after revision {run.revision} of {day} was published, and took no part in it"
        return refuse(problem, f"It counts from the next revision: `mbca run --day {day} --revise`.")
    remedy = f"{suggestion(bid_id, cleared_bids['bid_id'].unique().tolist())}Check the id and the day."
    return refuse(f"the auction of {day} has no bid {quoted(bid_id)}", remedy)


def _only_match(matches: pd.DataFrame, bid_id: str, provider: str | None) -> str:
    """The case's id of the one bid that is meant."""
    if provider is not None:
        matches = matches[matches["bsp"] == provider]
        if matches.empty:
            raise refuse(f"the bid {quoted(bid_id)} is not {quoted(provider)}'s", "Check --provider, or leave it out.")
    if matches["bid_id"].nunique() > 1:
        providers = ", ".join(map(quoted, matches["bsp"].unique()))
        raise refuse(f"several providers have a bid {quoted(bid_id)}", f"Pass --provider with one of {providers}.")
    return str(matches["bid_id"].iloc[0])


@dataclass(frozen=True, eq=False)
class Settlement:
    table: pd.DataFrame
    warnings: list[str]


def settlement(workspace: Workspace, first: date, last: date, daily: bool) -> Settlement:
    """What everyone pays and receives for the latest revisions of a period: day by day, or in all."""
    days = day_range(first, last)
    parts = []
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
    warnings = []
    if missing := sorted(set(days) - {run.day for run in published}):
        warnings.append(f"No run is published for {listed(missing)}.")
    return Settlement(table, warnings)
