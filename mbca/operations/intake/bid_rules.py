"""The rules that bids meet as they arrive, the same for a table and for a CIM document.

Each looks only at the settings, the operator's own data and the sender's own bids. So what one provider has sent can
neither refuse another's bids, nor show in the reason.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.cim.writing import Location
from mbca.market import register
from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import own_id, with_own_ids
from mbca.market.days import HOUR, QUARTER, local_second, local_time
from mbca.market.errors import Problem, quoted, records
from mbca.market.intervals import by_day, longest_step, split
from mbca.market.row_checks import first_positions
from mbca.market.tables import BIDS, joined
from mbca.operations.day.state import DayState, state_of
from mbca.operations.intake.batch import Batch
from mbca.operations.records.demand import stored_demand
from mbca.operations.records.register import has_register, register_of
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import inputs, stored_bids
from mbca.store.database import Store

_PRODUCT_AND_TIME = ["bsp", "zone", "direction", "start"]


@dataclass(frozen=True, eq=False)
class Offer:
    """Bids, and how they came."""

    batch: Batch
    arrived: int | None  # None for the operator's own import, which passes the gate
    agent: str | None = None  # who sent them, if not the provider
    locations: Mapping[str, Location | None] | None = None  # by bid; None for a table, which states none

    @property
    def is_document(self) -> bool:
        return self.locations is not None

    @property
    def is_operators_table(self) -> bool:
        """Such a table may be a study's, so it is held only to what `mbca run` needs, and to the register."""
        return self.arrived is None and self.batch.scope is None

    @property
    def auctions(self) -> dict[AuctionKey, pd.DataFrame]:
        scope = self.batch.scope
        days = {scope.day: self.batch.table} if scope else by_day(self.batch.table)
        return {AuctionKey(day, self.batch.reserve): bids for day, bids in days.items()}


def check_on_arrival(workspace: Workspace, store: Store, offer: Offer) -> None:
    """Before the bids are stored."""
    settings = workspace.settings
    for auction, bids in offer.auctions.items():
        if offer.arrived is not None:
            _check_gate(offer, state_of(workspace, store, auction), offer.arrived, bids)
        check_terms(settings, offer, bids, _days_step_s(store, offer, auction, bids))
        if has_register(store):
            days_register = register_of(store, settings, auction, _providers(offer, bids))
            _check_mandate(store, offer, days_register, auction, bids)
            _check_contracts(offer, days_register, bids)


def _days_step_s(store: Store, offer: Offer, auction: AuctionKey, bids: pd.DataFrame) -> int:
    """The demand decides. Before that has come, the operator may import a book that is mostly by quarter-hour."""
    demand = stored_demand(store, auction)
    if len(demand) or not offer.is_operators_table:
        return longest_step(demand)
    book = joined([bids, inputs.of_auction(store, BIDS, auction)])
    is_off_the_hour = (book["start"] % HOUR != 0) | (book["end"] % HOUR != 0)
    return QUARTER if is_off_the_hour.mean() > 0.5 else HOUR


def check_once_stored(workspace: Workspace, store: Store, offer: Offer) -> None:
    """What a provider offers in all is known only once the new bids have joined or replaced its earlier ones."""
    if not has_register(store):
        return
    for auction, bids in offer.auctions.items():
        providers = _providers(offer, bids)
        own = stored_bids.of_providers(store, auction, providers)
        if excesses := list(register.excesses(register_of(store, workspace.settings, auction, providers), own)):
            _refuse_excesses(offer, bids, excesses)


def _providers(offer: Offer, bids: pd.DataFrame) -> set[str]:
    """The providers whose bids it brings or replaces."""
    scope = offer.batch.scope
    return {scope.provider} if scope and scope.provider is not None else set(bids["bsp"].unique())


def _refuse(
    offer: Offer,
    bids: pd.DataFrame,
    is_wrong: Any,
    field: str,
    describe: Callable[[Any], str],
    remedy: str,
    code: str = codes.AGAINST_RULES,
) -> None:
    """Refuse the whole file if any row is wrong, and name each bid among those once."""
    if not is_wrong.any():
        return
    by_bid: dict[str, list[Problem]] = {}
    for row in records(bids[is_wrong].drop_duplicates(["bsp", "bid_id"])):
        problem = Problem(describe(row), remedy, offer.batch.name, row.row, field)
        by_bid.setdefault(own_id(row.bid_id, row.bsp), []).append(problem)
    raise RejectionError(code=code, series=by_bid)


def _check_gate(offer: Offer, state: DayState, arrived: int, bids: pd.DataFrame) -> None:
    remedy = "After the gate, only the TSO can add or change bids."
    came = f"and this came at {local_second(arrived)}"
    if arrived > state.gate.last_arrival:
        why = f"the gate for {state.auction} closed at {local_second(state.gate.closes)}, {came}"
    elif arrived < state.gate.opens:
        why = f"the gate for {state.auction} does not open until {local_second(state.gate.opens)}, {came}"
        remedy = "Check the day, or send the file again then."
    elif state.cancellation:
        why = f"{state.auction} is cancelled"
        remedy = "Nothing is bought for that day."
    elif state.holding:
        why = f"{state.auction} is already published"
    else:
        return
    row = int(bids["row"].iloc[0]) if len(bids) else None
    field = "reserveBid_Period" if offer.is_document else "start" if row else None
    raise RejectionError(Problem(why, remedy, offer.batch.name, row, field), code=codes.GATE_CLOSED)


