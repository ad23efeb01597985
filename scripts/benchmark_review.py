"""Time the review of a day of 2,000 invented bids, with five providers' input wrong, after four ordinary days.

python scripts/benchmark_review.py [SEED]...
"""

import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.invented.grid import invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.auction_key import AuctionKey
from mbca.market.days import HOUR
from mbca.market.tables import BIDS, DEMAND, DOMAIN, PRICES, Layout
from mbca.operations.daily_run.by_hand import run_day
from mbca.operations.daily_run.clearing import clear_day
from mbca.operations.daily_run.posing import Leeway, pose
from mbca.operations.daily_run.reviewing import reviewed
from mbca.operations.day.state import state_of
from mbca.operations.intake.batch import checked_batch
from mbca.operations.intake.storing import store_batches
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.settings.sections import NO_FALLBACKS
from mbca.studies.demo import invented_case

MONDAY = date(2025, 6, 9)
FRIDAY = MONDAY + timedelta(days=4)


def keep(workspace: Workspace, layout: Layout, table: pd.DataFrame) -> None:
    with workspace.open(create=True) as store:
        store_batches(workspace, store, [checked_batch(workspace, f"invented {layout.name}", layout, table)])


def with_errors(bids: pd.DataFrame) -> pd.DataFrame:
    """Of three kinds, so that they are not joined as one and each needs an estimate."""
    providers = bids["bsp"].value_counts().index
    is_cheap = bids["bsp"].isin(providers[:2])
    is_large = bids["bsp"].isin(providers[2:4])
    wrong: pd.DataFrame = bids.assign(
        price_eur_per_mw_h=bids["price_eur_per_mw_h"].mask(is_cheap, (bids["price_eur_per_mw_h"] / 100).round(2)),
        quantity_mw=bids["quantity_mw"].mask(is_large, bids["quantity_mw"] * 10),
    )
    return wrong.drop(bids.index[bids["bsp"] == providers[4]])


def time_review(folder: Path, seed: int) -> str:
    workspace = Workspace(folder / "mbca.db", Settings().with_solver(gap=0.02))
    rng = np.random.default_rng(seed)
    keep(workspace, PRICES, invented_prices(invented_grid(rng), MONDAY - timedelta(days=100), FRIDAY, rng)[0])
    for day in (MONDAY + timedelta(days=number) for number in range(5)):
        tables = invented_case(day, seed * 10 + day.weekday(), 1, HOUR)
        if day == FRIDAY:
            tables[BIDS.name] = with_errors(tables[BIDS.name])
        for layout in (BIDS, DEMAND, DOMAIN):
            keep(workspace, layout, tables[layout.name])
        if day < FRIDAY:
            run_day(workspace, AuctionKey(day))
    with workspace.open() as store:
        posed = pose(workspace, store, state_of(workspace, store, AuctionKey(FRIDAY)), Leeway(NO_FALLBACKS))
        cleared = clear_day(workspace, posed)
        seconds = []
        for _ in range(2):
            began = time.perf_counter()
            findings = reviewed(workspace, store, cleared).review.findings
            seconds.append(time.perf_counter() - began)
    first_s, later_s = seconds
    each_s = (first_s - later_s) / 4
    return f"{later_s:.1f} s, and {each_s:.1f} s for each run that is read for the first time; {len(findings)} findings"


if __name__ == "__main__":
    for given in sys.argv[1:] or ["1"]:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"Seed {given}: {time_review(Path(scratch), int(given))}", flush=True)
