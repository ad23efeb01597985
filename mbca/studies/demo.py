"""A seeded, invented market in a database of its own."""

import datetime
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.formats.jao.data_sets import SHADOW_PRICES, priced_rows
from mbca.formats.tabular.to_text import csv_text
from mbca.invented.bids import invented_bids, invented_demand, invented_mfrr, invented_register
from mbca.invented.grid import Grid, invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.actors import Actor
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import HOUR, ONE_DAY, QUARTER, Ints, day_end, day_range, day_start, on_day_before, quarter_starts
from mbca.market.errors import refuse
from mbca.market.links import with_link_columns
from mbca.market.prices import PriceHistory
from mbca.market.reserves import rows_of, with_reserves
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND, DOMAIN, PRICES, PROVIDERS, VALUES, Layout
from mbca.operations.access.accounts import User, UserRole, add_user
from mbca.operations.daily_run.by_hand import RunRequest, in_turn, run_day
from mbca.operations.day.actions import add_note
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.intake import desk_queue
from mbca.operations.intake.batch import by_reserve, checked_batch, data_set_layout
from mbca.operations.intake.envelope import DeskRequest
from mbca.operations.intake.storing import store_batches
from mbca.operations.records.register import has_register
from mbca.operations.workspace import Workspace
from mbca.settings import Settings, parse_settings
from mbca.store import day_log, inputs, users
from mbca.store.database import INVENTED, Store
from mbca.store.day_log import Action
from mbca.studies.domains import publish_analyses
from mbca.studies.monitoring import clear_counterfactuals

SEED = 2025
LAST_DAY = date(2025, 10, 27)  # the day before it has 25 hours
PROPOSED_DAY = LAST_DAY + ONE_DAY
OPEN_DAY = PROPOSED_DAY + ONE_DAY
PRICE_DAYS = 150
CLEARED_DAYS = 4
BIDS_A_DAY = 450
MFRR_BIDS_A_DAY = 200
GRID_SCALE = 0.7  # tight enough for limits to bind in many hours
OPERATOR = User("operator", UserRole.ADMIN)
BIDDER = User("provider", UserRole.PROVIDER, ("Invented SE2 A",))
_TSO = Actor("demo")
_MORNING = datetime.time(7, 35)
_NIGHT_NOTE = "An invented note: Invented SE2 A had trouble with its export last night. Look at its bids."


Tables = list[tuple[Layout, pd.DataFrame]]


def demo_days() -> list[date]:
    """Those that are published."""
    return day_range(LAST_DAY - timedelta(days=CLEARED_DAYS - 1), LAST_DAY)


@dataclass(frozen=True)
class _ShiftedClock:
    """Unlike a closure, it can be sent to another process."""

    shift_s: float

    def __call__(self) -> float:
        return time.time() + self.shift_s


def _from(workspace: Workspace, instant: int) -> Workspace:
    return replace(workspace, clock=_ShiftedClock(instant - time.time()))


def _before(workspace: Workspace, day: date, clock: str) -> Workspace:
    """With a clock that starts at this time on the day before delivery."""
    return _from(workspace, on_day_before(day, datetime.time.fromisoformat(clock)))


def demo_workspace(workspace: Workspace) -> Workspace:
    """On the morning of LAST_DAY, or as much later as somebody has acted.

    Its inbox and outbox are its own, so nothing invented can reach a real market's in the same folder.
    """
    folders = {"scheduler": {"inbox": f"{workspace.database}-inbox"}, "cim": {"outbox": f"{workspace.database}-outbox"}}
    workspace = replace(
        workspace, settings=parse_settings(folders, None).model_copy(update={"desk": workspace.settings.desk})
    )
    morning = on_day_before(PROPOSED_DAY, _MORNING)
    with workspace.open(create=True) as store:
        acted = [entry.at + 1 for entry in day_log.since(store, morning) if entry.at < day_end(OPEN_DAY)]
    return _from(workspace, max([morning, *acted]))


def open_demo(workspace: Workspace) -> None:
    """As much as both sites need to show something: one result, one proposal, and a day that is open for bids.

    This and `complete_demo` finish what an interrupted run has left, and otherwise change nothing.
    """
    with workspace.open(create=True) as store, store.writing():
        if not store.is_invented:
            if store.value("select count(*) from imports"):
                remedy = "The demo needs one of its own: leave out --db, or name a new file."
                raise refuse("this database holds real input", remedy, str(workspace.database))
            workspace.progress("Inventing prices, bids and a grid")
            _store(_before(workspace, PROPOSED_DAY, "05:00"), store, [(PRICES, _invented_market().prices)])
            store.set_meta(INVENTED, "yes")
    _supply(workspace, LAST_DAY)
    _publish(workspace, AuctionKey(LAST_DAY))
    _stage_morning(workspace)


def complete_demo(workspace: Workspace) -> None:
    """The earlier days, and what the efficiency and domain pages show."""
    for day in reversed(demo_days()):
        _supply(workspace, day)
        for auction in in_turn(workspace, day):
            _publish(workspace, auction)
    clear_counterfactuals(workspace, demo_days()[0], LAST_DAY)
    for day in demo_days():
        publish_analyses(workspace, day)


def _store(workspace: Workspace, store: Store, tables: Tables) -> None:
    batches = [checked_batch(workspace, f"invented {layout.name}", layout, table) for layout, table in tables]
    store_batches(replace(workspace, actor=_TSO), store, [part for batch in batches for part in by_reserve(batch)])


def _supply(workspace: Workspace, day: date) -> None:
    with workspace.open() as store, store.writing():
        if not inputs.has_rows(store, DEMAND, day, Reserve.AFRR):
            _store(_before(workspace, min(day, PROPOSED_DAY), "06:00"), store, _invented_market().by_day[day])


