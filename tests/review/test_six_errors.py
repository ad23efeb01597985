"""A duty operator's morning in the drifting market, after four ordinary days, with one error in its input."""

from contextlib import chdir
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.own.settings_file import read_settings
from mbca.formats.tabular.to_text import csv_text
from mbca.invented.grid import invented_grid
from mbca.invented.prices import invented_prices
from mbca.market.days import HOUR, day_end, day_start
from mbca.operations.scheduler.duties import Duties
from mbca.operations.workspace import Workspace
from tests.helpers import Cli, query, write
from tests.operations.world import local
from tests.review.drifting import ZONES, DriftingMarket
from tests.visitor import public_site

EARLIER = [date(2025, 6, day) for day in (10, 11, 12, 13)]
DAY = date(2025, 6, 17)
MARKET = DriftingMarket(5, EARLIER[0], 10)
GRID = invented_grid(np.random.default_rng(5))
SETTINGS = "[solver]\ngap = 0.01\nworkers = 1\n[scheduler]\nfetch_capacity = false\nbackups_kept = 0\n[publication]\ntransparency = false\n"


def input_of(day):
    starts = np.arange(day_start(day), day_end(day), HOUR)
    domain = GRID.domain(starts, HOUR, np.random.default_rng(day.day))
    return {"bids": MARKET.bids(day, dict.fromkeys(ZONES, 40)), "demand": MARKET.demand(day), "capacity": domain}


def store(mbca, kind, table, *options):
    text = csv_text(in_jao_layout(table) if kind == "capacity" else table)
    mbca("import", kind, write(f"{kind}.csv", text), *options)


@pytest.fixture(scope="module")
def prices():
    return invented_prices(GRID, DAY - timedelta(110), DAY - timedelta(1), np.random.default_rng(5))[0]


@pytest.fixture(scope="module")
def earlier_database(tmp_path_factory, prices):
    mbca = Cli()
    with chdir(tmp_path_factory.mktemp("week")):
        write("mbca.toml", SETTINGS)
        store(mbca, "prices", prices)
        for day in EARLIER:
            for kind, table in input_of(day).items():
                store(mbca, kind, table)
            mbca("run", "--day", day)
        return Path("mbca.db").read_bytes()


class Morning:
    def __init__(self, mbca, monkeypatch):
        self.mbca = mbca
        self.input = input_of(DAY)
        self.set_clock("06:00")
        monkeypatch.delenv("ENTSOE_TOKEN", raising=False)
        monkeypatch.setattr("mbca.cli.root.Workspace", partial(Workspace, clock=lambda: self.now))
        self.workspace = Workspace(Path("mbca.db"), read_settings(Path("mbca.toml")), clock=lambda: self.now)

    def set_clock(self, time):
        self.now = local(f"2025-06-16 {time}")

    def store(self, **changed):
        for kind, table in (self.input | changed).items():
            store(self.mbca, kind, table)

    def poll(self, time):
        self.set_clock(time)
        Duties(self.workspace, lambda *_: None).everything()

    def findings(self):
        return self.mbca.table("day", "review", "--day", DAY)

    def show(self):
        return self.mbca("day", "show", "--day", DAY).stdout

    @property
    def is_published(self):
        return bool(query(f"select 1 from runs where day = '{DAY}'"))

    def provider(self, rank):
        return self.input["bids"].groupby("bsp")["quantity_mw"].sum().nlargest(rank).index[-1]

    def with_prices_times_100(self):
        bids = self.input["bids"]
        price = bids["price_eur_per_mw_h"]
        return bids.assign(
            price_eur_per_mw_h=price.mask(bids["bsp"] == self.provider(1), (100 * price).clip(upper=9999).round())
        )

    def only_finding(self):
        self.poll("07:35")
        assert not self.is_published
        (finding,) = self.findings().itertuples()
        return finding


@pytest.fixture
def morning(mbca, monkeypatch, earlier_database):
    write("mbca.db", earlier_database)
    write("mbca.toml", SETTINGS)
    return Morning(mbca, monkeypatch)


def test_an_ordinary_day_is_published_at_the_gate(morning):
    morning.store()
    assert morning.findings().empty
    morning.poll("07:31")
    assert morning.is_published
    first, second, *_ = morning.show().splitlines()
    assert first.startswith("2025-06-17, revision 1. The TSOs pay EUR")
    assert "by the last 4 weekdays" in first
    assert second == "The review has no finding."
    assert not query("select message from events where kind in ('approval', 'not-reviewed', 'missed')")


def test_one_providers_prices_times_100(morning):
    morning.store(bids=morning.with_prices_times_100())
    finding = morning.only_finding()
    assert (finding.kind, finding.subject) == ("provider-prices", morning.provider(1))
    for words in ("against a usual", "'bids.csv'", "As an estimate"):
        assert words in finding.message


def test_a_volume_times_10(morning):
    bids = morning.input["bids"].copy()
    largest = bids["quantity_mw"].idxmax()
    bids.loc[largest, "quantity_mw"] *= 10
    morning.store(bids=bids)
    finding = morning.only_finding()
    assert (finding.kind, finding.subject) == ("provider-volume", bids.loc[largest, "bsp"])
    assert f"largest bid is {bids.loc[largest, 'quantity_mw']} MW" in finding.message


