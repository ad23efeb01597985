"""One provider's statement for a period. It holds nothing of any other provider's."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd

from mbca.auction.explanation import Explanation
from mbca.market.auction_key import AuctionKey, Reserve, auctions_of
from mbca.market.bid_ids import providers_bids
from mbca.market.days import day_range, listed, local_clock
from mbca.market.errors import quoted, refuse
from mbca.market.reserves import shown_by_reserve
from mbca.market.result import hours_of
from mbca.market.tables import BIDS, PRODUCT, RESERVE, joined
from mbca.operations.access.reach import Reach
from mbca.operations.day.behind import refuse_if_behind
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.records.demand import takes_place
from mbca.operations.workspace import Workspace
from mbca.publication.provider_notices import about_auction, about_own_bids
from mbca.publication.providers import explanations_of, stretches
from mbca.settlement.accounts import providers_accounts_by_zone
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.store.stored_bids import of_providers

EARNING_TYPES = {"day": "str", "revision": "int64", **PRODUCT, "volume_mwh": "float64", "receives_eur": "float64"}
_EARNING_COLUMNS = [*EARNING_TYPES, RESERVE]
_BID_COLUMNS = ["day", "bid_id", "zone", "direction", "bid_price_eur_per_mw_h"]
_TOTAL_COLUMNS = [*_BID_COLUMNS, "offered_mwh", "accepted_mwh", "payment_eur", "main_reason", RESERVE]
_FATE_COLUMNS = [
    *_BID_COLUMNS,
    "market_time",
    "offered_mw",
    "accepted_mw",
    "payment_eur",
    "reason",
    "explanation",
    RESERVE,
]

Remarked = tuple[AuctionKey, str]
"""A sentence, and the auction that it is about."""


@dataclass(frozen=True, eq=False)
class ProviderStatement:
    reach: Reach
    first: date
    last: date
    reserves: list[Reserve]  # that it has bid for
    earnings: pd.DataFrame
    bid_totals: pd.DataFrame  # a row for each bid and day
    fates: pd.DataFrame  # a row for each stretch of a bid
    own_warnings: list[str]
    auction_warnings: list[str]  # the same for all who took part
    invented: bool

    @property
    def warnings(self) -> list[str]:
        return self.own_warnings + self.auction_warnings


@dataclass(frozen=True)
class _Gathered:
    reserves: set[Reserve] = field(default_factory=set)
    earnings: list[pd.DataFrame] = field(default_factory=list)
    bid_totals: list[dict[str, object]] = field(default_factory=list)
    fates: list[dict[str, object]] = field(default_factory=list)
    about_own: list[Remarked] = field(default_factory=list)
    about_auctions: list[Remarked] = field(default_factory=list)


def statement(
    workspace: Workspace, reach: Reach, first: date, last: date, with_fates: bool = True
) -> ProviderStatement:
    """The fates of the bids, and with them their totals, take most of its time."""
    refuse_if_behind(workspace, first, last)
    found = _Gathered()
    with workspace.open() as store, store.snapshot():
        for day in day_range(first, last):
            workspace.progress(f"Explaining the bids of {day}")
            for auction in auctions_of(day):
                _gather(found, workspace, store, reach, auction, with_fates=with_fates)
        invented = store.is_invented
    if not found.reserves:
        remedy = "Check the period and the name. `mbca day show` lists who has bid."
        raise refuse(f"{quoted(reach.provider)} has no bid from {first} to {last}", remedy)
    has_mfrr = Reserve.MFRR in found.reserves
    earned = joined(found.earnings) if found.earnings else pd.DataFrame(columns=_EARNING_COLUMNS)
    return ProviderStatement(
        reach=reach,
        first=first,
        last=last,
        reserves=sorted(found.reserves),
        earnings=shown_by_reserve(earned, has_mfrr=has_mfrr),
        bid_totals=shown_by_reserve(pd.DataFrame(found.bid_totals, columns=_TOTAL_COLUMNS), has_mfrr=has_mfrr),
        fates=shown_by_reserve(pd.DataFrame(found.fates, columns=_FATE_COLUMNS), has_mfrr=has_mfrr),
        own_warnings=with_their_days(found.about_own, names_reserve=has_mfrr),
        auction_warnings=with_their_days(found.about_auctions, names_reserve=has_mfrr),
        invented=invented,
    )


def _gather(
    found: _Gathered, workspace: Workspace, store: Store, reach: Reach, auction: AuctionKey, *, with_fates: bool
) -> None:
    settings = workspace.settings
    state = state_of(workspace, store, auction)
    run = state.holding
    stored = reach.within(settings, store, auction, of_providers(store, auction, [reach.provider]))
    cleared = reach.within(settings, store, auction, runs.input_table(store, run, BIDS.name) if run else BIDS.table())
    if stored.empty and cleared.empty:
        return
    found.reserves.add(auction.reserve)
    if run is None:
        found.about_own.append((auction, _why_no_result(store, state)))
        return
    if set(providers_bids(stored)) - set(providers_bids(cleared)):
        found.about_own.append((auction, "Bids of yours came after the result was published, and took no part in it."))
    if cleared.empty:
        return
    found.about_own.extend((auction, str(notice)) for notice in about_own_bids(store, run, cleared))
    found.about_auctions.extend((auction, str(notice)) for notice in about_auction(run.notices))
    account = providers_accounts_by_zone(cleared, runs.result(store, run))
    named = account.assign(day=str(run.day), revision=run.revision, reserve=run.reserve.value)
    found.earnings.append(named[_EARNING_COLUMNS])
    if with_fates:
        for explanation in explanations_of(settings, store, run, [reach]):
            found.bid_totals.append(_total(run, explanation))
            found.fates.extend(_fates(run, explanation))


def _why_no_result(store: Store, state: DayState) -> str:
    if not takes_place(store, state.auction):
        return "No demand is stated, and so there is no auction."
    if state.phase is Phase.AWAITING_APPROVAL:
        state = replace(state, phase=Phase.CLOSED)  # that a result awaits approval is already news of it
    return f"No result holds; the auction is {state}".rstrip(".") + "."


def with_their_days(remarks: Iterable[Remarked], *, names_reserve: bool) -> list[str]:
    """Each sentence once, after all the days of which it is true."""
    days_by_sentence: dict[str, list[date]] = {}
    for auction, sentence in remarks:
        subject = f"{auction.reserve.spelled}: " if names_reserve else ""
        days_by_sentence.setdefault(subject + sentence, []).append(auction.day)
    return [f"{listed(days, most=len(days))}: {sentence}" for sentence, days in days_by_sentence.items()]


def _about_bid(run: Run, found: Explanation) -> dict[str, object]:
    return {
        "day": str(run.day),
        "bid_id": found.bid.bid_id,
        "zone": found.bid.zone,
        "direction": found.bid.direction,
        "bid_price_eur_per_mw_h": found.bid.price_eur_per_mw_h,
        RESERVE: run.reserve.value,
    }


def _total(run: Run, found: Explanation) -> dict[str, object]:
    mtus = found.mtus
    return _about_bid(run, found) | {
        "offered_mwh": float((mtus["offered_mw"] * hours_of(mtus)).sum()),
        "accepted_mwh": float((mtus["accepted_mw"] * hours_of(mtus)).sum()),
        "payment_eur": round(float(mtus["payment_eur"].sum()), 4),
        "main_reason": found.main_reason,
    }


def _fates(run: Run, found: Explanation) -> list[dict[str, object]]:
    rows = []
    for stretch in stretches(found.mtus):
        first = stretch[0]
        end = local_clock(stretch[-1].end).replace("00:00", "24:00")
        outcome = {
            "market_time": f"{local_clock(first.start)}–{end}",
            "offered_mw": first.offered_mw,
            "accepted_mw": first.accepted_mw,
            "payment_eur": round(sum(row.payment_eur for row in stretch), 4),
            "reason": first.reason,
            "explanation": first.explanation,
        }
        rows.append(_about_bid(run, found) | outcome)
    return rows
