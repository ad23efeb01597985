"""What mFRR adds to the documents: its own scope, links, durations and locations."""

from pathlib import Path

import pytest

from tests.formats.test_cim import NO1, NO2, assert_valid, document, last_answer, send, series, stored, texts
from tests.helpers import BID_HEADER, DAY, PART_OF_DAY, SHARED, at, import_prices, query, write, write_settings

DIVISIBLE = "<divisible>A01</divisible>"
PLANT = '<registeredResource.mRID codingScheme="NNO">Plant 7</registeredResource.mRID>'
SETTINGS = "[market]\nzones = ['NO1', 'NO2']\nopen_borders = []\n"


def of_mfrr(text):
    return text.replace(">A51<", ">A47<").replace("AFRR_", "MFRR_").replace("<mRID>doc-", "<mRID>mfrr-")


def limited(duration="PT2H", rest="PT01H", link="L"):
    return (
        f"{DIVISIBLE}<linkedBidsIdentification>{link}</linkedBidsIdentification>{PLANT}"
        f"<resting_ConstraintDuration.duration>{rest}</resting_ConstraintDuration.duration>"
        f"<maximum_ConstraintDuration.duration>{duration}</maximum_ConstraintDuration.duration>"
    )


def test_a_document_and_its_cancellation_leave_the_other_reserve_alone(mbca):
    send(mbca, document(series("a")))
    send(mbca, of_mfrr(document(series("m"))))
    assert query("select bid_id, reserve from bids order by 1") == [("a", "afrr"), ("m", "mfrr")]
    send(mbca, of_mfrr(document(series("x", more="<status><value>A09</value></status>"), created="05:20")))
    assert stored() == ["a"]


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (series("two", NO2, more=limited()), "one zone"),
        (series("two", more=limited(duration="PT3H")), "one maximum duration"),
        (series("two", more=limited(duration="PT90M")), "whole hours"),
        (series("two", more=limited() + "<blockBid>A01</blockBid>"), "a block cannot"),
    ],
)
def test_a_faulty_link_rejects_the_document_and_names_the_series(mbca, second, reason):
    send(mbca, of_mfrr(document(series("one", more=limited()), second)), 2)
    assert last_answer("Rejected_TimeSeries/mRID") == ["two"]
    assert reason in last_answer("Rejected_TimeSeries/Reason/text")[0]
    assert stored() == []


def test_a_document_cannot_mix_the_markets(mbca):
    assert "one capacity market" in send(mbca, document(series("a")).replace(">A51<", ">A47<"), 2).stderr


def test_a_location_is_required_where_the_settings_say(mbca):
    write_settings(SETTINGS + "[cim.locations_required]\nmfrr = ['NO1']")
    send(mbca, document(series("a")))
    assert "location" in send(mbca, of_mfrr(document(series("m"))), 2).stderr
    send(mbca, of_mfrr(document(series("m", more=DIVISIBLE + PLANT), series("n", NO2), created="05:10")))
    assert stored() == ["a", "m", "n"]


def test_results_repeat_the_durations_and_the_location(mbca):
    """The link may run for two hours of the three, and so the dear bid is needed in one."""
    write_settings(SETTINGS, "2026-01-14")
    import_prices(mbca, {"2026-01-14": {"NO1": 1, "NO2": 1}})
    cheap = [series(name, NO1, [(5, 0, 1)] * 3, limited()) for name in ("one", "two")]
    send(mbca, of_mfrr(document(*cheap, series("dear", NO1, [(10, 0, 9)] * 3))))
    demand = f"zone,direction,start,end,demand_mw,reserve\nNO1,up,{at(0)},{at(3)},10,mfrr\n"
    mbca("import", "demand", write("demand.csv", demand))
    mbca("run", "--day", DAY, "--reserve", "mfrr", *PART_OF_DAY)
    assert query("select summary ->> 'total_cost_eur' from runs") == [(2 * 10 * 1 + 10 * 9,)]

    mbca("export", "cim", "--day", DAY, "--reserve", "mfrr", "--out", "out")
    (results,) = Path("out").rglob("bid-results-2026-01-15-mfrr-*")
    assert texts(results, "process.processType") == ["A47"]
    assert set(texts(results, "TimeSeries/auction.mRID")) == {"MFRR_CAPACITY_MARKET"}
    assert texts(results, "TimeSeries/maximum_ConstraintDuration.duration") == ["PT2H"] * 2
    assert texts(results, "TimeSeries/resting_ConstraintDuration.duration") == ["PT1H"] * 2
    assert texts(results, "TimeSeries/registeredResource.mRID") == ["Plant 7"] * 2

    for version in ("7.1", "7.4"):
        mbca("export", "bids", "--day", DAY, "--reserve", "mfrr", "--out", f"out/{version}", "--cim-version", version)
    (exported,) = Path("out/7.4").rglob("*.xml")
    assert 'codingScheme="NNO">P1<' in exported.read_text()
    mbca("--db", "other.db", "import", "bids", exported)
    terms = "select bid_id, reserve, link, max_duration_h, resting_time_h from bids order by 1"
    assert query(terms, "other.db") == query(terms)
    if SHARED.is_dir():
        assert_valid(Path("out").rglob("*.xml"))


@pytest.mark.parametrize(("day", "divisible", "minimum"), [("2026-11-24", "A02", []), ("2026-11-25", "A01", ["9"])])
def test_an_indivisible_bid_is_exported_as_is_valid_on_its_day(mbca, day, divisible, minimum):
    mbca("import", "bids", write("bids.csv", f"{BID_HEADER}a,P1,NO1,up,{day}T07:00Z,{day}T08:00Z,9,9,1,false,\n"))
    mbca("export", "bids", "--day", day, "--out", "out")
    (path,) = Path("out").rglob("*.xml")
    assert texts(path, "Bid_TimeSeries/divisible") == [divisible]
    assert texts(path, "Bid_TimeSeries/Period/Point/minimum_Quantity.quantity") == minimum
