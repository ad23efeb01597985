"""One provider's statement for a period. It holds nothing of any other provider's."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from mbca.market.auction_key import Reserve, auctions_of
from mbca.market.bid_ids import providers_bids
from mbca.market.days import day_range, listed, local_clock
from mbca.market.errors import quoted, refuse
from mbca.market.reserves import shown_by_reserve
from mbca.market.tables import BIDS, PRODUCT, RESERVE, joined
from mbca.operations.access.reach import Reach
from mbca.operations.day.behind import refuse_if_behind
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.records.demand import takes_place
from mbca.operations.workspace import Workspace
from mbca.publication.blocks import Block, Card, Cards, Table, banners, card
from mbca.publication.providers import explanations_of, stretches
from mbca.publication.report import Report, workbook, write_report
from mbca.settings import Settings
from mbca.settlement.accounts import providers_accounts_by_zone
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.store.stored_bids import of_providers

EARNING_TYPES = {"day": "str", "revision": "int64", **PRODUCT, "volume_mwh": "float64", "receives_eur": "float64"}
_EARNING_COLUMNS = [*EARNING_TYPES, RESERVE]
_FATE_COLUMNS = [
    "day",
    "bid_id",
    "zone",
    "direction",
    "bid_price_eur_per_mw_h",
    "market_time",
    "offered_mw",
    "accepted_mw",
    "payment_eur",
    "reason",
    "explanation",
    RESERVE,
]
_EARNINGS_NOTE = "Each accepted MW is paid its zone's price. A day's rows add up to its settlement, to the cent."
_FATES_NOTE = "A row covers successive MTUs with the same outcome. Times are CET/CEST."


@dataclass(frozen=True, eq=False)
class ProviderStatement:
    provider: str
    first: date
    last: date
    reserves: list[Reserve]
    earnings: pd.DataFrame
    fates: pd.DataFrame
    warnings: list[str]
    invented: bool


def statement(
    workspace: Workspace, reach: Reach, first: date, last: date, with_fates: bool = True
) -> ProviderStatement:
    """The fates of the bids take most of its time."""
    provider = reach.provider
    refuse_if_behind(workspace, first, last)
    earnings = []
    fates = []
    days_by_warning: dict[str, list[date]] = {}
    reserves: set[Reserve] = set()  # that it has bid for
    with workspace.open() as store, store.snapshot():
        for auction in [auction for day in day_range(first, last) for auction in auctions_of(day)]:
            day = auction.day
            workspace.progress(f"Explaining the bids of {day}")
            stored = reach.within(workspace.settings, store, auction, of_providers(store, auction, [provider]))
            state = state_of(workspace, store, auction)
            warnings: list[str] = []
            cleared = runs.input_table(store, state.holding, BIDS.name) if state.holding else BIDS.table()
            cleared = reach.within(workspace.settings, store, auction, cleared)
            if state.holding and len(cleared):
                account = providers_accounts_by_zone(cleared, runs.result(store, state.holding))
                named = account.assign(day=str(day), revision=state.holding.revision, reserve=auction.reserve.value)
                earnings.append(named[_EARNING_COLUMNS])
                if with_fates:
                    fates += _fates(workspace.settings, store, state.holding, reach)
                warnings += map(str, state.holding.notices)
            if len(stored) and not takes_place(store, auction):
                warnings.append("There was no demand, and so no auction.")
            elif len(stored) and not state.holding:
                warnings.append(f"No result holds; the day is {_without_approval(state)}".rstrip(".") + ".")
            elif set(providers_bids(stored)) - set(providers_bids(cleared)):
                warnings.append("Some of the bids came after the result was published, and took no part in it.")
            for warning in warnings:
                subject = "" if auction.reserve is Reserve.AFRR else f"{auction.reserve.spelled}: "
                days_by_warning.setdefault(subject + warning, []).append(day)
            if len(stored) or len(cleared):
                reserves.add(auction.reserve)
        invented = store.is_invented
    if not reserves:
        remedy = "Check the period and the name. `mbca day show` lists who has bid."
        raise refuse(f"{quoted(provider)} has no bid from {first} to {last}", remedy)
    earned = joined(earnings) if earnings else pd.DataFrame(columns=_EARNING_COLUMNS)
    return ProviderStatement(
        provider=provider,
        first=first,
        last=last,
        reserves=sorted(reserves),
        earnings=shown_by_reserve(earned, has_mfrr=Reserve.MFRR in reserves),
        fates=shown_by_reserve(pd.DataFrame(fates, columns=_FATE_COLUMNS), has_mfrr=Reserve.MFRR in reserves),
        warnings=[f"{listed(days, most=31)}: {warning}" for warning, days in days_by_warning.items()],
        invented=invented,
    )


def _without_approval(state: DayState) -> DayState:
    """That a result awaits approval is already news of it."""
    return replace(state, phase=Phase.CLOSED) if state.phase is Phase.AWAITING_APPROVAL else state


def _fates(settings: Settings, store: Store, run: Run, reach: Reach) -> list[dict[str, object]]:
    rows = []
    for found in explanations_of(settings, store, run, [reach]):
        for stretch in stretches(found.mtus):
            first = stretch[0]
            end = local_clock(stretch[-1].end).replace("00:00", "24:00")
            rows.append(
                {
                    "day": str(run.day),
                    "bid_id": found.bid.bid_id,
                    "zone": found.bid.zone,
                    "direction": found.bid.direction,
                    "bid_price_eur_per_mw_h": found.bid.price_eur_per_mw_h,
                    "market_time": f"{local_clock(first.start)}–{end}",
                    "offered_mw": first.offered_mw,
                    "accepted_mw": first.accepted_mw,
                    "payment_eur": round(sum(row.payment_eur for row in stretch), 4),
                    "reason": first.reason,
                    "explanation": first.explanation,
                    RESERVE: run.reserve.value,
                }
            )
    return rows


def earning_blocks(found: ProviderStatement) -> list[Block]:
    totals = [
        card("volume_mwh", float(found.earnings["volume_mwh"].sum()), "Accepted"),
        Card("Receives", f"{found.earnings['receives_eur'].sum():,.2f}", "EUR"),
    ]
    for reserve in found.reserves if len(found.reserves) > 1 else ():
        receives_eur = found.earnings.loc[found.earnings[RESERVE] == reserve, "receives_eur"].sum()
        totals.append(Card(f"Of that, for {reserve.spelled}", f"{receives_eur:,.2f}", "EUR"))
    return [
        *banners(found.warnings),
        Cards(totals),
        Table("earnings", "By day and zone", found.earnings, _EARNINGS_NOTE, empty="Nothing was accepted."),
    ]


def _report(found: ProviderStatement) -> Report:
    fates = Table("bids", "What became of each bid", found.fates, _FATES_NOTE, found.fates.drop(columns="reason"))
    blocks = [*banners([], invented=found.invented), *earning_blocks(found), fates]
    title = f"Statement for {found.provider or 'the unnamed provider'}, {found.first} to {found.last}"
    reserves = " and ".join(reserve.spelled for reserve in found.reserves)
    about = [f"{reserves} capacity, by the results that hold for each CET/CEST delivery day."]
    return Report(title, about, blocks, {"earnings": found.earnings, "bids": found.fates})


def write_statement(path: Path, found: ProviderStatement) -> None:
    write_report(path, *_report(found))


def statement_workbook(found: ProviderStatement) -> bytes:
    return workbook(*_report(found))
