"""Real prices and grid limits, against the figures of a separate implementation."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from lxml import etree

import mbca as mbca_api
from tests.formats.test_cim import assert_valid
from tests.helpers import PART_OF_DAY, REAL_PRICES, SHARED, Cli

pytestmark = pytest.mark.shared
CASES = SHARED / "cases"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("real") / "real.db"
    Cli()("--db", path, "import", "prices", *REAL_PRICES)
    return "--db", path


def assert_matches(found, name, keys, tolerance):
    expected = pd.read_csv(SHARED / "expected" / name)
    rows = expected[keys].merge(found, how="left")[expected.columns]
    pd.testing.assert_frame_equal(rows, expected, check_dtype=False, atol=tolerance, rtol=0)


def outside_check(case, result):
    command = [sys.executable, "-B", SHARED / "tools/check_result.py", case, result]
    return subprocess.run(command, capture_output=True, text=True).stdout


@pytest.mark.parametrize("policy", ["amendment-2022", "acer-2020"])
def test_markups(mbca, database, policy):
    found = mbca.table(*database, "markups", "--from", "2022-02-25", "--to", "2025-11-10", "--policy", policy)
    assert_matches(found, f"markups-{policy}.csv", ["day", "from_zone", "to_zone"], 1.01e-4)


def test_values_around_clock_changes(mbca, database):
    days = "2025-03-30", "2025-03-31", "2025-10-26", "2025-10-27"
    found = pd.concat(mbca.table(*database, "forecast", "--day", day) for day in days)
    assert_matches(found, "values-around-clock-changes.csv", ["from_zone", "to_zone", "start"], 1e-9)


@pytest.mark.parametrize(
    "name",
    ["real-cnecs", "small-fb", "small-limits", pytest.param("small-raised", marks=pytest.mark.slow), "small-shortfall"],
)
def test_proven_optima(mbca, name):
    mbca("clear", CASES / name, "--out", "result", "--gap", 0)
    assert outside_check(CASES / name, "result") == "0 faults\n"
    cost = json.loads(Path("result/summary.json").read_text())["total_cost_eur"]
    assert cost == json.loads((CASES / name / "expected.json").read_text())["best_known_cost_eur"]


def test_the_daily_run_on_a_real_jao_reply(mbca, database):
    mbca(*database, "import", "capacity", SHARED / "data/jao/fbDomainShadowPrice_2026-03-10T1100_binding.json")
    for kind in ("bids", "demand"):
        mbca(*database, "import", kind, CASES / f"real-cnecs/{kind}.csv")
    run = *database, "run", "--day", "2026-03-10", "--gap", 0
    assert "only the CNECs that were binding" in mbca.refused(*run)
    assert "11,685.05 EUR" in mbca(*run, "--despite", "partial-domain", *PART_OF_DAY).stdout
    mbca(*database, "export", "run", "--day", "2026-03-10", "--out", "out")
    assert outside_check(CASES / "real-cnecs", "out/result") == "0 faults\n"


def test_monitoring(mbca, database):
    found = mbca.table(*database, "monitor", "--from", "2024-10-30", "--to", "2026-06-02", "--no-clear")
    assert_matches(found, "monitoring-2024-10-30_2026-06-02.csv", ["from_zone", "to_zone"], 1e-9)


@pytest.fixture(scope="module")
def all_prices():
    return by_quarter(*sorted((SHARED / "data/prices").glob("*.csv")))


def by_quarter(*files):
    rows = mbca_api.read_prices(*files)
    rows = rows.loc[rows.index.repeat((rows["end"] - rows["start"]) // pd.Timedelta("15min"))]
    rows["start"] += rows.groupby(level=0).cumcount() * pd.Timedelta("15min")
    return rows.set_index(["zone", "start"])["price_eur_per_mwh"]


@pytest.mark.filterwarnings("ignore:.*ignored the columns '(SpotPriceDKK|Intraday)")
def test_every_downloaded_price_equals_the_reference(mbca, all_prices):
    counts = []
    for path in sorted((SHARED / "data/price-files").glob("*/*")):
        if any(word in path.name for word in ("_AT_", "_PL_", "no_data", "not_yet")):
            assert "prices for the market's zones" in mbca.refused("import", "prices", path)
            continue
        mbca("import", "prices", path)
        found = by_quarter(path)
        assert found.tolist() == all_prices[found.index].tolist(), path.name
        counts.append(len(found) // 4)
    # Hours × zones: each file holds whole days.
    assert counts == [480, 120, 48, 25, 24, 48, 24, 48, 24, 120, 576, 1152, 24, 96, 120, 24]


@pytest.mark.slow
def test_the_ensemble_has_12_percent_less_error_than_the_reference_day(mbca, database):
    table = mbca.table(*database, "monitor", "--from", "2024-10-30", "--to", "2026-06-02", "--method", "ensemble")
    expected = pd.read_csv(SHARED / "expected/monitoring-2024-10-30_2026-06-02.csv")
    assert table["initial_mae_eur_per_mwh"].mean() <= 0.88 * expected["initial_mae_eur_per_mwh"].mean()


@pytest.mark.slow
def test_bids_as_cim_clear_to_the_same_cost_and_the_result_documents_add_up(mbca, database):
    case, day = CASES / "real-borders", ("--day", "2026-04-21")
    mbca("export", "bids", case / "bids.csv", *day, "--out", "documents")
    mbca(*database, "import", "bids", *Path("documents").glob("*.xml"))
    mbca(*database, "import", "demand", case / "demand.csv")
    mbca(*database, "import", "capacity", SHARED / "data/jao/maxBorderFlow_2026-04-20_to_21.json")
    mbca(*database, "run", *day)
    mbca(*database, "export", "run", *day, "--out", "out")
    assert outside_check(case, "out/result") == "0 faults\n"
    mbca("clear", case, "--out", "direct")
    assert Path("out/result/accepted.csv").read_text() == Path("direct/accepted.csv").read_text()
    mbca(*database, "export", "cim", *day, "--out", "results")
    assert_valid([*Path().rglob("*.xml")])
    awarded = {
        series.findtext("{*}bid_Original_MarketDocument.bid_BidTimeSeries.mRID"): sum(
            int(q.text) for q in series.iter("{*}quantity")
        )
        for path in Path("results").rglob("bid-results*")
        for series in etree.parse(path).iter("{*}TimeSeries")
    }
    assert {bid: mw for bid, mw in awarded.items() if mw} == pd.read_csv("direct/accepted.csv").groupby("bid_id")[
        "accepted_mw"
    ].sum().to_dict()


@pytest.mark.parametrize(("day", "ties"), [("2024-03-12", 1), ("2024-03-31", 0), ("2024-06-26", 0)])
def test_a_real_auction_costs_what_it_did(day, ties):
    folder = SHARED / "real-auctions" / day
    case = mbca_api.read_case(folder, config=folder / "mbca.toml")
    result = mbca_api.clear(**case, gap=0, config=folder / "mbca.toml")
    official = json.loads((folder / "official.json").read_text())
    assert (result.summary["bid_cost_eur"], result.summary["shortfall_mwh"]) == (official["bid_cost_eur"], 0)
    offers = case["bids"].merge(result.accepted.drop(columns="end"), how="left").fillna({"accepted_mw": 0})
    differing = 0
    for product in official["blocks"]:
        bids = offers[(offers["direction"] == product["direction"]) & (offers["start"] == product["start"])]
        austria = result.prices.query("zone == 'AT' and direction == @product['direction']").set_index("start")
        extra_export = -austria.loc[product["start"], "net_import_mw"] - product["austria_export_mw"]
        if extra_export:
            # Then the last MW bought in one zone must cost just what the next in the other would.
            more, less = ("AT", "DE") if extra_export > 0 else ("DE", "AT")
            last = bids.query("zone == @more and accepted_mw > 0")["price_eur_per_mw_h"].max()
            assert last == bids.query("zone == @less and accepted_mw < quantity_mw")["price_eur_per_mw_h"].min(), (
                more,
                less,
            )
            differing += 1
    assert differing <= ties


def test_the_baltic_method_has_the_errors_that_the_baltic_tsos_published(mbca):
    Path("mbca.toml").write_text('[market]\nzones = ["EE", "LV", "LT"]\nborders = ["EE-LV", "LT-LV"]\n')
    mbca("import", "prices", SHARED / "data/baltic/baltic_60min_2025-01-01_2025-09-30.csv")
    found = mbca.table("monitor", "--from", "2025-02-05", "--to", "2025-09-30", "--method", "baltic")
    errors = found.set_index(["from_zone", "to_zone"])["initial_mae_eur_per_mwh"].to_dict()
    published = {("EE", "LV"): 6.63, ("LV", "EE"): 2.32, ("LT", "LV"): 0.86, ("LV", "LT"): 0.24}
    assert errors == pytest.approx(published, abs=0.02)
