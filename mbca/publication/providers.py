"""What a provider is shown: why a bid lost, and the settlement. None of it is public."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from mbca.auction.explanation import Explainer, Explanation
from mbca.market.auction_key import AuctionKey, Reserve, auctions_of
from mbca.market.bid_ids import with_own_ids
from mbca.market.case import Case
from mbca.market.days import day_range, listed
from mbca.market.errors import InputError, quoted, records, refuse, suggestion
from mbca.market.reserves import shown_by_reserve
from mbca.market.tables import BIDS, REDUCED, RESERVE, UNAVAILABLE, joined
from mbca.operations.access.reach import Reach
from mbca.operations.alerts import flags
from mbca.operations.day.behind import refuse_if_behind
from mbca.operations.records.demand import takes_place
from mbca.operations.records.published import case_of, find_run, has_mfrr
from mbca.operations.workspace import Workspace, effort
from mbca.publication import secrecy
from mbca.publication.provider_notices import for_provider
from mbca.settings import Settings
from mbca.settlement.accounts import settle
from mbca.store import inputs, runs
from mbca.store.database import Store


def explain_bid(
    workspace: Workspace, auction: AuctionKey, bid_id: str, provider: str | None, revision: int | None, *, reclear: bool
) -> Explanation:
    """Why a bid was accepted or not. With `provider`, not even a refusal tells anything of another's bids."""
    with workspace.open() as store:
        run = find_run(store, auction, revision)
        case = case_of(store, run)
        explainer = _explainer(workspace.settings, store, run, case)
        stored_bids = _of(provider, inputs.of_auction(store, BIDS, auction))
        cleared_bids = _of(provider, case.bids)
        matches = _with_id(cleared_bids, bid_id)
        notices = for_provider(store, run, matches)
    if matches.empty:
        raise _not_in_auction(bid_id, provider, run, cleared_bids, stored_bids)
    if matches["bid_id"].nunique() > 1:
        providers = ", ".join(map(quoted, matches["bsp"].unique()))
        raise refuse(f"several providers have a bid {quoted(bid_id)}", f"Pass --provider with one of {providers}.")
    reclearing = effort(workspace.settings.solver, workspace.progress) if reclear else None
    return replace(explainer.explain(matches["bid_id"].iloc[0], reclearing), notices=notices)


def explain_provider(
    workspace: Workspace, auction: AuctionKey, provider: str, revision: int | None
) -> list[Explanation]:
    with workspace.open() as store:
        found = explanations_of(workspace.settings, store, find_run(store, auction, revision), [Reach.whole(provider)])
    if not found:
        raise refuse(f"the auction of {auction} has no bid of {quoted(provider)}", "`mbca day show` lists who has bid.")
    return found


def explanations_of(
    settings: Settings, store: Store, run: runs.Run, within: Sequence[Reach], own_id: str | None = None
) -> list[Explanation]:
    """All the bids within reach, or those with one id, read from the result without clearing again."""
    case = case_of(store, run)
    explainer = _explainer(settings, store, run, case)
    parts = [case.bids.iloc[:0]]
    for reach in within:
        bids = reach.within(settings, store, run.auction, case.bids)
        if own_id is not None:
            bids = bids[with_own_ids(bids)["bid_id"] == own_id]
        parts.append(bids)
    asked = joined(parts)
    notices = for_provider(store, run, asked)
    found = [replace(explainer.explain(bid_id), notices=notices) for bid_id in asked["bid_id"].unique()]
    return sorted(found, key=lambda each: each.bid.bid_id)


def _explainer(settings: Settings, store: Store, run: runs.Run, case: Case) -> Explainer:
    """A provider learns no more of its rivals' bids than the public does."""
    zones = secrecy.secret_zones(settings, run.settings.market.zones)
    result = runs.result(store, run)
    public = replace(result, prices=secrecy.public_prices(result.prices, zones))
    unavailable, reduced = (runs.input_table(store, run, layout.name) for layout in (UNAVAILABLE, REDUCED))
    return Explainer(case, public, unavailable, reduced, secret_zones=zones)


def _of(provider: str | None, bids: pd.DataFrame) -> pd.DataFrame:
    return bids if provider is None else bids[bids["bsp"] == provider]


def _with_id(bids: pd.DataFrame, bid_id: str) -> pd.DataFrame:
    """The rows of the bids that their providers call `bid_id`, or that mbca's tables do."""
    return bids[(bids["bid_id"] == bid_id) | (with_own_ids(bids)["bid_id"] == bid_id)]


def _not_in_auction(
    bid_id: str, provider: str | None, run: runs.Run, cleared_bids: pd.DataFrame, stored_bids: pd.DataFrame
) -> InputError:
    auction = run.auction
    if len(_with_id(stored_bids, bid_id)):
        problem = (
            f"{quoted(bid_id)} came after revision {run.revision} of {auction} was published, and took no part in it"
        )
        return refuse(problem, f"It counts from the next revision: `mbca run {flags(auction)} --revise`.")
    whose = "" if provider is None else f" of {quoted(provider)}"
    known_ids = with_own_ids(cleared_bids)["bid_id"].unique().tolist()
    remedy = f"{suggestion(bid_id, known_ids)}Check the id, the day and the reserve."
    return refuse(f"the auction of {auction} has no bid {quoted(bid_id)}{whose}", remedy)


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


def settlement(
    workspace: Workspace, first: date, last: date, daily: bool, provider: str | None = None, only: Reserve | None = None
) -> Settlement:
    """What everyone pays and receives for the latest revisions of a period: day by day, or in all.

    With mFRR, each reserve has rows of its own.
    """
    days = day_range(first, last)
    refuse_if_behind(workspace, first, last)
    parts = []
    has_bid = False
    with workspace.open() as store, store.snapshot():
        published = runs.current_runs(store, first, last, only)
        for run in published:
            bids = runs.input_table(store, run, BIDS.name)
            has_bid = has_bid or not _of(provider, bids).empty
            table = settle(bids, runs.result(store, run))
            named = table.assign(day=str(run.day), revision=run.revision, reserve=run.reserve.value)
            parts.append(named[["day", "revision", *table.columns, RESERVE]])
        without_result = _without_result(store, days, published, only)
    if not parts:
        raise refuse(f"no run is published from {first} to {last}", "`mbca day show` says how a day stands.")
    table = joined(parts)
    if provider is not None:
        if not has_bid:
            raise refuse(f"{quoted(provider)} has no bid in a result from {first} to {last}", "Check the name.")
        table = table[(table["kind"] == "provider") & (table["name"] == provider)]
    if not daily:
        rows = table.drop(columns=["day", "revision"])
        table = rows.groupby(["kind", "name", RESERVE], as_index=False).sum().round(2)[rows.columns]
    with_mfrr = has_mfrr(published) or Reserve.MFRR in without_result
    warnings = []
    for reserve, missing in without_result.items():
        kind = f"{reserve.spelled} run" if with_mfrr else "run"
        warnings.append(f"No {kind} is published for {listed(missing)}, or its result is withdrawn.")
    return Settlement(shown_by_reserve(table, has_mfrr=has_mfrr(published)), warnings)


def _without_result(
    store: Store, days: list[date], published: list[runs.Run], only: Reserve | None
) -> dict[Reserve, list[date]]:
    holding = {run.auction for run in published}
    found: dict[Reserve, list[date]] = {}
    for auction in [auction for day in days for auction in auctions_of(day) if only in (None, auction.reserve)]:
        if auction not in holding and takes_place(store, auction):
            found.setdefault(auction.reserve, []).append(auction.day)
    return found
