"""The day's other auction, as far as it takes capacity and exclusive groups from the one that is posed."""

from dataclasses import dataclass

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.notices import ClearedOutOfTurn, Notice, OrderReversed
from mbca.market.reserves import sold_by_group, taken_by
from mbca.market.result import Result
from mbca.market.tables import BIDS
from mbca.operations.day.state import DayState, awaited_first
from mbca.operations.workspace import Workspace
from mbca.store import inputs, packing, proposals, runs
from mbca.store.database import Store
from mbca.store.input_states import InputState, json_hash


@dataclass(frozen=True, eq=False)
class OtherResult:
    reserve: Reserve
    bids: pd.DataFrame
    result: Result


def other_result(workspace: Workspace, store: Store, state: DayState) -> OtherResult | None:
    """The one that holds, whichever auction is first. Else the first's proposal, if this is the second."""
    if run := state.other_holding:
        return OtherResult(run.reserve, runs.input_table(store, run, BIDS.name), runs.result(store, run))
    first = awaited_first(workspace, store, state)
    if first is None or first.proposal is None:
        return None
    proposal = proposals.load(store, first.auction, first.proposal.number)
    return OtherResult(first.auction.reserve, inputs.of_auction(store, BIDS, first.auction), proposal.result)


def input_from_other(state: DayState, other: OtherResult | None) -> InputState:
    """It stays the same when the first's proposal is published as it is."""
    used = []
    if other:
        sold = sold_by_group(other.bids, other.result)
        used = [packing.digest(taken_by(other.result)), packing.digest(sold.sort_values(list(sold.columns)))]
    return {"the other auction": json_hash([state.first, used])}


def notices_on_order(state: DayState, other: OtherResult | None) -> list[Notice]:
    notices: list[Notice] = []
    if state.reversal:
        notices.append(OrderReversed(state.reversal.reason))
    if other and state.is_first:
        notices.append(ClearedOutOfTurn(other.reserve))
    return notices
