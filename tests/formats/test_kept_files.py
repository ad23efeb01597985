"""The layouts that people keep are read right, and other figures in the same layouts are refused for what they are."""

import gzip
import io
from pathlib import Path

import pandas as pd
import pytest

import mbca as mbca_api
from mbca import read_prices
from tests.formats import kept_files as kept
from tests.formats.fuzzing import fuzz
from tests.helpers import BID_HEADER, SHARED, write
from tests.operations.desk import Desk


def checked(mbca, kind, name, content, *options):
    result = mbca("import", kind, write(name, content), "--check", "--csv", *options)
    table = pd.read_csv(io.StringIO(result.stdout), parse_dates=["start", "end"]).sort_values("start")
    assert not Path("mbca.db").exists()
    return table, result.stderr


@pytest.mark.parametrize("name", kept.PRICE_FILES)
def test_prices(mbca, name):
    content, zones, needs_zone = kept.PRICE_FILES[name]
    table, _ = checked(mbca, "prices", name, content, *(["--zone", "FI"] if needs_zone else []))
    assert sorted(set(table["zone"])) == list(zones)
    for zone, rows in table.groupby("zone"):
        assert rows["price_eur_per_mwh"].tolist() == kept.PRICES[zone]
        assert (rows["start"].tolist(), rows["end"].tolist()) == (list(kept.UTC), list(kept.UTC + kept.HOUR))


@pytest.mark.parametrize("name", kept.CAPACITY_FILES)
def test_capacities(mbca, name):
    table, _ = checked(mbca, "capacity", name, kept.CAPACITY_FILES[name])
    assert {key: rows["capacity_mw"].tolist() for key, rows in table.groupby(["from_zone", "to_zone"])} == kept.NTCS
    assert table["start"].drop_duplicates().tolist() == list(kept.UTC)


def test_a_domain_saved_from_jao_py(mbca):
    table, _ = checked(mbca, "capacity", "domain.csv", kept.jao_py_domain())
    assert (table["start"].tolist(), set(table["cnecName"]), set(table["ptdf_NO4"])) == (
        list(kept.UTC),
        {"Line"},
        {0.5},
    )


def test_check_tells_how_a_file_is_read_and_names_what_is_passed_over(mbca):
    said = mbca("import", "prices", write("portal.csv", kept.nordpool_portal()), "--check").output
    for words in (
        "Nord Pool's portal",
        "FI, NO4",
        "2024-10-27 00:00 CEST until 2024-10-28 00:00 CET",
        "CET/CEST",
        "10.25",
    ):
        assert words in said
    assert "ignored the columns 'FI Buy Volume (MW)'" in said
    assert "ignored" not in checked(mbca, "prices", "elspot.csv", kept.elspot())[1]
    assert "NOK, converted at 10" in checked(mbca, "prices", "api.json", kept.nordpool_api())[1]


def test_the_python_api_takes_a_zone_and_a_unit(mbca):
    prices = mbca_api.read_prices(write("series.csv", kept.single_series()), zone="FI", unit="EUR/MWh")
    assert prices["price_eur_per_mwh"].tolist() == kept.PRICES["FI"]


