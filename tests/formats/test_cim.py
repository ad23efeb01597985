import zlib
from pathlib import Path

import pytest
from lxml import etree

from tests.helpers import BID_HEADER, PART_OF_DAY, SHARED, at, query, wide_prices, write, write_settings
from tests.operations.world import World

NO1, NO2, NORWAY, SE3 = "10YNO-1--------2", "10YNO-2--------T", "10YNO-0--------C", "10Y1001A1001A46L"
UUID = "c38d5118-6bd6-4c7c-80a4-6a103a815c26"


def series(mrid, zone=NO1, points=((10, 2, 5.5),), more="<divisible>A01</divisible>", kind="B74", area="connecting"):
    names = "quantity.quantity", "minimum_Quantity.quantity", "price.amount"
    rows = "".join(
        f"<Point><position>{n}</position>{''.join(f'<{k}>{v}</{k}>' for k, v in zip(names, point, strict=False) if v is not None)}</Point>"
        for n, point in enumerate(points, 1)
    )
    return f"""<Bid_TimeSeries><mRID>{mrid}</mRID><auction.mRID>AFRR_CAPACITY_MARKET</auction.mRID><businessType>{kind}</businessType>
      <{area}_Domain.mRID>{zone}</{area}_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>{more}
      <flowDirection.direction>A01</flowDirection.direction><Period><resolution>PT1H</resolution>
      <timeInterval><start>{at(0)[:16]}Z</start><end>{at(len(points))[:16]}Z</end></timeInterval>{rows}</Period></Bid_TimeSeries>"""


def document(*all_series, party="P1", domain=NORWAY, created="05:00", version="7:4", kind="B40", mrid=None):
    mrid = mrid or f"doc-{zlib.crc32(repr((all_series, domain, created)).encode())}"
    parties = "".join(
        f'<{role}_MarketParticipant.mRID codingScheme="NNO">{party}</{role}_MarketParticipant.mRID>'
        for role in ("sender", "subject")
    )
    return f"""<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:{version}">
      <mRID>{mrid}</mRID><type>{kind}</type><process.processType>A51</process.processType>{parties}
      <createdDateTime>2026-01-14T{created}:00Z</createdDateTime><domain.mRID>{domain}</domain.mRID>
      <reserveBid_Period.timeInterval><start>2026-01-14T23:00Z</start><end>2026-01-15T23:00Z</end></reserveBid_Period.timeInterval>
      {"".join(all_series)}</ReserveBid_MarketDocument>"""


def send(mbca, text, status=0, kind="bids"):
    return mbca("import", kind, write("document.xml", text), status=status)


def texts(path, xpath):
    steps = "/".join(f"*[local-name()='{step}']" for step in xpath.split("/"))
    return etree.parse(path).xpath(f"/*/{steps}/text()")


def last_answer(xpath="Reason/code"):
    return texts(max(Path("outbox").rglob("acknowledgement-*"), key=lambda path: path.name), xpath)


def stored():
    return [row[0] for row in query("select distinct bid_id from bids order by 1")]


def assert_valid(paths):
    schemas = {
        etree.parse(path).getroot().get("targetNamespace"): path for path in (SHARED / "data/cim/xsd").glob("iec*")
    }
    compiled = {}
    for path in paths:
        tree = etree.parse(path)
        namespace = tree.getroot().nsmap[None]
        if namespace not in compiled:
            compiled[namespace] = etree.XMLSchema(etree.parse(schemas[namespace]))
        compiled[namespace].assertValid(tree)
    return sorted(namespace.split("57wg16:")[1] for namespace in compiled)


@pytest.mark.parametrize("version", ["7:1", "7:4"])
def test_each_kind_of_bid_is_read(mbca, version):
    send(
        mbca,
        document(
            series(
                "varies",
                points=[(10, 2, 5.5), (10, 2, 5.5), (7, 2, 5.5)],
                more="<divisible>A01</divisible><exclusiveBidsIdentification>G</exclusiveBidsIdentification>",
            ),
            series("block", NO2, [(9, None, 3)] * 2, "<divisible>A02</divisible><blockBid>A01</blockBid>"),
            version=version,
        ),
    )
    assert query(
        'select bid_id, bsp, zone, ("end" - start) / 3600, quantity_mw, min_quantity_mw, price_eur_per_mw_h, block, exclusive_group from bids'
    ) == [
        ("block", "P1", "NO2", 2, 9, 9, 3, 1, ""),
        ("varies", "P1", "NO1", 2, 10, 2, 5.5, 0, "G"),
        ("varies", "P1", "NO1", 1, 7, 2, 5.5, 0, "G"),
    ]
    assert (last_answer(), last_answer("received_MarketDocument.mRID")) == (["A01"], texts("document.xml", "mRID"))


