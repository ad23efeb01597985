"""Time a day's pages with 90 days of prices and with a long history, and load the site while a run is published.

    python scripts/benchmark_site.py [PRICE_FILE...]

Without files the history is eleven invented years. The files must cover 2025-07-27 to 2025-10-24.
All traffic is on loopback.
"""

import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.source import load
from mbca.invented.grid import NORDIC, invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.days import HOUR, day_end, day_of, day_start
from mbca.market.tables import BIDS, DEMAND, DOMAIN, PRICES, joined
from mbca.operations.daily_run import run_day
from mbca.operations.importing import checked_batch, read_batch, store_batches
from mbca.operations.workspace import Workspace
from mbca.studies.demo import invented_case

DAY, NEXT_DAY = date(2025, 10, 23), date(2025, 10, 24)
PAGES = [
    f"/{page}?day={DAY}" for page in ("overview", "markups", "allocations", "prices", "merit-order", "api/v1/values")
]
READERS, REPEATS, MOST_REQUESTS = 20, 101, 500


def build(database: Path, prices: pd.DataFrame) -> None:
    workspace, tables = Workspace(database), [(PRICES, prices)]
    for day in (DAY, NEXT_DAY):
        case = invented_case(day, 1, 1, HOUR)
        tables += [(layout, case[layout.name]) for layout in (BIDS, DEMAND, DOMAIN)]
    with workspace.open(create=True) as store:
        store_batches(workspace, store, [checked_batch(workspace, "benchmark", *part) for part in tables])
    run_day(workspace, DAY)


@contextmanager
def served(database: Path) -> Iterator[httpx.Client]:
    command = [sys.executable, "-m", "mbca", "--db", str(database), "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        try:
            with httpx.Client(base_url=server.stderr.readline().split()[1], timeout=120, trust_env=False) as client:
                threading.Thread(target=server.stderr.read, daemon=True).start()
                yield client
        finally:
            server.terminate()


def seconds(client: httpx.Client, page: str) -> float:
    return client.get(page).raise_for_status().elapsed.total_seconds()


def prices_of(prices: pd.DataFrame, day: date) -> pd.DataFrame:
    return prices[prices["start"].between(day_start(day), day_end(day) - 1)]


def first_page_after_an_import(client: httpx.Client, database: Path, prices: pd.DataFrame) -> float:
    workspace = Workspace(database)
    with workspace.open() as store:
        store_batches(workspace, store, [checked_batch(workspace, "benchmark", PRICES, prices)])
    return seconds(client, PAGES[0])


def compare(name: str, pairs: list[tuple[float, float]]) -> None:
    a, b = np.median(pairs, axis=0)
    print(f"{name:<32}{a * 1000:>7.0f} ms{b * 1000:>7.0f} ms{b / a:>7.2f}")


def read_during_a_run(client: httpx.Client, database: Path) -> None:
    command = [sys.executable, "-m", "mbca", "--db", str(database), "run", "--day", str(NEXT_DAY)]
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run,
        ThreadPoolExecutor(READERS) as pool,
    ):

        def read(reader: int) -> list[int]:
            statuses: list[int] = []
            while run.poll() is None and len(statuses) < MOST_REQUESTS:
                statuses.append(client.get(PAGES[(reader + len(statuses)) % len(PAGES)]).status_code)
            return [*statuses, client.get(f"/api/v1/prices?day={NEXT_DAY}").status_code]

        answers = Counter(status for statuses in pool.map(read, range(READERS)) for status in statuses)
    print(f"{READERS} readers got the statuses {dict(answers)} during a run that exited {run.returncode}")


if __name__ == "__main__":
    if sys.argv[1:]:
        history = joined(read_batch(PRICES.name, load(Path(file)), ReadContext(NORDIC)).table for file in sys.argv[1:])
    else:
        rng = np.random.default_rng(0)
        history = invented_prices(invented_grid(rng), date(2015, 1, 1), NEXT_DAY, rng)[0]
    recent = history[history["start"].between(day_start(NEXT_DAY - timedelta(days=89)), day_end(NEXT_DAY) - 1)]
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short.db"), Path(scratch, "long.db")
        build(short, recent)
        build(long, history)
        with served(short) as few, served(long) as many:
            # In turn, so that a busy machine slows both alike.
            compare("the first page of all", [(seconds(few, PAGES[0]), seconds(many, PAGES[0]))])
            for path in PAGES:
                compare(path, [(seconds(few, path), seconds(many, path)) for _ in range(REPEATS)])
            newest = [prices_of(prices, day_of(prices["start"].max())) for prices in (recent, history)]
            after = first_page_after_an_import
            pairs = [(after(few, short, newest[0]), after(many, long, newest[1])) for _ in range(REPEATS)]
            compare("after importing the newest day", pairs)
            oldest = prices_of(history, day_of(history["start"].min()))
            print(f"After importing the oldest day again, one page takes {after(many, long, oldest):.1f} s")
            read_during_a_run(many, long)
