"""The documents for ENTSO-E's platform."""

from pathlib import Path

import pytest
from lxml import etree

from tests.formats.test_cim import assert_valid
from tests.helpers import BID_HEADER, DAY, REAL_PRICES, SHARED, import_prices, local_day, write, write_settings
from tests.operations.desk import MORE_DEMAND
from tests.rough_days import REVISED, SCARCE, UNPRICED, WITHDRAWN


def hourly(path):
    """Each series' 24 figures, by business type. A point that is left out repeats the one before."""
    found = {}
    for series in etree.parse(path).iter("{*}TimeSeries"):
        points = {int(point[0].text): float(point[1].text) for point in series.iter("{*}Point")}
        found[series.findtext("{*}businessType")] = [points[max(p for p in points if p <= n)] for n in range(1, 25)]
    return found


def field(path, name):
    return etree.parse(path).findtext(f".//{{*}}{name}")


def test_an_allocation_has_its_mw_its_initial_value_and_once_known_its_cost(rough_days):
    rough_days("export", "transparency", "--day", SCARCE, "--out", "out")
    figures = {"C19": 20, "B96": 20, "A41": 0, "A48": 3, "B97": 60}
    (path,) = Path("out").glob(f"allocation-{SCARCE}-A-B-*")
    assert hourly(path) == {kind: [figure] * 24 for kind, figure in figures.items()}
    assert (field(path, "connecting_Domain.mRID"), field(path, "acquiring_Domain.mRID")) == (
        "10YAA-1--------A",
        "10YBB-1--------B",
    )
    assert "(B97) is left out" in rough_days("export", "transparency", "--day", UNPRICED, "--out", "out").stderr
    assert "B97" not in hourly(f"out/allocation-{UNPRICED}-A-B-v1.xml")
    assert not any(name in path.read_text() for path in Path("out").iterdir() for name in ("Hydro", f"A-{SCARCE}"))


def test_the_scheduler_sends_a_higher_edition_for_each_piece_of_news(desk):
    def editions(name):
        paths = sorted(Path("outbox/transparency").glob(f"{name}-v*.xml"))
        assert len({field(path, "mRID") for path in paths}) == 1
        return [(field(path, "revisionNumber"), field(path, "value"), sorted(hourly(path))) for path in paths]

    desk.poll("07:31")
    desk.poll("07:40")
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.mbca("run", "--day", DAY, "--revise")
    desk.poll("08:00")
    desk.set_clock("13:00")
    import_prices(desk.mbca, {DAY: {"A": 40, "B": 42}})
    desk.poll("13:05")
    desk.act("withdraw")
    desk.poll("13:10")
    unpriced = ["A41", "A48", "B96", "C19"]
    priced = sorted([*unpriced, "B97"])
    assert editions(f"allocation-{DAY}-A-B") == [
        ("1", None, unpriced),
        ("2", None, unpriced),
        ("3", None, priced),
        ("4", "A13", []),
    ]
    assert editions(f"procured-{DAY}-B") == [("1", None, ["B95"]), ("2", None, ["B95"]), ("3", "A13", [])]


def test_a_setting_keeps_them_out_of_the_outbox(open_desk):
    open_desk("[publication]\ntransparency = false").poll("07:31")
    assert list(Path("outbox").rglob("market-result*"))
    assert not Path("outbox/transparency").exists()


@pytest.mark.shared
def test_the_documents_keep_to_the_schema(rough_days):
    for day in (SCARCE, REVISED, WITHDRAWN, UNPRICED):
        rough_days("export", "transparency", "--day", day, "--out", "out")
    assert len(list(Path("out").glob("*.xml"))) == 4 * (4 + 3)
    assert assert_valid(Path("out").glob("*.xml")) == ["451-6:balancingdocument:4:5"]


@pytest.mark.shared
def test_the_real_allocation_of_se4_to_dk2_is_reproduced(mbca):
    day = "2023-06-15"
    real = hourly(SHARED / f"data/results/entsoe_A38_allocation_SE4-DK2_{day}.xml")
    write_settings('[market]\nzones = ["SE4", "DK2"]\n', history_from="2023-06-11")
    header, *lines = REAL_PRICES[0].read_text().splitlines()
    mbca("import", "prices", write("prices.csv", "\n".join([header, *(x for x in lines if x.startswith("2023-06-1"))])))
    starts = [start.isoformat() for start in local_day(day)] + ["2023-06-16T00:00+02:00"]
    whole = f"{starts[0]},{starts[-1]}"
    demand = "".join(f"DK2,up,{starts[n]},{starts[n + 1]},{mw:g}\n" for n, mw in enumerate(real["C19"]))
    mbca("import", "demand", write("demand.csv", f"zone,direction,start,end,demand_mw\n{demand}"))
    mbca("import", "bids", write("bids.csv", f"{BID_HEADER}b,P,SE4,up,{whole},100,0,5,false,\n"))
    ntc = f"from_zone,to_zone,start,end,capacity_mw\nSE4,DK2,{whole},1300\nDK2,SE4,{whole},1700\n"
    mbca("import", "capacity", write("ntc.csv", ntc))
    mbca("run", "--day", day)
    mbca("export", "transparency", "--day", day, "--out", "out")
    (path,) = Path("out").glob(f"allocation-{day}-SE4-DK2-*")
    assert hourly(path) == real
