"""What a provider is shown: why a bid lost, and the settlement. None of it is public."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from mbca.auction.explanation import Explainer, Explanation
from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import with_own_ids
from mbca.market.case import Case
from mbca.market.days import day_range, listed
from mbca.market.errors import InputError, quoted, records, refuse, suggestion
from mbca.market.tables import BIDS, UNAVAILABLE, joined
from mbca.operations.day.behind import refuse_if_behind
from mbca.operations.records.published import case_of, find_run
from mbca.operations.workspace import Workspace, effort
from mbca.publication import secrecy
from mbca.settings import Settings
from mbca.settlement.accounts import settle
from mbca.store import inputs, runs
from mbca.store.database import Store


def explain_bid(
    workspace: Workspace, day: date, bid_id: str, provider: str | None, revision: int | None, *, reclear: bool
) -> Explanation:
    """Why a bid was accepted or not. With `provider`, not even a refusal tells anything of another's bids."""
    with workspace.open() as store:
        run = find_run(store, AuctionKey(day), revision)
        case = case_of(store, run)
        explainer = _explainer(workspace.settings, store, run, case)
        stored_bids = _of(provider, inputs.load_day(store, BIDS, day))
    cleared_bids = _of(provider, case.bids)
    matches = _with_id(cleared_bids, bid_id)
    if matches.empty:
        raise _not_in_auction(bid_id, provider, run, cleared_bids, stored_bids)
    if matches["bid_id"].nunique() > 1:
        providers = ", ".join(map(quoted, matches["bsp"].unique()))
        raise refuse(f"several providers have a bid {quoted(bid_id)}", f"Pass --provider with one of {providers}.")
    reclearing = effort(workspace.settings.solver, workspace.progress) if reclear else None
    return replace(explainer.explain(matches["bid_id"].iloc[0], reclearing), notices=run.notices)


def explain_provider(workspace: Workspace, day: date, provider: str, revision: int | None) -> list[Explanation]:
    with workspace.open() as store:
        found = explanations_of(workspace.settings, store, find_run(store, AuctionKey(day), revision), provider)
    if not found:
        raise refuse(f"the auction of {day} has no bid of {quoted(provider)}", "`mbca day show` lists who has bid.")
    return found


def explanations_of(settings: Settings, store: Store, run: runs.Run, provider: str) -> list[Explanation]:
    """All of a provider's bids, read from the result without clearing again."""
    case = case_of(store, run)
    explainer = _explainer(settings, store, run, case)
    found = [explainer.explain(bid_id) for bid_id in _of(provider, case.bids)["bid_id"].unique()]
    return sorted((replace(each, notices=run.notices) for each in found), key=lambda each: each.bid.bid_id)


def _explainer(settings: Settings, store: Store, run: runs.Run, case: Case) -> Explainer:
    """A provider learns no more of its rivals' bids than the public does."""
    zones = secrecy.secret_zones(settings, run.settings.market.zones)
    result = runs.result(store, run)
    public = replace(result, prices=secrecy.public_prices(result.prices, zones))
    return Explainer(case, public, runs.input_table(store, run, UNAVAILABLE.name), secret_zones=zones)


def _of(provider: str | None, bids: pd.DataFrame) -> pd.DataFrame:
    return bids if provider is None else bids[bids["bsp"] == provider]


def _with_id(bids: pd.DataFrame, bid_id: str) -> pd.DataFrame:
    """The rows of the bids that their providers call `bid_id`, or that mbca's tables do."""
    return bids[(bids["bid_id"] == bid_id) | (with_own_ids(bids)["bid_id"] == bid_id)]


def _not_in_auction(
    bid_id: str, provider: str | None, run: runs.Run, cleared_bids: pd.DataFrame, stored_bids: pd.DataFrame
) -> InputError:
    day = run.day
    if len(_with_id(stored_bids, bid_id)):
        problem = f"{quoted(bid_id)} came after revision {run.revision} of {day} was published, and took no part in it"
        return refuse(problem, f"It counts from the next revision: `mbca run --day {day} --revise`.")
    whose = "" if provider is None else f" of {quoted(provider)}"
    remedy = f"{suggestion(bid_id, with_own_ids(cleared_bids)['bid_id'].unique().tolist())}Check the id and the day."
    return refuse(f"the auction of {day} has no bid {quoted(bid_id)}{whose}", remedy)


def explanation_table(found: Explanation) -> pd.DataFrame:
    """A row for each MTU, with the winning price if that was sought."""
    price = found.winning_price
    if price is None:
        return found.mtus
    return found.mtus.assign(wins_below_eur_per_mw_h=price.low, loses_above_eur_per_mw_h=price.high)


def stretches(mtus: pd.DataFrame) -> Iterator[list[Any]]:
    """The MTUs of an explanation that can share a line: successive ones with the same outcome."""
    stretch: list[Any] = []
    for row in records(mtus):
        if stretch and (stretch[-1].end != row.start or _outcome(stretch[-1]) != _outcome(row)):
            yield stretch
            stretch = []
        stretch.append(row)
    yield stretch


def _outcome(row: Any) -> tuple[int, int, str]:
    return row.accepted_mw, row.offered_mw, row.explanation


@dataclass(frozen=True, eq=False)
class Settlement:
    table: pd.DataFrame
    warnings: list[str]


def settlement(workspace: Workspace, first: date, last: date, daily: bool, provider: str | None = None) -> Settlement:
    """What everyone pays and receives for the latest revisions of a period: day by day, or in all."""
    days = day_range(first, last)
    refuse_if_behind(workspace, first, last)
    parts = []
    has_bid = False
    with workspace.open() as store, store.snapshot():
        published = runs.current_runs(store, first, last)
        for run in published:
            bids = runs.input_table(store, run, BIDS.name)
            has_bid = has_bid or not _of(provider, bids).empty
            table = settle(bids, runs.result(store, run))
            parts.append(table.assign(day=str(run.day), revision=run.revision)[["day", "revision", *table.columns]])
    if not parts:
        raise refuse(f"no run is published from {first} to {last}", "`mbca day show` says how a day stands.")
    table = joined(parts)
    if provider is not None:
        if not has_bid:
            raise refuse(f"{quoted(provider)} has no bid in a result from {first} to {last}", "Check the name.")
        table = table[(table["kind"] == "provider") & (table["name"] == provider)]
    if not daily:
        table = table.drop(columns=["day", "revision"]).groupby(["kind", "name"], as_index=False).sum().round(2)
    warnings = []
    if missing := sorted(set(days) - {run.day for run in published}):
        warnings.append(f"No run is published for {listed(missing)}, or its result is withdrawn.")
    return Settlement(table, warnings)