def _is_untouched(workspace: Workspace, auction: AuctionKey) -> bool:
    with workspace.open() as store:
        return all(entry.action is Action.IMPORT for entry in day_log.of_auction(store, auction))


def _publish(workspace: Workspace, auction: AuctionKey) -> None:
    if _is_untouched(workspace, auction):
        with suppress(RefusedError):  # somebody at the desk has got there first
            run_day(replace(_before(workspace, auction.day, "07:31"), actor=_TSO), auction)


def _stage_morning(workspace: Workspace) -> None:
    """A provider's file has lost the end of its last price, so the review holds the auction for an operator."""
    auction = AuctionKey(PROPOSED_DAY)
    if not _is_untouched(workspace, auction):
        return
    early = replace(_before(workspace, PROPOSED_DAY, "06:00"), actor=_TSO)
    with workspace.open() as store, store.writing():
        if not has_register(store):
            _store(early, store, [(PROVIDERS, invented_register(PROPOSED_DAY))])
        missing = [user for user in (OPERATOR, BIDDER) if not users.named(store, user.name)]
    for user in missing:
        add_user(early, user.name, user.role, user.providers)
    for day in (PROPOSED_DAY, OPEN_DAY):
        _supply(workspace, day)
    (provider,) = BIDDER.providers
    for day in (OPEN_DAY, PROPOSED_DAY):
        sending = _before(workspace, PROPOSED_DAY, "07:12")
        request = DeskRequest(
            user=BIDDER.name, sender=provider, provider=provider, file_name=f"bids-{day}.csv", arrived=sending.clock()
        )
        content = _bidders_file(day, is_cut=day == PROPOSED_DAY)
        desk_queue.take(sending, desk_queue.put_on_disk(sending, request, content), content)
    at_gate = replace(_before(workspace, PROPOSED_DAY, "07:31"), actor=_TSO)
    run_day(at_gate, auction, RunRequest(proposes=True))
    add_note(at_gate, Intent(auction, None, note=_NIGHT_NOTE))


def _bidders_file(day: date, *, is_cut: bool) -> bytes:
    both_reserves = next(table for layout, table in _invented_market().by_day[day] if layout is BIDS)
    bids = rows_of(Reserve.AFRR, BIDS.name, both_reserves)
    own = bids.loc[bids["bsp"].isin(BIDDER.providers), BIDS.columns]
    prices = own.pop("price_eur_per_mw_h").map("{:.2f}".format)
    text = csv_text(own.assign(price_eur_per_mw_h=prices))
    return (text[: text.rindex(",") + 2] if is_cut else text).encode()


@dataclass(frozen=True, eq=False)
class _Market:
    prices: pd.DataFrame
    by_day: dict[date, Tables]


@cache
def _invented_market() -> _Market:
    rng = np.random.default_rng(SEED)
    grid = invented_grid(rng)
    prices, shadow = invented_prices(grid, LAST_DAY - timedelta(days=PRICE_DAYS - 1), LAST_DAY, rng)
    mfrr_rng = np.random.default_rng(SEED + 1)
    by_day = {}
    for day in [*demo_days(), PROPOSED_DAY, OPEN_DAY]:
        bids = {Reserve.AFRR: invented_bids(day, HOUR, BIDS_A_DAY, rng)}
        demand = {Reserve.AFRR: invented_demand(day, HOUR)}
        bids[Reserve.MFRR], demand[Reserve.MFRR] = invented_mfrr(day, MFRR_BIDS_A_DAY, mfrr_rng, bids[Reserve.AFRR])
        tables = [
            (BIDS, with_link_columns(with_reserves(bids))),
            (DEMAND, with_reserves(demand)),
            (DOMAIN, grid.domain(_mtu_starts(day, HOUR), HOUR, rng, GRID_SCALE)),
        ]
        if day <= LAST_DAY:
            tables.append((data_set_layout(SHADOW_PRICES), _priced_corridors(grid, day, shadow, rng)))
        by_day[day] = tables
    return _Market(prices, by_day)


def _mtu_starts(day: date, mtu_seconds: int) -> Ints:
    return np.arange(day_start(day), day_end(day), mtu_seconds)


def _priced_corridors(grid: Grid, day: date, shadow: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The corridors' rows of a day's domain with their shadow prices, as JAO would publish them."""
    domain = grid.domain(quarter_starts(day), QUARTER, rng, GRID_SCALE)
    corridors = domain[domain["cnecName"].isin(shadow.columns)]
    keys = list(zip(corridors["start"], corridors["cnecName"], strict=True))
    return priced_rows(corridors.assign(shadowPrice=shadow.stack()[keys].to_numpy()))


def invented_case(day: date, seed: int, scale: float, mtu_seconds: int) -> dict[str, pd.DataFrame]:
    """A full-sized day for benchmarks: 2,000 bids times `scale`, and about 900 CNECs in each MTU."""
    rng = np.random.default_rng(seed)
    settings = Settings()
    grid = invented_grid(rng, outages_per_line=6)
    prices, _ = invented_prices(grid, day - timedelta(days=70), day, rng)
    history = PriceHistory(prices, settings.market.zones)
    forecast = Forecaster(history, settings.market.crossings, settings.forecast).forecast(day)
    return {layout.name: layout.table() for layout in CASE_LAYOUTS} | {
        BIDS.name: invented_bids(day, mtu_seconds, round(2000 * scale), rng),
        DEMAND.name: invented_demand(day, mtu_seconds, scale),
        VALUES.name: forecast.values_of(settings.market.open_crossings),
        DOMAIN.name: grid.domain(_mtu_starts(day, mtu_seconds), mtu_seconds, rng, GRID_SCALE * scale),
    }