def test_a_document_replaces_its_scope_only_and_an_older_one_is_refused(mbca):
    first = document(series("a"), series("b", NO2))
    send(mbca, first)
    send(mbca, first)
    send(mbca, document(series("swedish", SE3), domain=SE3))
    send(mbca, document(series("a"), party="P2"))
    send(mbca, document(series("c"), domain=NO1, created="05:10"))
    assert stored() == ["a@P2", "b", "c", "swedish"]
    assert "not newer" in send(mbca, first, 2).stderr
    assert last_answer() == ["A02", "A59"]
    send(mbca, document(series("x", more="<status><value>A09</value></status>"), created="05:20"))
    assert stored() == ["a@P2", "swedish"]
    assert query("select count(*), sum(accepted) from documents") == [(7, 6)]
    kept = mbca.table("export", "received", "--from", "2020-01-01", "--to", "2099-01-01", "--out", "audit")
    assert Path("audit", kept["written_as"][0]).read_text() == first


FAULTY = {
    "abroad": (series("abroad", SE3), "not a zone in the document's domain"),
    "linked": (
        series("linked", more="<divisible>A01</divisible><linkedBidsIdentification>L</linkedBidsIdentification>"),
        "not part of the aFRR",
    ),
    "bare": (series("bare", points=[(10, None, 5)]), "minimum_Quantity"),
    "two-prices": (series("two-prices", points=[(10, 0, 5), (10, 0, 6)]), "differs"),
    "both": (
        series(
            "both",
            more="<divisible>A01</divisible><exclusiveBidsIdentification>G</exclusiveBidsIdentification><blockBid>A01</blockBid>",
        ),
        "is a block",
    ),
    **{f"dear{n}": (series(f"dear{n}", points=[(10, 0, 10_000)]), "out of range") for n in range(30)},
}


def test_a_rejection_is_whole_and_names_every_faulty_series(mbca):
    send(mbca, document(series("earlier")))
    send(mbca, document(series("fine"), *(text for text, _ in FAULTY.values()), created="05:10"), 2)
    reasons = dict(
        zip(last_answer("Rejected_TimeSeries/mRID"), last_answer("Rejected_TimeSeries/Reason/text"), strict=True)
    )
    assert {name: FAULTY[name][1] in text for name, text in reasons.items()} == dict.fromkeys(FAULTY, True)
    assert (last_answer(), stored()) == (["A02"], ["earlier"])


REFUSED = [
    (document(), "A69", "at least one"),
    (document(series("a")).replace("A51", "A47"), "A59", "another market"),
    (document(series("a")).replace("AFRR_", "MFRR_"), "A59", "another market"),
    (document(series("a")).replace("15T23", "15T22"), "A59", "whole delivery day"),
    (document(series("a"), version="7:2"), "A59", "7.1 or 7.4"),
    (document(series("a"), party="x" * 17), "A59", "16"),
    (document(series("a"))[:-30], "A59", "not well-formed"),
    ('<!DOCTYPE a [<!ENTITY e "x">]>' + document(series("&e;")), "A59", "DOCTYPE"),
]


@pytest.mark.parametrize(("text", "code", "words"), REFUSED, ids=range(len(REFUSED)))
def test_a_refused_document_is_kept_and_answered(mbca, text, code, words):
    assert words in send(mbca, text, 2).stderr
    assert (last_answer(), query("select accepted from documents"), stored()) == (["A02", code], [(0,)], [])


def test_one_refused_file_stops_the_others_of_its_call(mbca):
    mbca.refused("import", "bids", write("1.xml", document(series("a"))), write("2.xml", document(party="P2")))
    assert (stored(), query("select sum(accepted), count(*) from documents")) == ([], [(0, 2)])


def need(kind, zone, mw):
    return series(kind, zone, [(mw,)], kind=kind, area="acquiring")


DEMAND = document(need("B75", NO1, 12), need("A60", NO1, 3), need("A61", NORWAY, 40), kind="B21", party="TSO")


def test_the_demand_document_with_its_minimum_and_maximum(mbca):
    send(mbca, DEMAND, kind="demand")
    assert query("select zone, demand_mw from demand") == [("NO1", 12)]
    assert query("select zones, bound, mw from limits") == [("NO1", "min_mw", 3), ("NO1+NO2+NO3+NO4+NO5", "max_mw", 40)]
    assert "type B40" in send(mbca, DEMAND, 2).stderr
    assert "macro area" in send(mbca, document(need("B75", NORWAY, 1), kind="B21"), 2, "demand").stderr


LONG_NAME = "<Kraft & Sønner> ../ AS"


