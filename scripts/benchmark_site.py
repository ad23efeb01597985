"""Time a day's pages with 92 days of prices and with a long history, and load the site while a run is published.

It also times /healthz while twelve readers ask for the longest period.

    python scripts/benchmark_site.py [PRICE_FILE...]

Without files the history is eleven invented years. The files must cover 2025-07-25 to 2025-10-24.
All traffic is on loopback.
"""

import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
from mbca_web.parameters import MAX_RANGE_DAYS

from mbca.formats.read_context import ReadContext
from mbca.formats.source import load
from mbca.invented.grid import NORDIC, invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.auction_key import AuctionKey
from mbca.market.days import HOUR, day_end, day_of, day_start
from mbca.market.tables import BIDS, DEMAND, DOMAIN, PRICES, joined
from mbca.operations.daily_run.by_hand import run_day
from mbca.operations.intake.batch import checked_batch, read_batch
from mbca.operations.intake.storing import store_batches
from mbca.operations.workspace import Workspace
from mbca.studies.demo import invented_case

DAY = date(2025, 10, 23)
NEXT_DAY = date(2025, 10, 24)
PAGES = [
    f"/{page}?day={DAY}" for page in ("overview", "markups", "allocations", "prices", "merit-order", "api/v1/values")
]
READERS = 20
REPEATS = 101
MOST_REQUESTS = 500
LONG_READERS = 12
LONG_REQUESTS_EACH = 4


@dataclass(frozen=True)
class Site:
    """A running site, with its database and the prices in it."""

    client: httpx.Client
    database: Path
    prices: pd.DataFrame

    @property
    def oldest_day(self) -> date:
        return day_of(self.prices["start"].min())

    @property
    def newest_day(self) -> date:
        return day_of(self.prices["start"].max())


def build(database: Path, prices: pd.DataFrame) -> None:
    """Make a database with these prices, two days' input, and the first day's run."""
    workspace = Workspace(database)
    tables = [(PRICES, prices)]
    for day in (DAY, NEXT_DAY):
        case = invented_case(day, 1, 1, HOUR)
        tables += [(layout, case[layout.name]) for layout in (BIDS, DEMAND, DOMAIN)]
    with workspace.open(create=True) as store:
        batches = [checked_batch(workspace, "benchmark", layout, table) for layout, table in tables]
        store_batches(workspace, store, batches)
    run_day(workspace, AuctionKey(DAY))


@contextmanager
def served(database: Path) -> Iterator[httpx.Client]:
    command = [sys.executable, "-m", "mbca", "--db", str(database), "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        try:
            _, address, *_ = server.stderr.readline().split()
            with httpx.Client(base_url=address, timeout=120, trust_env=False, follow_redirects=True) as client:
                threading.Thread(target=server.stderr.read, daemon=True).start()
                yield client
        finally:
            server.terminate()


def seconds(client: httpx.Client, page: str) -> float:
    """With the redirect to the address that names the revision."""
    answer = client.get(page).raise_for_status()
    return sum(each.elapsed.total_seconds() for each in [*answer.history, answer])


def prices_of(prices: pd.DataFrame, day: date) -> pd.DataFrame:
    return prices[prices["start"].between(day_start(day), day_end(day) - 1)]


def first_page_after_an_import(site: Site, day: date) -> float:
    """The seconds that a page takes once this day's prices have been imported again."""
    prices = prices_of(site.prices, day)
    workspace = Workspace(site.database)
    with workspace.open() as store:
        store_batches(workspace, store, [checked_batch(workspace, "benchmark", PRICES, prices)])
    return seconds(site.client, PAGES[0])


def compare(name: str, pairs: list[tuple[float, float]]) -> None:
    """Print the median times with the short history and with the long one, and their ratio."""
    short_s, long_s = np.median(pairs, axis=0)
    print(f"{name:<32}{short_s * 1000:>7.0f} ms{long_s * 1000:>7.0f} ms{long_s / short_s:>7.2f}")


def read_during_a_run(client: httpx.Client, database: Path) -> None:
    command = [sys.executable, "-m", "mbca", "--db", str(database), "run", "--day", str(NEXT_DAY)]
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run,
        ThreadPoolExecutor(READERS) as pool,
    ):

        def read(reader: int) -> list[int]:
            statuses: list[int] = []
            while run.poll() is None and len(statuses) < MOST_REQUESTS:
                page = PAGES[(reader + len(statuses)) % len(PAGES)]
                statuses.append(client.get(page).status_code)
            return [*statuses, client.get(f"/api/v1/prices?day={NEXT_DAY}").status_code]

        answers = Counter(status for statuses in pool.map(read, range(READERS)) for status in statuses)
    print(f"{READERS} readers got the statuses {dict(answers)} during a run that exited {run.returncode}")


