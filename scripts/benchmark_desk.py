"""The last ten seconds before the gate, against a real `mbca desk`. All bids are invented.

python scripts/benchmark_desk.py rush --seeds 1 2 3    # how long the answers take, and whether each counts rightly
python scripts/benchmark_desk.py kills --seeds 1       # whether every receipt is honoured when the desk is killed
"""

import argparse
import random
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from mbca.formats.tabular.to_text import csv_text
from mbca.invented.bids import invented_bids, invented_demand
from mbca.invented.grid import invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.auction_key import AuctionKey
from mbca.market.days import HOUR, NO_END, day_start
from mbca.market.tables import BIDS, DEMAND, DOMAIN, PRICES, PROVIDERS, UP_AND_DOWN, Layout, joined
from mbca.operations.access import accounts, credentials
from mbca.operations.access.accounts import UserRole
from mbca.operations.access.reach import Reach
from mbca.operations.day import actions
from mbca.operations.day.door import Intent
from mbca.operations.intake import desk_queue
from mbca.operations.intake.batch import checked_batch
from mbca.operations.intake.storing import store_batches
from mbca.operations.workspace import Workspace
from mbca.publication.desk.morning import current_state
from mbca.publication.desk.own import held_bids
from mbca.review.habit import HABIT_DAYS
from mbca.studies.demo import invented_case

PROVIDER_COUNT = 60
BID_COUNT = 500
RUSH_S = 10
LATE_COUNT = 10
_MBCA = [sys.executable, "-m", "mbca"]
_NAMES = [f"P{number:02}" for number in range(PROVIDER_COUNT)]


@dataclass(frozen=True)
class Market:
    workspace: Workspace
    solved_day: date
    auction: AuctionKey  # that the providers bid for
    tokens: dict[str, str]


def _store(workspace: Workspace, tables: list[tuple[Layout, pd.DataFrame]]) -> None:
    with workspace.open(create=True) as store:
        store_batches(
            workspace, store, [checked_batch(workspace, layout.name, layout, table) for layout, table in tables]
        )


def build_market() -> Market:
    """A full-sized day to solve, and two weeks of each provider's bids, which its habit is read from."""
    workspace = Workspace(Path("mbca.db"))
    today = workspace.today()
    solved_day = today + timedelta(days=1)
    day = today + timedelta(days=2)
    rng = np.random.default_rng(0)
    prices, _ = invented_prices(invented_grid(rng), today - timedelta(days=99), today, rng)
    case = invented_case(solved_day, 1, 1, HOUR)
    solved = [(layout, case[layout.name]) for layout in (BIDS, DEMAND, DOMAIN)]
    _store(workspace, [(PRICES, prices), *solved, (DEMAND, invented_demand(day, HOUR))])
    for days_back in range(HABIT_DAYS - 1):
        bids = invented_bids(today - timedelta(days=days_back), HOUR, BID_COUNT, rng)
        _store(workspace, [(BIDS, joined(bids.assign(bsp=name, bid_id=name + bids["bid_id"]) for name in _NAMES))])
    contracts = [
        (name, zone, direction, day_start(day), NO_END, 9999, "", "", False)
        for name in _NAMES
        for zone in workspace.settings.market.zones
        for direction in UP_AND_DOWN
    ]
    _store(workspace, [(PROVIDERS, PROVIDERS.table(contracts))])
    accounts.add_user(workspace, "operator", UserRole.OPERATOR)
    for name in _NAMES:
        accounts.add_user(workspace, name, UserRole.PROVIDER, [name])
    tokens = {name: credentials.new_token(workspace, name) for name in _NAMES}
    return Market(workspace, solved_day, AuctionKey(day), tokens)


@contextmanager
def running_desk(port: int = 0) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    log = Path("desk.log")
    with log.open("wb") as file, subprocess.Popen([*_MBCA, "desk", "--port", str(port)], stderr=file) as process:
        try:
            while not (found := re.search(r"Serving (\S+)/ ", log.read_text())):
                if process.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.05)
            yield found[1], process
        finally:
            process.terminate()


def bid_file(market: Market, mark: str, rng: np.random.Generator) -> bytes:
    """Every id starts with the mark, so what is held tells which file it came from."""
    bids = invented_bids(market.auction.day, HOUR, BID_COUNT, rng)
    return csv_text(bids.assign(bsp="", bid_id=f"{mark}-" + bids["bid_id"])).encode()


def held_mark(market: Market, name: str) -> str | None:
    """It fails if the bids are of two files, or are not all of one."""
    held = held_bids(market.workspace, market.auction, [Reach.whole(name)])
    if held.empty:
        return None
    (mark,) = {bid_id.partition("-")[0] for bid_id in held["bid_id"]}
    assert held["bid_id"].nunique() >= BID_COUNT
    return str(mark)


def put(client: httpx.Client, market: Market, name: str, content: bytes) -> httpx.Response:
    headers = {"Authorization": f"Bearer {market.tokens[name]}"}
    return client.put("/api/v1/bids", params={"day": str(market.auction.day)}, content=content, headers=headers)


def _post_form(browser: httpx.Client, address: str) -> httpx.Response:
    found = re.search(r'name="csrf_token"[^>]* value="([^"]+)"', browser.get(address).text)
    return browser.post(address, data={"csrf_token": found[1] if found else ""})


