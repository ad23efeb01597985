"""What providers and the public are told of a day that is held, withdrawn or cancelled."""

from pathlib import Path

import pytest
from lxml import etree

from tests.formats.test_cim import assert_valid, texts
from tests.helpers import DAY, wide_prices
from tests.operations.desk import CHEAP_BID

REASON = '<script>alert("x")</script> & more'
PAGES = ["/overview", "/markups", "/allocations", "/prices", "/merit-order"]
ROUTES = ["/api/v1/state", "/api/v1/prices", "/api/v1/allocations", "/api/v1/markups", "/healthz", "/metrics"]
PRIVATE = ["Kari", "Hydro", "Gas AB", "bid-a", ".csv", "Private doubt"]


def public_pages(desk, query=""):
    """Checks on the way that nothing private, and no markup of a user's, is in any answer."""
    client = desk.site()
    answers = {
        path: client.get(f"{path}?day={DAY}{'' if path.endswith('state') else query}") for path in PAGES + ROUTES
    }
    for path, answer in answers.items():
        assert answer.status_code in (200, 404, 503), path
        assert [word for word in PRIVATE if word in answer.text] == [], path
    assert not any("<script>alert" in answers[path].text for path in PAGES)
    return answers


def documents(label):
    return sorted(Path("outbox").rglob(f"*-{DAY}-{label}*.xml"))


def assert_nothing_is_bought(paths):
    assert {path.name.split("-")[0] for path in paths} == {"bid", "market"}
    for path in paths:
        assert set(texts(path, "TimeSeries/Period/Point/quantity")) == {"0"}
        assert texts(path, "TimeSeries/Period/Point/price.amount") == []
        assert texts(path, "TimeSeries/Period/Point/procurement_Price.amount") == []
        assert REASON in texts(path, "Reason/text")[0]
        if path.name.startswith("bid"):
            assert texts(path, "TimeSeries/Reason/code") == ["B49", "B09"]


def test_a_held_day_with_an_unread_file_names_nobody(desk):
    desk.poll("06:01")
    desk.act("hold", "--actor", "Kari", reason="Private doubt")
    desk.drop("Hydro.csv", CHEAP_BID)
    desk.set_clock("07:31")
    answers = public_pages(desk)
    assert "held by the operator" in answers["/overview"].text
    assert answers["/api/v1/state"].json["data"][0]["state"] == "closed"


def test_a_withdrawn_result_counts_nowhere_but_stays_on_record(desk):
    desk.poll("07:31")
    first = documents("r1")
    desk.set_clock("13:30")
    desk.load("prices", wide_prices({DAY: {"A": 40, "B": 43}}).to_csv(index=False))
    period = "--from", DAY, "--to", DAY
    monitoring = f"/api/v1/monitoring?from={DAY}&to={DAY}"
    assert desk.mbca.table("settlement", *period)["pays_eur"].sum() > 0
    assert desk.get(monitoring).json["data"][0]["reserved_mwh"] == 24 * 10

    desk.act("withdraw", "--actor", "Kari", reason=REASON)
    desk.poll("13:31")
    assert_nothing_is_bought(documents("r1-withdrawn"))
    ids = [texts(path, "mRID")[0] for path in documents("r1")]
    assert len(set(ids)) == 2 * len(first)
    desk.mbca.refused("settlement", *period)
    assert not desk.get(monitoring).json["data"][0]["reserved_mwh"]
    assert not desk.mbca.table("monitor", *period, "--no-clear")["reserved_mwh"].any()

    answers = public_pages(desk)
    assert answers["/api/v1/prices"].status_code == 404
    assert REASON in answers["/api/v1/state"].json["data"][0]["description"]
    assert "is withdrawn: &lt;script&gt;" in answers["/overview"].text
    on_record = public_pages(desk, "&revision=1")
    assert on_record["/api/v1/prices"].json["withdrawn"]
    assert "&lt;script&gt;" in on_record["/prices"].text


@pytest.mark.parametrize("was_published", [False, True])
def test_a_cancelled_day_buys_nothing(desk, was_published):
    if was_published:
        desk.poll("07:31")
    desk.act("cancel", "--actor", "Kari", reason=REASON)
    desk.poll("07:32")
    assert_nothing_is_bought(documents("cancelled"))
    answers = public_pages(desk)
    assert answers["/api/v1/allocations"].status_code == 404
    assert "cancelled, with no purchase: &lt;script&gt;" in answers["/overview"].text
    desk.mbca.refused("settlement", "--from", DAY, "--to", DAY)


def test_only_its_provider_is_told_of_an_unavailable_bid(desk):
    desk.act("unavailable", "--bid", "bid-a", "--mw", 35, "--to", "02:00", "--actor", "Kari", reason="Private doubt")
    desk.poll("07:31")
    (told,) = (path for path in documents("r1") if "Private doubt" in path.read_text())
    assert "bid-b" not in told.read_text()
    assert texts(told, "TimeSeries/Reason/code") == ["B49", "A72", "B42", "B16"]
    result, refused = etree.parse(told).findall("{*}TimeSeries")
    assert [each.text for each in result.iter("{*}quantity")] == ["15"] * 2 + ["20"] * 22
    assert {each.text for each in result.iter("{*}secondaryQuantity")} == {"50"}
    assert [each.text for each in refused.iter("{*}quantity")] == ["35"] * 2
    public_pages(desk)


@pytest.mark.shared
def test_these_documents_follow_the_schemas(desk):
    longest_reason = "Å" * 400
    desk.act("unavailable", "--zone", "A", "--mw", 35, "--to", "02:00", reason=longest_reason)
    desk.act("unavailable", "--zone", "A", "--from", "22:00", reason="B" * 400)
    desk.poll("07:31")
    desk.act("withdraw", reason=longest_reason)
    desk.poll("07:32")
    desk.act("cancel", reason=longest_reason)
    desk.poll("07:33")
    assert all(documents(label) for label in ("r1", "r1-withdrawn", "cancelled"))
    assert_valid(documents(""))