def health_under_load(site: Site) -> None:
    """No two requests are for the same period, and the first ones find no daily sums yet."""
    idle_s = [seconds(site.client, "/healthz") for _ in range(REPEATS)]

    def read(reader: int) -> list[float]:
        waits_s = []
        for turn in range(LONG_REQUESTS_EACH):
            last = site.newest_day - timedelta(days=reader * LONG_REQUESTS_EACH + turn)
            path = "/api/v1/monitoring" if (reader + turn) % 2 else "/efficiency"
            waits_s.append(seconds(site.client, f"{path}?from={last - timedelta(days=MAX_RANGE_DAYS - 1)}&to={last}"))
        return waits_s

    loaded_s = []
    with ThreadPoolExecutor(LONG_READERS) as pool:
        readers = [pool.submit(read, reader) for reader in range(LONG_READERS)]
        while not all(reader.done() for reader in readers):
            loaded_s.append(seconds(site.client, "/healthz"))
            time.sleep(0.05)
    longest_s = [wait_s for reader in readers for wait_s in reader.result()]
    alone_s = read(0)
    for name, times_s in {
        "/healthz, idle": idle_s,
        f"/healthz, beside {LONG_READERS} readers": loaded_s,
        "the longest period, among them": longest_s,
        "the longest period, alone": alone_s,
    }.items():
        median, high, most = 1000 * np.quantile(times_s, [0.5, 0.95, 1])
        print(f"{name:<32}median {median:.0f} ms, 95% {high:.0f} ms, most {most:.0f} ms, of {len(times_s)}")


def price_history(files: list[str]) -> pd.DataFrame:
    """The prices in the files, or invented ones if there are none."""
    if files:
        return joined(read_batch(PRICES.name, load(Path(file)), ReadContext(NORDIC)).table for file in files)
    rng = np.random.default_rng(0)
    prices, _ = invented_prices(invented_grid(rng), date(2015, 1, 1), NEXT_DAY, rng)
    return prices


def compare_pages(short: Site, long: Site) -> None:
    """Ask the two sites in turn, so that a busy machine slows both alike."""
    compare("the first page of all", [(seconds(short.client, PAGES[0]), seconds(long.client, PAGES[0]))])
    for page in PAGES:
        compare(page, [(seconds(short.client, page), seconds(long.client, page)) for _ in range(REPEATS)])


def compare_after_imports(short: Site, long: Site) -> None:
    pairs = [
        (first_page_after_an_import(short, short.newest_day), first_page_after_an_import(long, long.newest_day))
        for _ in range(REPEATS)
    ]
    compare("after importing the newest day", pairs)
    after_oldest_s = first_page_after_an_import(long, long.oldest_day)
    print(f"After importing the oldest day again, one page takes {after_oldest_s:.1f} s")


def main() -> None:
    history = price_history(sys.argv[1:])
    recent = history[history["start"].between(day_start(NEXT_DAY - timedelta(days=91)), day_end(NEXT_DAY) - 1)]
    with tempfile.TemporaryDirectory() as scratch:
        short_database = Path(scratch, "short.db")
        long_database = Path(scratch, "long.db")
        build(short_database, recent)
        build(long_database, history)
        with served(short_database) as short_client, served(long_database) as long_client:
            short = Site(short_client, short_database, recent)
            long = Site(long_client, long_database, history)
            health_under_load(long)
            compare_pages(short, long)
            compare_after_imports(short, long)
            read_during_a_run(long.client, long.database)


if __name__ == "__main__":
    main()
