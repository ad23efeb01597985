"""The rules for taking in documents of bids and of demand, one at a time."""

import re

import pytest

from mbca.formats.cim.incoming import RejectionError, read_bid_document, read_demand_document
from mbca.formats.source import Source
from mbca.formats.xml import parse_xml
from mbca.market.errors import InputError
from mbca.market.topology import Topology
from tests.formats.test_cim import NO1, NO2, SE3, document, last_answer, need, send, series, stored
from tests.helpers import at, query, write

DIVISIBLE = "<divisible>A01</divisible>"
INDIVISIBLE = "<divisible>A02</divisible>"
GROUPED = f"{DIVISIBLE}<exclusiveBidsIdentification>G</exclusiveBidsIdentification>"
CANCELLATION = series("x", more="<status><value>A09</value></status>")
BID = series("a")


def root_of(text):
    return parse_xml(Source("document.xml", text.encode()))


def read_bids(text):
    return read_bid_document(root_of(text), Topology(), {})


def minute(hour):
    return at(hour)[:16]


def test_other_bids_created_at_the_same_time_as_the_accepted_ones_are_refused(mbca):
    send(mbca, document(series("a"), created="05:00"))
    assert "not newer" in send(mbca, document(series("b"), created="05:00"), 2).stderr
    assert last_answer() == ["A02", "A59"]
    assert stored() == ["a"]


def test_a_refused_document_does_not_make_an_older_one_too_old(mbca):
    send(mbca, document(series("a", SE3), domain=SE3))
    send(mbca, document(series("a"), created="06:00"), 2)
    send(mbca, document(series("b"), created="05:30"))
    assert stored() == ["a", "b"]


def test_documents_of_one_call_count_in_the_order_of_their_creation(mbca):
    newer = write("1.xml", document(series("newer"), created="05:10"))
    older = write("2.xml", document(series("older"), created="05:00"))
    mbca("import", "bids", newer, older)
    assert stored() == ["newer"]


def test_an_id_from_another_of_the_providers_areas_is_refused_and_removes_nothing(mbca):
    send(mbca, document(series("a", SE3), domain=SE3))
    send(mbca, document(series("b")))
    assert "'a' is in use in another" in send(mbca, document(series("a"), created="05:10"), 2).stderr
    assert stored() == ["a", "b"]


def test_two_providers_groups_of_one_name_stay_apart(mbca):
    send(mbca, document(series("a", more=GROUPED)))
    send(mbca, document(series("b", more=GROUPED), party="P2"))
    assert query("select bsp, exclusive_group from bids order by 1") == [("P1", "G"), ("P2", "G")]


def test_a_party_is_stored_under_its_name_in_the_settings(mbca):
    write("mbca.toml", '[cim.parties]\nHydro = "P1"')
    send(mbca, document(BID))
    assert query("select bsp from bids") == [("Hydro",)]


def sent_by_another(role):
    sender = "P1</sender_MarketParticipant.mRID>"
    role_field = f"<sender_MarketParticipant.marketRole.type>{role}</sender_MarketParticipant.marketRole.type>"
    return document(BID).replace(sender, sender.replace("P1", "P2") + role_field)


def test_only_an_agent_may_send_another_partys_bids():
    assert read_bids(sent_by_another("A39")).provider == "P1"
    with pytest.raises(InputError, match="Use A39"):
        read_bids(sent_by_another("A46"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param(document(BID).replace("14T23:00Z", "15T00:00Z"), "whole delivery day", id="late start"),
        pytest.param(document(BID).replace("doc-1", "x" * 61), "at most 60", id="long id"),
        pytest.param(document(BID, domain="10Y-NOWHERE"), "no zone or control area", id="unknown domain"),
    ],
)
def test_a_faulty_heading_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_bids(text)


FAULTY_SERIES = {
    "repeated id": (BID + series("a", NO2), "another series has this id"),
    "long id": (series("x" * 61), "at most 60"),
    "unprintable id": (series("a\tb"), "printable"),
    "cancellation among bids": (CANCELLATION + BID, "must be alone"),
    "other status": (CANCELLATION.replace("A09", "A06"), "Only A09"),
    "no offer": (series("a", kind="B75"), "Use B74"),
    "kroner": (BID.replace("EUR", "NOK"), "Use EUR"),
    "kilowatts": (
        series("a", more=f"{DIVISIBLE}<quantity_Measure_Unit.name>KWT</quantity_Measure_Unit.name>"),
        "Use MAW",
    ),
    "part of a MW": (series("a", points=[(10.5, 2, 5)]), "not whole MW"),
    "indivisible with a minimum": (series("a", more=INDIVISIBLE), "has no minimum"),
    "no period": (re.sub("<Period>.*</Period>", "", BID, flags=re.DOTALL), "has no period"),
    "missing point": (BID.replace(minute(1), minute(2)), "1 of its 2 points"),
    "repeated point": (series("a", points=[(10, 2, 5)] * 2).replace("<position>2", "<position>1"), "repeated"),
    "day before": (BID.replace("2026-01-15", "2026-01-14"), "outside the document's day"),
    "day after": (BID.replace("2026-01-15", "2026-01-16"), "outside the document's day"),
}


@pytest.mark.parametrize("fault", FAULTY_SERIES)
def test_a_faulty_series_is_named_with_its_reason(fault):
    text, words = FAULTY_SERIES[fault]
    with pytest.raises(RejectionError, match=words) as caught:
        read_bids(document(text))
    assert len(caught.value.series) == 1


def test_an_id_of_the_greatest_length_is_allowed():
    assert read_bids(document(series("x" * 60))).bids["bid_id"].tolist() == ["x" * 60]


def test_equal_offers_are_not_joined_across_a_gap():
    period = re.search("<Period>.*</Period>", BID, flags=re.DOTALL).group()
    later = period.replace(minute(1), minute(3)).replace(minute(0), minute(2))
    bids = read_bids(document(BID.replace(period, period + later))).bids
    assert (bids["end"] - bids["start"]).tolist() == [3600, 3600]


def test_demand_must_keep_the_rules_for_its_table():
    with pytest.raises(InputError, match="out of range"):
        read_demand_document(root_of(document(need("B75", NO1, -1), kind="B21")), Topology())