QUARTERS = "timestamp,NO1 price (EUR)\n" + "".join(f"2025-06-02T00:{15 * n:02}Z,{50 + n}\n" for n in range(4))
DAILY = "Country,Date,Price (EUR/MWhe)\n" + "".join(f"Finland,2024-10-0{n},5.5\n" for n in (1, 2, 3))
BALANCING = "Delivery Start (CET);Delivery End (CET);NO1 Up Volume (MW);NO1 Imbalance Price (EUR)\n"
LOAD = "DateTime\tResolutionCode\tMapCode\tTotalLoadValue\n2024-05-22 01:00:00.000\tPT15M\tFI\t9000.5\n"
REFUSED = [
    ("prices", "a.csv", kept.elspot("Consumption NO areas in MWh"), "its title, 'Consumption NO areas in MWh', says"),
    ("prices", "a.csv", kept.elspot("Regulating prices in EUR/MWh"), "balancing prices"),
    ("prices", "a.csv", kept.elspot("Elspot volumes in MWh"), "traded volumes"),
    ("prices", "a.csv", kept.elspot("Elspot Prices in SEK/MWh"), "the currency 'SEK'"),
    ("prices", "AuctionPrice_SIDC_IntradayAuction1.csv", kept.nordpool_portal(), "its name"),
    ("prices", "a.zip", kept.zipped(**{"imbalance.csv": kept.entsoe_py_wide()}), "balancing prices"),
    ("prices", "prices_nok.csv", kept.entsoe_py_wide(), "the currency 'NOK'"),
    ("prices", "a.csv", QUARTERS, "seem to be intraday prices"),
    ("prices", "a.csv", DAILY, "means of days or months"),
    ("prices", "a.csv", BALANCING, "balancing prices or volumes, as in its column 'NO1 Imbalance Price (EUR)'"),
    ("prices", "a.csv", LOAD, "consumption, as in its column 'TotalLoadValue'"),
    ("prices", "a.csv", ",NO_1\n2024-10-27T00:00Z,4400\n2024-10-27T01:00Z,4407\n", "seem to be MW"),
    ("prices", "a.csv", "HourUTC;PriceArea;SpotPriceDKK\n2024-10-27 00:00;DK1;768,48\n", "the currency 'DKK'"),
    ("prices", "a.csv", "time,FI price (snt/kWh)\n2024-10-27T00:00Z,4.5\n", "often include tax"),
    ("prices", "a.csv", kept.ember("Sweden,SWE"), "A country with several zones is no zone"),
    ("prices", "10-27_FI.csv", kept.single_series(), "Its name suggests --zone FI"),
    ("prices", "a.json", kept.nordpool_api("SIDC_IntradayAuction1"), "the market 'SIDC_IntradayAuction1'"),
    ("prices", "a.json", kept.nordpool_api(shift=kept.HOUR), "the times are shifted"),
    ("prices", "a.xml", kept.entsoe_prices_xml(sequence=2), "sequence '2', which is another auction"),
    ("prices", "a.xml", kept.entsoe_capacities_xml(), "use `mbca import capacity`"),
    ("prices", "a.csv", kept.nordpool_capacities(), "use `mbca import capacity`"),
    ("prices", "a.csv", kept.nordpool_capacities("Elspot flow NO in MWh/h"), "says that it holds flows"),
    ("prices", "a.html", "<!DOCTYPE html><html><body>Please log in</body></html>", "a web page without a table"),
    ("prices", "a.csv", kept.entsoe_bulk().partition("\n")[2].replace("soon", "2024-01-01"), "no row of column names"),
    ("prices", "a.zip", kept.zipped(a=kept.zipped(b=kept.ember())), "a zip within a zip"),
    ("capacity", "a.csv", kept.nordpool_capacities("Elspot flow NO in MWh/h"), "says that it holds flows"),
    ("capacity", "a.csv", kept.nordpool_capacities("Elbas capacities in MW"), "the intraday market"),
    ("capacity", "a.csv", kept.ember(), "use `mbca import prices`"),
]


@pytest.mark.parametrize(("kind", "name", "content", "words"), REFUSED, ids=[words for *_, words in REFUSED])
def test_other_figures_are_refused_for_what_they_are(mbca, kind, name, content, words):
    assert words in mbca.refused("import", kind, write(name, content))


@pytest.mark.parametrize("kind", ["bids", "capacity", "demand"])
def test_a_refusal_recommends_no_command_that_fails_too(mbca, kind):
    for content in (kept.elspot("Consumption in MWh"), kept.ember("Sweden,SWE"), kept.entsoe_prices_xml(sequence=2)):
        assert "mbca import" not in mbca.refused("import", kind, write("a.csv", content))


def test_zone_never_relabels_a_file(mbca):
    for name, content in (("a.csv", kept.ember()), ("FI.csv", kept.single_series())):
        assert "--zone says SE3" in mbca.refused("import", "prices", write(name, content), "--zone", "SE3")


