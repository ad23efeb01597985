"""Random small markets are published, revised, withdrawn and reopened, and all that the public can get is searched.

Each is played twice, with other secrets. The public must not be able to tell the two apart.
"""

import os
import re
from contextlib import chdir
from functools import partial
from pathlib import Path
from random import Random
from typing import NamedTuple

import pytest
from lxml import html
from mbca_web.api import ROUTES
from mbca_web.app import create_app

from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from tests.helpers import BID_HEADER, DAY, import_prices, query, write, write_settings
from tests.operations.desk import DEMAND_HEADER, WHOLE_DAY
from tests.operations.world import local

ZONES = ("NO1", "NO2", "SE3")
SECRET = "secret"  # in every provider's name, bid's id, actor's name and note
SEEDS = range(int(os.environ.get("MBCA_TEST_SEEDS", "3")))


class Bid(NamedTuple):
    zone: str
    mw: int
    price: float


def offers(rng, twin):
    """In the twin, what is rejected is other, and each small Norwegian bid is two."""
    prices = iter(rng.sample(range(100_001, 200_000, 10), 30))  # in cents, and unlike any other figure on the site
    bids = []
    for zone in ZONES:
        for _ in range(rng.choice([0, 0, 1, 3, 8])):
            bid = Bid(zone, rng.randint(2, 12), next(prices) / 100)
            is_split = twin and zone.startswith("NO")
            bids += [bid._replace(mw=1), bid._replace(mw=bid.mw - 1)] if is_split else [bid]
        bids.append(Bid(zone, 500 + 99 * twin, 1000 + next(prices) / 100))  # never needed whole
        bids += [Bid(zone, 7 + twin, 5000 + next(prices) / 100 + 3 * twin)] * (1 + twin)  # never needed at all
    return bids


class Market:
    def __init__(self, mbca, monkeypatch, seed, twin):
        self.mbca = mbca
        self.rng = Random(seed)
        self.secret = f"{SECRET}{twin}"
        self.now = local("2026-01-14 07:00")
        on_this_clock = partial(Workspace, clock=lambda: self.now)
        monkeypatch.setattr("mbca.cli.root.Workspace", on_this_clock)
        monkeypatch.setenv("MBCA_ACTOR", self.secret)
        write_settings(f"[market]\nzones = {list(ZONES)}\n[solver]\ngap = 0\n")
        import_prices(mbca, {day: {"NO1": 40, "NO2": 43, "SE3": 38} for day in ("2026-01-13", "2026-01-14")})
        self.bids = offers(self.rng, twin)
        rows = [
            f"{self.secret}-{n},{self.secret} {n % (2 + twin)},{bid.zone},up,{WHOLE_DAY},{bid.mw},0,{bid.price:.2f},,\n"
            for n, bid in enumerate(self.bids)
        ]
        mbca("import", "bids", write("bids.csv", BID_HEADER + "".join(rows)), "--note", self.secret)
        borders = "NO1,NO2", "NO2,NO1", "NO1,SE3", "SE3,NO1"
        rows = [f"{border},{WHOLE_DAY},{self.rng.choice([0, 50, 400])}\n" for border in borders]
        mbca("import", "capacity", write("ntc.csv", "from_zone,to_zone,start,end,capacity_mw\n" + "".join(rows)))
        self.site = create_app(on_this_clock(Path("mbca.db").resolve(), read_settings(Path("mbca.toml")))).test_client()

    def act(self, *command):
        self.mbca(*command, "--day", DAY, "--reason", "A public reason", "--note", self.secret)

    def publish(self):
        rows = "".join(f"{zone},up,{WHOLE_DAY},{self.rng.randint(1, 60)}\n" for zone in ZONES)
        self.mbca("import", "demand", write("demand.csv", DEMAND_HEADER + rows), "--replace")
        self.now += 3600
        self.act("run", "--revise")

    def steps(self):
        """Yields after each, with whether results must be hidden."""
        self.publish()
        yield False
        if self.rng.random() < 0.5:
            self.publish()
        self.act("day", "withdraw")
        if self.rng.random() < 0.7:
            self.act("day", "gate", "--close-at", "10:00" if self.now > local("2026-01-14 08:30") else "09:00")
            yield True
        else:
            yield False
        self.publish()
        self.mbca("day", "note", "--day", DAY, "--text", self.secret)
        self.now = local("2026-01-14 13:00")
        import_prices(self.mbca, {DAY: {"NO1": 40, "NO2": 45, "SE3": 38}})
        self.mbca("monitor", "--from", DAY, "--to", DAY)
        yield False

    def public(self):
        """By address: every route and page in each revision, and every download that a page links to."""
        rules = self.site.application.url_map.iter_rules()
        paths = {rule.rule for rule in rules if not rule.arguments and "plotly" not in rule.rule}
        paths |= {f"/api/v1/{name}" for name in ROUTES}
        revisions = ["", *(f"&revision={number}" for (number,) in query("select revision from runs"))]
        addresses = [f"{path}?day={DAY}{revision}" for path in sorted(paths) for revision in revisions]
        addresses += [f"/merit-order?day={DAY}&zone={zone}{revisions[-1]}" for zone in ZONES]
        addresses += [f"/api/v1/{name}?from={DAY}&to={DAY}&format=csv" for name in ROUTES]
        found = {address: self.site.get(address, follow_redirects=True).text for address in addresses}
        pages = [html.fromstring(text) for text in found.values() if text.lower().startswith("<!doctype")]
        downloads = {link for page in pages for link in page.xpath("//a[contains(@href, 'format=csv')]/@href")}
        return found | {address: self.site.get(address).text for address in sorted(downloads)}

    def secret_prices(self, is_hidden):
        """All but the zones' prices, and those of bids that were accepted outside Norway."""
        public = {price for (price,) in query("select price_eur_per_mw_h from run_prices")}
        sql = "select price_eur_per_mw_h from bids where zone = 'SE3' and bid_id in (select bid_id from run_accepted)"
        public |= {price for (price,) in query(sql)}
        prices = {f"{bid.price:.2f}" for bid in self.bids}
        return prices if is_hidden else prices - {f"{price:.2f}" for price in public}


def play(mbca, monkeypatch, seed, twin):
    Path(f"{twin}").mkdir()
    seen = []
    with chdir(f"{twin}"):
        market = Market(mbca, monkeypatch, seed, twin)
        for is_hidden in market.steps():
            public = market.public()
            secret_prices = market.secret_prices(is_hidden)
            for address, text in public.items():
                figures = set(re.findall(r"[\d.]+", text + re.sub(r"(?<=\d),(?=\d{3}\b)", "", text)))
                assert not figures & secret_prices, address
                assert SECRET not in text.lower(), address
            prices_shown = any(f"{bid.price:.2f}" in "".join(public.values()) for bid in market.bids)
            assert prices_shown != is_hidden
            seen.append(public)
    return seen


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 0)) for seed in SEEDS])
def test_nothing_public_holds_or_depends_on_a_secret(mbca, monkeypatch, seed):
    one, twin = (play(mbca, monkeypatch, seed, twin) for twin in (0, 1))
    for public, twins_public in zip(one, twin, strict=True):
        assert sum("format=csv" in address for address in public) > len(ROUTES)
        assert public.keys() == twins_public.keys()
        for address, text in public.items():
            assert text == twins_public[address], address