def check_terms(settings: Settings, offer: Offer, bids: pd.DataFrame, demand_step_s: int) -> None:
    """The rules for one day's bids that a provider can check by itself."""
    configured = settings.auction.mtu_minutes
    mtu_s = 60 * configured if configured else demand_step_s
    _refuse(
        offer,
        bids,
        (bids["start"] % mtu_s != 0) | (bids["end"] % mtu_s != 0),
        "start",
        lambda row: f"bid {quoted(row.bid_id)} starts or ends off the hour, and the auction's MTU is 60 minutes",
        "Use whole hours. A market by quarter-hour has its demand so, or sets auction.mtu_minutes to 15.",
    )
    if not offer.is_operators_table:
        _check_one_minimum(offer, bids)
        _check_locations(settings, offer, bids)


def _check_locations(settings: Settings, offer: Offer, bids: pd.DataFrame) -> None:
    reserve = offer.batch.reserve
    if not settings.cim.locations_required.get(reserve):
        return
    located = [bid_id for bid_id, location in (offer.locations or {}).items() if location]
    is_required = bids["zone"].isin(settings.cim.locations_required[reserve])
    _refuse(
        offer,
        bids,
        is_required & ~with_own_ids(bids)["bid_id"].isin(located),
        codes.LOCATION,
        lambda row: f"bid {quoted(row.bid_id)} has no location, which {reserve.spelled} bids in {row.zone} need",
        "Add it." if offer.is_document else "A table cannot state one, so send a CIM document.",
    )


def _check_one_minimum(offer: Offer, bids: pd.DataFrame) -> None:
    """An indivisible bid has no minimum of its own: that is its quantity, which may vary."""
    offers = bids[bids["quantity_mw"] > 0]
    least_mw = offers["min_quantity_mw"].to_numpy()
    firsts = first_positions(offers, ["bsp", "bid_id"])
    is_of_divisible_bid = np.isin(firsts, firsts[least_mw < offers["quantity_mw"].to_numpy()])
    _refuse(
        offer,
        offers,
        is_of_divisible_bid & (least_mw != least_mw[firsts]),
        "min_quantity_mw",
        lambda row: f"the minimum of bid {quoted(row.bid_id)} changes to {row.min_quantity_mw} MW",
        "Give a bid the same minimum in all its MTUs, or make it two bids.",
    )


def _check_mandate(
    store: Store, offer: Offer, days_register: pd.DataFrame, auction: AuctionKey, bids: pd.DataFrame
) -> None:
    """An agent's file holds, and replaces, only bids of zones and directions for which the register names it."""
    scope = offer.batch.scope
    if scope is None or offer.agent is None:
        return
    mandates = days_register[(days_register["provider"] == scope.provider) & (days_register["agent"] == offer.agent)]
    stored = stored_bids.of_providers(store, auction, [scope.provider or ""])
    touched = joined([bids, stored[stored["zone"].isin(scope.zones)]])
    products = ["zone", "direction"]
    is_mandated = pd.MultiIndex.from_frame(touched[products]).isin(pd.MultiIndex.from_frame(mandates[products]))
    if not mandates["zone"].isin(scope.zones).any() or not is_mandated.all():
        message = f"on {auction}, the register does not make {quoted(offer.agent)} the agent for all that this replaces"
        remedy = "Ask the TSO to register the agent for both directions of each zone."
        if len(scope.zones) > 1 and offer.is_document:
            remedy = "Send it for a single zone, or ask the TSO to register the agent."
        field = "sender_MarketParticipant.mRID" if offer.is_document else "bsp"
        raise RejectionError(Problem(message, remedy, offer.batch.name, None, field), code=codes.NO_CONTRACT)


def _check_contracts(offer: Offer, days_register: pd.DataFrame, bids: pd.DataFrame) -> None:
    without_contract = [each for each in register.excesses(days_register, bids) if not each.qualified_mw]
    if not without_contract:
        return
    _refuse(
        offer,
        *_quarters_among(bids, without_contract),
        "bsp",
        lambda row: (
            f"{quoted(row.bsp)} is not registered for {row.direction} capacity in {row.zone} at {local_time(row.start)}"
            f" as {offer.batch.reserve.spelled}"
        ),
        "Check the provider's name, or ask the TSO to register it.",
        codes.NO_CONTRACT,
    )


def _quarters_among(bids: pd.DataFrame, excesses: list[register.Excess]) -> tuple[pd.DataFrame, Any]:
    """The quarter-hours in which the bids offer something, and whether each has one of the excesses."""
    quarters = split(bids[bids["quantity_mw"] > 0], QUARTER)
    places = [(each.provider, each.zone, each.direction, each.start) for each in excesses]
    return quarters, pd.MultiIndex.from_frame(quarters[_PRODUCT_AND_TIME]).isin(places)


def _refuse_excesses(offer: Offer, bids: pd.DataFrame, excesses: list[register.Excess]) -> None:
    """Only where this file offers something, so that a provider can always withdraw bids."""
    by_place = {(each.provider, each.zone, each.direction, each.start): each for each in excesses}

    def describe(row: Any) -> str:
        excess = by_place[row.bsp, row.zone, row.direction, row.start]
        return (
            f"{quoted(row.bsp)} offers {excess.offered_mw} MW {row.direction} in {row.zone} at "
            f"{local_time(row.start)} in all, and is qualified for {excess.qualified_mw} MW"
        )

    remedy = "Offer less, or put bids that exclude each other in one exclusive group."
    _refuse(offer, *_quarters_among(bids, excesses), "quantity_mw", describe, remedy)