def test_the_inbox_takes_no_figures_for_prices_unless_they_say_so(outside, monkeypatch):
    desk = Desk(outside, monkeypatch)
    hours = "".join(f"2026-01-12T{hour:02}:00Z,4.5,5.5\n" for hour in range(3))
    desk.drop("unnamed.csv", f",A,B\n{hours}")
    desk.drop("named.csv", f",A price (EUR),B price (EUR)\n{hours}")
    desk.poll("06:05")
    assert [path.name[-9:] for path in Path("inbox/accepted").glob("*.csv")] == ["named.csv"]
    assert "not a file of a kind that mbca imports" in desk.told("rejected-file")[0]


def test_control_characters_in_a_name_do_not_reach_the_terminal(mbca):
    name = "a\x1b[2J\x07\nb.csv"
    said = mbca("import", "prices", write(name, kept.ember())).output + mbca.refused("import", "bids", name)
    said += mbca.refused("import", "prices", "missing\x1b[2J.csv") + mbca.refused(
        "clear", "missing\x1b[2J", "--out", "x"
    )
    assert ("\x1b" in said, "\x07" in said, "a\\x1b[2J\\x07\\nb.csv" in said) == (False, False, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: ",".join(f"c{n}" for n in range(999)) + "\n" * 100_000, "30,000,000 cells"),
        (lambda: "<a>" + "<b/>" * 3_000_000 + "</a>", "3,000,000 XML elements"),
        (lambda: "[" + "{}," * 3_000_000 + "{}]", "3,000,000 records"),
    ],
    ids=["cells", "elements", "records"],
)
def test_a_small_file_cannot_unpack_past_the_limits(mbca, content, words):
    assert words in mbca.refused("import", "bids", write("a.gz", gzip.compress(content().encode(), 1)))


def test_a_thousand_empty_columns_cost_nothing(mbca):
    row = "b,P,NO1,up,2026-03-10T00:00Z,2026-03-10T01:00Z,5,0,1,false,"
    content = BID_HEADER.strip() + "," * 985 + "\n" * 100_000 + row
    assert checked(mbca, "bids", "a.csv", content)[0]["bid_id"].tolist() == ["b"]


def test_no_damaged_file_ends_in_a_traceback():
    outcomes = fuzz(range(400))
    assert outcomes.tracebacks == []
    assert min(outcomes.read, outcomes.refused) > 40


@pytest.mark.shared
def test_the_real_prices_in_the_kept_layouts_equal_the_reference(mbca):
    reference = pd.read_csv(SHARED / "data/prices/nordic_60min_2022-01-01_2025-09-30.csv", index_col=0)
    for pattern in ("entsoe_sftp*", "entsoepy*", "zipped*", "nordpool_api*", "ember*", "single*", "10-27*"):
        for path in (SHARED / "failing/files").glob(pattern):
            zone = ["--zone", "SE3"] if path.name.startswith(("single", "10-27")) else []
            unit = ["--unit", "EUR/MWh"] if path.name.startswith("single") else []
            rows = mbca.table("import", "prices", path, "--check", *zone, *unit)
            assert len(rows) % 25 == 0
            expected = [reference.loc[row.start, row.zone] for row in rows.itertuples()]
            assert rows["price_eur_per_mwh"].tolist() == expected, path.name


@pytest.mark.parametrize("zone", ["C", "CT", "ORE", "SEK", "KR", "KWH", "FLOW", "LOAD", "ID", "UP"])
def test_a_zones_name_is_no_unit_and_no_subject(tmp_path, zone):
    config = {"market": {"zones": ["A", zone], "borders": [f"A-{zone}"]}}
    path = write(tmp_path / "prices.csv", f"start,A,{zone}\n2026-01-15T00:00Z,40,41\n2026-01-15T01:00Z,40,41\n")
    prices = read_prices(path, config=config)
    assert prices.groupby("zone")["price_eur_per_mwh"].mean().to_dict() == {"A": 40, zone: 41}
