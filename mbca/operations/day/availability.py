"""Take bids out of an auction, and put them back."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import HOUR, day_end, day_start, local_span
from mbca.market.errors import quoted
from mbca.market.intervals import longest_step
from mbca.market.tables import BIDS
from mbca.operations.day import refusals
from mbca.operations.day.actions import acting
from mbca.operations.day.door import Intent, Passage
from mbca.operations.day.refusals import RefusedError
from mbca.operations.records.input_state import alert_unrevised
from mbca.operations.records.unavailability import Selection, Unavailability, available_bids, in_force
from mbca.operations.workspace import Workspace
from mbca.store import inputs
from mbca.store.day_log import Action


@dataclass(frozen=True)
class TakenOut:
    described: str
    mwh: float  # of the bids stored now
    bid_count: int
    awaits_revision: bool


@dataclass(frozen=True)
class PutBack:
    described: str
    awaits_revision: bool


def make_unavailable(
    workspace: Workspace, intent: Intent, selection: Selection, mw: int | None = None, *, is_rejection: bool = False
) -> TakenOut:
    """A rejection is for another cause than a bottleneck, and is of whole bids."""
    day = intent.auction.day
    with acting(workspace, Action.UNAVAILABLE, intent) as passage:
        bids = inputs.of_auction(passage.store, BIDS, intent.auction)
        selection = _checked(workspace, intent.auction, bids, selection)
        unavailability = Unavailability(selection, mw, intent.reason, is_rejection)
        how_much = "wholly" if mw is None else f"{mw} MW of each offer"
        described = f"{_described(day, selection)}, {'rejected' if is_rejection else how_much}"
        passage.record(described, data=unavailability.logged())
        step = longest_step(bids)
        taken = available_bids(bids, [unavailability], step).unavailable
        mwh = taken["unavailable_mw"].sum() * step / HOUR
        return TakenOut(described, mwh, taken["bid_id"].nunique(), _alert_if_unrevised(passage))


def make_available(workspace: Workspace, intent: Intent, selection: Selection) -> PutBack:
    """Undo the unavailabilities of the same bids that lie within the selection's period."""
    day = intent.auction.day
    with acting(workspace, Action.AVAILABLE, intent) as passage:
        standing = in_force(passage.state.log)
        undone = [each for each in standing if _lies_within(each.selection, selection)]
        if not undone:
            unavailable = tuple(_described(day, each.selection) for each in standing)
            raise RefusedError(refusals.NothingToUndo(intent.auction, _described(day, selection), unavailable))
        described = "; ".join(_described(day, each.selection) for each in undone)
        passage.record(described, data={"undoes": [each.entry_id for each in undone]})
        return PutBack(described, _alert_if_unrevised(passage))


def _alert_if_unrevised(passage: Passage) -> bool:
    """Whether a result holds whose input is no longer the stored one."""
    holding = passage.state.holding
    return holding is not None and bool(alert_unrevised(passage.workspace, passage.store, [holding]))


def _lies_within(earlier: Selection, given: Selection) -> bool:
    if given.bid_id and given.provider is None:  # the provider was then filled in
        given = replace(given, provider=earlier.provider)
    is_same_bids = (earlier.bid_id, earlier.provider, earlier.zone) == (given.bid_id, given.provider, given.zone)
    return is_same_bids and given.start <= earlier.start and earlier.end <= given.end


def _checked(workspace: Workspace, auction: AuctionKey, bids: pd.DataFrame, selection: Selection) -> Selection:
    """A slip must not pass for a selection that matches nothing. A bid's id is tied to its provider."""
    zones = tuple(workspace.settings.market.zones)
    if selection.zone is not None and selection.zone not in zones:
        raise RefusedError(refusals.NoSuchZone(auction, selection.zone, zones))
    matching = bids[selection.matches(bids)]
    names_only_zone = selection.bid_id is None and selection.provider is None
    if matching.empty and not names_only_zone:
        known = (*with_own_ids(bids)["bid_id"].unique(), *bids["bsp"].unique())
        name = selection.bid_id or selection.provider or ""
        raise RefusedError(refusals.NoSuchBids(auction, _described(auction.day, selection), name, known))
    if selection.bid_id is None:
        return selection
    providers = tuple(matching["bsp"].unique())
    if len(providers) > 1:
        raise RefusedError(refusals.WhichProvider(auction, selection.bid_id, providers))
    return replace(selection, provider=providers[0])


def _described(day: date, selection: Selection) -> str:
    text = "the bids" if selection.bid_id is None else f"the bid {quoted(selection.bid_id)}"
    if selection.provider is not None:
        text += f" of {quoted(selection.provider)}"
    if selection.zone is not None:
        text += f" in {selection.zone}"
    if (selection.start, selection.end) != (day_start(day), day_end(day)):
        text += f" from {local_span(selection.start, selection.end)}"
    return text
