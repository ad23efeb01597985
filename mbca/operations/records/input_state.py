"""Whether a day's stored input is still what a result was cleared on."""

from collections.abc import Mapping
from dataclasses import astuple
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.days import ONE_DAY
from mbca.market.register import excesses
from mbca.market.rules import EXPECTED
from mbca.market.tables import BIDS
from mbca.operations.alerts import Alert, Kind, flags, raise_alert
from mbca.operations.records import unavailability
from mbca.operations.records.demand import stored_demand
from mbca.operations.records.forecasting import drivers_between
from mbca.operations.records.register import register_in_force
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import day_log, input_states, inputs, markups, runs
from mbca.store.database import Store
from mbca.store.input_states import InputState
from mbca.store.runs import Run


def input_state(
    settings: Settings, store: Store, auction: AuctionKey, reference_day: date, day_markups: pd.DataFrame | None = None
) -> InputState:
    """`day_markups` count until the day's are published."""
    day = auction.day
    published = markups.published(store, day, first=day)
    if len(published) or day_markups is None:
        day_markups = published
    unavailable = [each.logged() for each in unavailability.in_force(day_log.of_auction(store, auction))]
    demand = stored_demand(store, auction)
    state = input_states.of_stored_input(store, auction, reference_day, demand, day_markups, unavailable)
    if settings.forecast.method == EXPECTED:
        state["drivers"] = _drivers_state(settings, store, reference_day, day)
    return state | {"register": _register_state(settings, store, auction)}


def _drivers_state(settings: Settings, store: Store, reference_day: date, day: date) -> str:
    """Only what was known at the gates, so that a later issue changes nothing."""
    known = drivers_between(store, settings, reference_day, day)
    return input_states.json_hash([known.drivers, [mw.tolist() for mw in known.mw_by_day.values()]])


def _register_state(settings: Settings, store: Store, auction: AuctionKey) -> str:
    """Only as far as it takes bids out."""
    register = register_in_force(store, settings, auction)
    found = excesses(register, inputs.of_auction(store, BIDS, auction)) if register is not None else ()
    return input_states.json_hash([astuple(excess) for excess in found])


def differences(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """A kind that was not recorded then cannot be compared."""
    return [kind for kind in now if kind in then and then[kind] != now[kind]]


def input_of_revisions(store: Store, latest: Run | None) -> Store:
    """What was fetched after an auction stays out of its revisions: JAO's domain then holds its reservations."""
    return store if latest is None else store.without_fetches_after(latest.fetched_until)


def _state_now(settings: Settings, store: Store, run: Run) -> InputState:
    reference_day = run.summary.reference_day or run.day - ONE_DAY
    return input_state(settings, store, run.auction, reference_day, runs.unpublished_markups(store, run))


def changed_since(settings: Settings, store: Store, run: Run) -> list[str]:
    """The kinds of input in which a revision would differ from the run."""
    return differences(input_states.of_run(store, run.id), _state_now(settings, input_of_revisions(store, run), run))


def fetched_since(settings: Settings, store: Store, run: Run) -> list[str]:
    """The kinds of input of which a revision uses the newer only if it is asked to."""
    return differences(_state_now(settings, input_of_revisions(store, run), run), _state_now(settings, store, run))


def alert_unrevised(workspace: Workspace, store: Store, published: list[Run]) -> list[AuctionKey]:
    """Returns the auctions whose input has changed."""
    auctions = []
    for run in published:
        if kinds := changed_since(workspace.settings, store, run):
            remedy = f"Revision {run.revision} stands until `mbca run {flags(run.auction)} --revise`."
            message = f"The input of {run.auction} has been corrected ({', '.join(kinds)}). {remedy}"
            raise_alert(workspace, store, Alert(run.day, Kind.UNREVISED, message))
            auctions.append(run.auction)
    return auctions