def operate(market: Market, address: str, by_command: bool, stop: threading.Event) -> None:
    """Keep a solve running, and the morning's page open, as a browser renews it."""
    command = [*_MBCA, "run", "--day", str(market.solved_day), "--preview", "--gap", "0"]
    with httpx.Client(base_url=address, timeout=60, trust_env=False) as browser:
        _post_form(browser, credentials.new_link(market.workspace, "operator", address=address))
        solving = (
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) if by_command else None
        )
        progress = "" if solving else _post_form(browser, f"/solve/preview?day={market.solved_day}").headers["location"]
        while not stop.wait(5):
            browser.get("/", params={"day": str(market.auction.day)}).raise_for_status()
        is_running = solving.poll() is None if solving else "Running" in browser.get(progress).text
        if solving:
            solving.kill()
            solving.wait()
        assert is_running, "the solve ended before the rush did"


def rush(market: Market, seed: int, by_command: bool) -> list[float]:
    """The seconds until each answer to a submission in time."""
    rng = np.random.default_rng(seed)
    plan = [(name, "timely", -rng.uniform(0.05, RUSH_S)) for name in _NAMES]
    plan += [(name, "late", rng.uniform(0.001, 1)) for name in _NAMES[:LATE_COUNT]]
    files = [bid_file(market, mark, rng) for _, mark, _ in plan]
    stop = threading.Event()
    Path("mbca.toml").write_text("[solver]\ngap = 0\n")  # so that the solve outlasts the rush
    with (
        running_desk() as (address, _),
        httpx.Client(base_url=address, timeout=60, trust_env=False) as client,
        ThreadPoolExecutor(len(plan) + 1) as pool,
    ):
        gate = int(time.time()) + 2 * RUSH_S
        seen = current_state(market.workspace, market.auction).seen
        actions.move_gate(market.workspace, Intent(market.auction, seen, "A benchmark"), gate)
        operator = pool.submit(operate, market, address, by_command, stop)

        def send(name: str, content: bytes, offset_s: float) -> tuple[int, float]:
            time.sleep(gate + offset_s - time.time())
            sent = time.time()
            return put(client, market, name, content).status_code, time.time() - sent

        sendings = [
            pool.submit(send, name, file, offset_s) for (name, _, offset_s), file in zip(plan, files, strict=True)
        ]
        answers = [each.result() for each in sendings]
        stop.set()
        operator.result()
    seconds = [each for _, each in answers[:PROVIDER_COUNT]]
    accepted = sum(status == 200 for status, _ in answers[:PROVIDER_COUNT])
    refused = sum(status == 409 for status, _ in answers[PROVIDER_COUNT:])
    counted = sum(held_mark(market, name) == "timely" for name in _NAMES)
    print(
        f"seed {seed}: {accepted} of {PROVIDER_COUNT} in time accepted, and {counted} held; "
        f"{refused} of {LATE_COUNT} late refused; {_spread(seconds)}"
    )
    return seconds


def _spread(seconds: list[float]) -> str:
    return "median {:.2f} s, 95th percentile {:.2f} s, worst {:.2f} s".format(*np.percentile(seconds, [50, 95, 100]))


def kills(market: Market, seed: int, rounds: int) -> int:
    """Returns how many receipts were not honoured. After a kill, a provider holds its last receipt's bids.

    If it then had a file on its way, it may hold that one instead.
    """
    rng = np.random.default_rng(seed)
    chance = random.Random(seed)
    receipts = broken = unanswered_but_held = 0
    held: dict[str, str | None] = dict.fromkeys(_NAMES[:6])
    template = bid_file(market, "MARK", rng)

    def send_until_killed(client: httpx.Client, name: str, round_number: int) -> tuple[list[str], str]:
        """The marks that got a receipt, and the one that did not."""
        answered: list[str] = []
        while True:
            mark = f"r{round_number}n{len(answered)}"
            try:
                put(client, market, name, template.replace(b"MARK", mark.encode())).raise_for_status()
            except httpx.TransportError:
                return answered, mark
            answered.append(mark)

    for round_number in range(rounds):
        with (
            running_desk() as (address, process),
            httpx.Client(base_url=address, timeout=60, trust_env=False) as client,
            ThreadPoolExecutor(len(held)) as pool,
        ):
            sendings = {name: pool.submit(send_until_killed, client, name, round_number) for name in held}
            time.sleep(chance.uniform(0.05, 3))
            process.kill()
        with running_desk():
            while desk_queue.waiting(market.workspace):
                time.sleep(0.1)
        for name, sending in sendings.items():
            answered, unanswered = sending.result()
            promised = answered[-1] if answered else held[name]
            held[name] = held_mark(market, name)
            receipts += len(answered)
            broken += held[name] not in (promised, unanswered)
            unanswered_but_held += held[name] == unanswered
    print(
        f"seed {seed}: {rounds} kills, {receipts} receipts, {broken} not honoured; "
        f"{unanswered_but_held} files that got no answer were on disk, and were taken in"
    )
    return broken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmark", choices=["rush", "kills"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--by-command", action="store_true", help="solve with `mbca run`, at the desk's own priority")
    parser.add_argument("--kills", type=int, default=30)
    arguments = parser.parse_args()
    seconds = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("built").mkdir()
        with chdir("built"):
            market = build_market()
        for seed in arguments.seeds:
            with chdir(shutil.copytree("built", str(seed))):
                if arguments.benchmark == "rush":
                    seconds += rush(market, seed, arguments.by_command)
                elif kills(market, seed, arguments.kills):
                    sys.exit(1)
            with suppress(OSError):
                shutil.rmtree(str(seed))
    if seconds:
        print(f"In all: {_spread(seconds)}")


if __name__ == "__main__":
    main()
