"""Which auctions the market owes at all."""

from datetime import date

from mbca.market.days import ONE_DAY, day_start
from mbca.market.tables import BIDS, DEMAND
from mbca.operations.day.state import DayState, state_of
from mbca.operations.records.demand import auctions_that_take_place
from mbca.operations.workspace import Workspace
from mbca.store import inputs, market_mode
from mbca.store.database import Store


def predates_market(workspace: Workspace, store: Store, state: DayState) -> bool:
    """Whether its gate had closed when the market went live. Nothing is then due for it, and nothing alerts.

    The exception is an auction that can still be delivered, and that somebody has sent bids or demand for.
    """
    live_since = market_mode.live_since(store) or workspace.now()
    if state.gate.closes > live_since or state.latest:
        return False
    has_own_input = any(inputs.has_rows(store, layout, state.day, state.auction.reserve) for layout in (BIDS, DEMAND))
    return day_start(state.day) <= live_since or not has_own_input


def day_predates_market(workspace: Workspace, store: Store, day: date) -> bool:
    states = [state_of(workspace, store, auction) for auction in auctions_that_take_place(store, day)]
    return all(predates_market(workspace, store, state) for state in states)


def next_open_day(workspace: Workspace, store: Store) -> date:
    """The first delivery day whose gate has yet to close."""
    tomorrow = workspace.today() + ONE_DAY
    is_closed = all(
        state_of(workspace, store, each).gate_is_closed for each in auctions_that_take_place(store, tomorrow)
    )
    return tomorrow + ONE_DAY if is_closed else tomorrow
