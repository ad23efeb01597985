"""A seeded, invented market in a database of its own."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.formats.jao.data_sets import SHADOW_PRICES, priced_rows
from mbca.invented.bids import invented_bids, invented_demand, invented_mfrr
from mbca.invented.grid import Grid, invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.auction_key import Reserve
from mbca.market.days import HOUR, QUARTER, Ints, day_end, day_range, day_start, quarter_starts
from mbca.market.errors import refuse
from mbca.market.links import with_link_columns
from mbca.market.prices import PriceHistory
from mbca.market.reserves import with_reserves
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND, DOMAIN, PRICES, VALUES, Layout
from mbca.operations.daily_run.by_hand import RunRequest, in_turn, run_day
from mbca.operations.daily_run.publishing import RunOutcome
from mbca.operations.intake.batch import by_reserve, checked_batch, data_set_layout
from mbca.operations.intake.storing import store_batches
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store.database import INVENTED
from mbca.studies.domains import publish_analyses
from mbca.studies.monitoring import clear_counterfactuals

SEED = 2025
LAST_DAY = date(2025, 10, 27)  # the day before it has 25 hours
PRICE_DAYS = 150
CLEARED_DAYS = 4
BIDS_A_DAY = 450
MFRR_BIDS_A_DAY = 200
GRID_SCALE = 0.7  # tight enough for limits to bind in many hours


def demo_days() -> list[date]:
    return day_range(LAST_DAY - timedelta(days=CLEARED_DAYS - 1), LAST_DAY)


def build_demo(workspace: Workspace) -> list[RunOutcome]:
    """Invent the market and clear its days.

    Running it again finishes what an interrupted one left, and otherwise changes nothing.
    """
    workspace = replace(workspace, settings=Settings())
    with workspace.open(create=True) as store, store.writing():
        if not store.is_invented:
            if store.value("select count(*) from imports"):
                remedy = "The demo needs one of its own: leave out --db, or name a new file."
                raise refuse("this database holds real input", remedy, str(workspace.database))
            workspace.progress("Inventing prices, bids and a grid")
            tables = _invented_market()
            batches = [checked_batch(workspace, f"invented {layout.name}", layout, table) for layout, table in tables]
            store_batches(workspace, store, [part for batch in batches for part in by_reserve(batch)])
            store.set_meta(INVENTED, "yes")
    auctions = [auction for day in demo_days() for auction in in_turn(workspace, day)]
    outcomes = [run_day(workspace, auction, RunRequest(revise=True)) for auction in auctions]
    return [outcome for outcome in outcomes if isinstance(outcome, RunOutcome)]  # the defaults need no approval


def study_demo(workspace: Workspace) -> None:
    """Work out what the efficiency and domain pages show. It is slower than the runs, which need not wait for it."""
    clear_counterfactuals(workspace, demo_days()[0], LAST_DAY)
    for day in demo_days():
        publish_analyses(workspace, day)


def _invented_market() -> list[tuple[Layout, pd.DataFrame]]:
    rng = np.random.default_rng(SEED)
    grid = invented_grid(rng)
    prices, shadow = invented_prices(grid, LAST_DAY - timedelta(days=PRICE_DAYS - 1), LAST_DAY, rng)
    tables = [(PRICES, prices)]
    mfrr_rng = np.random.default_rng(SEED + 1)
    for day in demo_days():
        bids = {Reserve.AFRR: invented_bids(day, HOUR, BIDS_A_DAY, rng)}
        demand = {Reserve.AFRR: invented_demand(day, HOUR)}
        bids[Reserve.MFRR], demand[Reserve.MFRR] = invented_mfrr(day, MFRR_BIDS_A_DAY, mfrr_rng, bids[Reserve.AFRR])
        tables.append((BIDS, with_link_columns(with_reserves(bids))))
        tables.append((DEMAND, with_reserves(demand)))
        tables.append((DOMAIN, grid.domain(_mtu_starts(day, HOUR), HOUR, rng, GRID_SCALE)))
        tables.append((data_set_layout(SHADOW_PRICES), _priced_corridors(grid, day, shadow, rng)))
    return tables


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
