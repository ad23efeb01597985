"""A seeded, invented market in a database of its own."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mbca.invented.bids import invented_bids, invented_demand
from mbca.invented.grid import invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.days import HOUR, day_end, day_range, day_start
from mbca.market.errors import refuse
from mbca.market.settings import Settings
from mbca.market.tables import BIDS, DEMAND, DOMAIN, PRICES, Layout
from mbca.service.daily_run import Publication, run_day
from mbca.service.importing import checked_batch, store_batches
from mbca.service.monitoring import clear_counterfactuals
from mbca.service.workspace import Workspace
from mbca.store.database import INVENTED

SEED = 2025
LAST_DAY = date(2025, 10, 27)  # the day before it has 25 hours
PRICE_DAYS = 150
CLEARED_DAYS = 4
BIDS_A_DAY = 450
GRID_SCALE = 0.7  # tight enough for limits to bind in many hours


def demo_days() -> list[date]:
    return day_range(LAST_DAY - timedelta(days=CLEARED_DAYS - 1), LAST_DAY)


def build_demo(workspace: Workspace) -> list[Publication]:
    """Running it again finishes what an interrupted one left, and otherwise changes nothing."""
    workspace = replace(workspace, settings=Settings())
    with workspace.open(create=True) as store, store.writing():
        if not store.is_invented:
            if store.value("select count(*) from imports"):
                remedy = "The demo needs one of its own: leave out --db, or name a new file."
                raise refuse("this database holds real input", remedy, str(workspace.database))
            workspace.progress("Inventing prices, bids and a grid")
            store_batches(
                workspace,
                store,
                [
                    checked_batch(workspace, f"invented {layout.name}", layout, table)
                    for layout, table in _invented_market()
                ],
            )
            store.set_meta(INVENTED, "yes")
    published = [run_day(workspace, day, revise=True) for day in demo_days()]
    clear_counterfactuals(workspace, demo_days()[0], LAST_DAY)
    return published


def _invented_market() -> list[tuple[Layout, pd.DataFrame]]:
    rng = np.random.default_rng(SEED)
    grid = invented_grid(rng)
    prices, _ = invented_prices(grid, LAST_DAY - timedelta(days=PRICE_DAYS - 1), LAST_DAY, rng)
    tables = [(PRICES, prices)]
    for day in demo_days():
        tables.append((BIDS, invented_bids(day, HOUR, BIDS_A_DAY, rng)))
        tables.append((DEMAND, invented_demand(day, HOUR)))
        tables.append((DOMAIN, grid.domain(np.arange(day_start(day), day_end(day), HOUR), HOUR, rng, GRID_SCALE)))
    return tables