@pytest.fixture
def cleared(mbca):
    """12 MW from a (10 at 5.5, by CIM), the other provider's a (10 at 7, by CIM), and t (at 9, by table)."""
    write_settings('[market]\nzones = ["NO1", "NO2", "NO3", "NO4", "NO5"]\nopen_borders = []', "2026-01-14")
    mbca(
        "import",
        "prices",
        write("p.csv", wide_prices({"2026-01-14": {f"NO{n}": 1 for n in range(1, 6)}}).to_csv(index=False)),
    )
    send(mbca, document(series("a")))
    send(mbca, document(series("a", points=[(10, 0, 7)]), party="P2"))
    mbca("import", "bids", write("b.csv", f"{BID_HEADER}<t>,{LONG_NAME},NO1,up,{at(0)},{at(1)},5,0,9,false,"))
    send(mbca, DEMAND, kind="demand")
    mbca("run", "--day", "2026-01-15", *PART_OF_DAY)
    assert "cim.parties" in mbca("export", "cim", "--day", "2026-01-15", "--out", "out").stderr
    return mbca


def test_each_provider_gets_its_own_results(cleared):
    fields = (
        "bid_Original_MarketDocument.bid_BidTimeSeries.mRID",
        "Period/Point/quantity",
        "Period/Point/price.amount",
        "Reason/code",
    )
    found = [
        [texts(path, f"TimeSeries/{field}") for field in fields] for path in sorted(Path("out").rglob("bid-results*"))
    ]
    assert found == [
        [["a"], ["10"], ["7.00"], ["B49", "A73"]],
        [["a"], ["2"], ["7.00"], ["B49", "A72"]],
        [["<t>"], ["0"], [], ["B49", "B09"]],
    ]
    assert texts("out/P1/market-result-2026-01-15-r1-P1.xml", "TimeSeries/Period/Point/quantity")[:2] == ["0", "12"]
    assert "--provider" in cleared.refused("explain", "--day", "2026-01-15", "--bid", "a")
    assert "2 MW accepted" in cleared("explain", "--day", "2026-01-15", "--bid", "a", "--provider", "P2").stdout


def test_the_inbox_applies_the_gate_and_the_outbox_gets_results_once(outside):
    world = World(outside, "2026-01-14 07:00")
    world.drop_day("2026-01-15")
    world.drop("in-time.xml", document(series("x", "10Y-INVENTED-B--"), domain="10Y-INVENTED-B--"))
    world.now += 1801
    world.drop("late.xml", document(series("y", "10Y-INVENTED-B--"), domain="10Y-INVENTED-B--", created="06:00"))
    world.at("2026-01-14 07:31")
    assert (last_answer(), stored()) == (["A02", "A57"], ["a", "b", "x"])
    results = list(Path("outbox").rglob("*result*"))
    assert len(results) == 6  # two for each of three providers
    results[0].unlink()  # as a gateway would
    world.at("2026-01-14 07:32")
    assert not results[0].exists()


@pytest.mark.shared
def test_every_kind_of_document_validates(cleared):
    for text in (
        *(text for text, _, _ in REFUSED),
        document(FAULTY["abroad"][0], series(UUID, SE3), series(""), created="06:00"),
    ):
        send(cleared, text, 2)
    for version in ("7.1", "7.4"):
        cleared("export", "bids", "--day", "2026-01-15", "--out", f"out/{version}", "--cim-version", version)
    assert len(assert_valid([*Path("out").rglob("*.xml"), *Path("outbox").rglob("*.xml")])) == 6


@pytest.mark.shared
def test_the_energy_market_examples_are_refused(mbca):
    for path in (SHARED / "data/cim/energy-market-examples").iterdir():
        reason = (
            "another market (auction 'MFRR_ENERGY_ACTIVATION_MARKET'"
            if "ReserveBid" in path.name
            else "not a document of bids"
        )
        assert reason in mbca.refused("import", "bids", path)
    assert assert_valid(Path("outbox").rglob("*.xml"))


def test_the_market_result_marks_a_zone_that_is_short_and_has_no_price(mbca):
    write_settings("[market]\nzones = ['NO1', 'NO2']\nopen_borders = []", "2026-01-14")
    mbca("import", "prices", write("p.csv", wide_prices({"2026-01-14": {"NO1": 1, "NO2": 1}}).to_csv(index=False)))
    send(mbca, document(series("b")))
    hour = f"{at(0)},{at(1)}"
    mbca("import", "demand", write("d.csv", f"zone,direction,start,end,demand_mw\nNO1,up,{hour},5\nNO2,up,{hour},7\n"))
    mbca("run", "--day", "2026-01-15", *PART_OF_DAY)
    mbca("export", "cim", "--day", "2026-01-15", "--out", "out")
    path = Path("out/P1/market-result-2026-01-15-r1-P1.xml")
    points = [
        (point.findtext("{*}procurement_Price.amount"), [code.text for code in point.iter("{*}code")])
        for point in etree.parse(path).iter("{*}Point")
    ]
    assert points == [("0.00", ["A95"]), ("5.50", []), ("0.00", ["A95"]), ("0.00", ["B58", "A95"])]
    if SHARED.is_dir():
        assert_valid([path])