def test_the_second_largest_provider_absent(morning):
    bids = morning.input["bids"]
    morning.store(bids=bids[bids["bsp"] != morning.provider(2)])
    finding = morning.only_finding()
    assert (finding.kind, finding.subject) == ("absent-provider", morning.provider(2))
    assert finding.effect_eur > 0


def test_se4s_demand_times_10_after_the_gate(morning):
    morning.store()
    morning.set_clock("07:32")
    demand = morning.input["demand"]
    store(
        morning.mbca, "demand", demand[demand["zone"] == "SE4"].assign(demand_mw=10 * demand["demand_mw"]), "--replace"
    )
    finding = morning.only_finding()
    assert (finding.kind, finding.subject) == ("demand", "SE4")
    assert "was changed after the gate" in finding.message


def test_yesterdays_prices_with_todays_date(morning, prices):
    reference = day_start(DAY - timedelta(1))
    day_before = prices[prices["start"].between(reference - 24 * HOUR, reference - 1)]
    store(
        morning.mbca,
        "prices",
        day_before.assign(start=prices["start"] + 24 * HOUR, end=prices["end"] + 24 * HOUR).astype(
            {"start": int, "end": int}
        ),
        "--replace",
    )
    morning.store()
    finding = morning.only_finding()
    assert (finding.kind, finding.subject) == ("copied-prices", "all zones")
    assert "2025-06-16, from which capacity gets its value, are exactly those of 2025-06-15" in finding.message


def test_a_domain_that_closed_se4_to_dk2(morning):
    domain = morning.input["capacity"]
    morning.store(capacity=domain.assign(ram=domain["ram"].mask(domain["cnecName"] == "Corridor SE4>DK2", 0)))
    finding = morning.only_finding()
    assert (finding.kind, finding.subject) == ("capacity", "SE4>DK2")
    assert "'Corridor SE4>DK2'" in finding.message


def test_findings_stay_with_whoever_approved_despite_them_and_are_never_public(morning):
    morning.store(bids=morning.with_prices_times_100())
    message = morning.only_finding().message
    assert message in query("select message from events where kind = 'approval'")[0][0]
    morning.mbca("day", "approve", "--day", DAY, "--actor", "duty-2")
    assert morning.findings()["message"].tolist() == [message]
    assert "Published despite the findings by duty-2" in morning.show()
    site = public_site(morning.workspace)
    for rule in site.url_map.iter_rules():
        if not rule.arguments:
            assert morning.provider(1) not in site.test_client().get(f"{rule.rule}?day={DAY}").text


def test_a_correction_lets_the_scheduler_publish(morning):
    morning.store(bids=morning.with_prices_times_100())
    morning.only_finding()
    store(morning.mbca, "bids", morning.input["bids"], "--replace")
    preview = morning.mbca("run", "--day", DAY, "--preview").stdout
    assert preview.splitlines()[1].startswith("The TSOs pay EUR")
    assert "Changes from proposal 1" in preview
    assert "Input that differs: bids." in preview
    morning.poll("07:40")
    assert morning.is_published
    assert morning.findings().empty


def test_the_proposal_is_published_as_not_reviewed_when_it_is_due(morning, monkeypatch):
    morning.store(bids=morning.with_prices_times_100())
    morning.only_finding()
    monkeypatch.delattr("mbca.operations.daily_run.scheduled.clear_day")  # no time is lost in clearing it again
    morning.poll("09:19")
    assert not morning.is_published
    morning.poll("09:20")
    assert "published as not reviewed" in morning.show()
    assert len(query("select 1 from events where kind = 'not-reviewed'")) == 1


def test_a_run_by_hand_stops_at_a_finding(morning):
    morning.store(bids=morning.with_prices_times_100())
    morning.set_clock("07:31")
    refusal = morning.mbca.refused("run", "--day", DAY)
    for words in (morning.provider(1), "The TSOs would pay EUR", "--despite findings"):
        assert words in refusal
    assert not morning.is_published
    morning.mbca("run", "--day", DAY, "--despite", "findings", "--reason", "The provider confirms")
    assert len(morning.findings()) == 1


def test_with_approval_off_nothing_waits(morning):
    morning.store(bids=morning.with_prices_times_100())
    settings = morning.workspace.settings
    scheduler = settings.scheduler.model_copy(update={"approval": False})
    morning.workspace = replace(morning.workspace, settings=settings.model_copy(update={"scheduler": scheduler}))
    morning.poll("07:31")
    assert morning.is_published


def test_demand_that_is_usually_sent_and_now_comes_from_the_profile(morning):
    demand = morning.input["demand"]
    morning.store(demand=demand[demand["zone"] != "SE4"])
    profile = (
        "zone,direction,first_day,last_day,hours,demand_mw\nSE4,up,2025-06-17,,0-24,24\nSE4,down,2025-06-17,,0-24,24\n"
    )
    morning.mbca("import", "demand-profile", write("profile.csv", profile))
    finding = morning.only_finding()
    assert finding.subject == "SE4"
    assert "SE4 down and SE4 up is filled in from the standing profile" in finding.message


def test_a_review_that_breaks_down_holds_the_day_only_until_it_is_due(desk, monkeypatch):
    monkeypatch.setattr("mbca.operations.daily_run.reviewing.review", lambda *_: 1 / 0)
    desk.poll("07:31")
    assert "The review itself failed (ZeroDivisionError)" in desk.told("approval")[0]
    desk.poll("09:20")
    assert desk.told("not-reviewed")
