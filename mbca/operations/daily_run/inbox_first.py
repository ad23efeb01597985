"""A run by hand first reads the files that came in time, as the scheduler would."""

from contextlib import suppress
from dataclasses import replace

from mbca.market.actors import SCHEDULER
from mbca.market.auction_key import AuctionKey
from mbca.operations.day.state import state_of
from mbca.operations.intake.inbox import MARKET_DUTY, Inbox
from mbca.operations.intake.unread import unread_names
from mbca.operations.workspace import Workspace
from mbca.store.database import Store
from mbca.store.files import sole_worker


def read_what_came_in_time(workspace: Workspace, store: Store, auction: AuctionKey) -> None:
    """Whatever is still unread after that is among the day's lacks."""
    state = state_of(workspace, store, auction)
    if state.holding or state.cancellation or not state.gate_is_closed:
        return
    inbox = Inbox(replace(workspace, actor=SCHEDULER))
    with suppress(OSError):
        if unread_names(workspace, store, inbox.arrivals, came_by=state.gate.last_arrival):
            with sole_worker(workspace.database, MARKET_DUTY, workspace.wait_for_writer_s) as alone:
                if alone:
                    workspace.progress("Reading the inbox")
                    inbox.catch_up()
                    inbox.collect()
