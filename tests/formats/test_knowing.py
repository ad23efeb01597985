"""A table is taken when its layout or its own words say what it holds, and in which unit. All figures are invented."""

from pathlib import Path

import pytest

from tests.formats import kept_files as kept
from tests.formats.test_kept_files import checked
from tests.helpers import write
from tests.operations.desk import Desk


def hours(header, cells="41.5", title=""):
    return f"{title}{header}\n" + "".join(f"2026-01-15T0{hour}:00Z,{cells}\n" for hour in range(2))


PRICES = ("--holds", "day-ahead-prices")
UNIT = ("--unit", "EUR/MWh")
# Each with the words of its refusal, and the flags that supply what is missing.
SILENT = {
    "no unit": (hours("time,FI"), "in which unit", UNIT),
    "a bare series": (hours(",0"), "in which unit", UNIT),
    "a currency alone": (hours("time,FI price (EUR)", "0.04"), "for a MWh or a kWh", UNIT),
    "an unknown word": (hours("time,FI settlement price (EUR/MWh)"), "no heading says", PRICES),
    "a spread to spot": (hours("time,zone,spot_diff_eur_mwh", "FI,41.5"), "no heading says", PRICES),
    "a column of words": (hours("time,product,price (EUR/MWh)", "RKM,41.5"), "with 'RKM', may say", PRICES),
    "an amount's title": (hours("start_utc,FI", title="In MW\n"), "its title, 'In MW", PRICES),
    "a word that is no price": (hours("start_utc,FI energy"), "no heading says", PRICES),
    "an unknown title": (hours("time,FI", title="Nettleie i EUR/MWh\n"), "its title, 'Nettleie", PRICES),
}


@pytest.mark.parametrize("case", SILENT)
def test_a_silent_table_is_refused_with_the_flag_that_speaks_for_it(mbca, case):
    content, words, flag = SILENT[case]
    said = mbca.refused("import", "prices", write("a.csv", content), "--zone", "FI")
    assert words in said
    assert " ".join(flag) in said
    table, _ = checked(mbca, "prices", "a.csv", content, "--zone", "FI", *flag)
    assert table["price_eur_per_mwh"].tolist() == [float(content.rpartition(",")[2])] * 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", hours("time,FI spot price excl. VAT (EUR/MWh)")),
        ("a.csv", hours("time,FI price (EUR),SE1 price (EUR)", "41.5,0.5")),
        ("a.csv", hours("time,source,FI day-ahead price (EUR/MWh)", "Somebody,41.5")),
        ("a.csv", hours("time,FI", title="Exported by Anna\nElectricity prices for FI in EUR/MWh, 2026\n")),
        ("prices and load.csv", hours("time,FI (EUR/MWh),FI_load", "41.5,9000")),
        ("a.csv", hours("time,Remarks,FI (EUR/MWh)", "Checked,41.5")),
        ("a.csv", hours("HOURUTC,PRICEAREA,SPOTPRICEDKK,SPOTPRICEEUR", "FI,310,41.5")),
        (
            "a.csv",
            hours("time,FI (EUR/MWh)").replace("Z,", "Z\xa0–\xa002:00,").replace("0:00Z\xa0–\xa002", "0:00Z – 01"),
        ),
        ("afrr study.csv", hours("start_utc,FI")),
    ],
)
def test_a_table_that_speaks_for_itself(mbca, name, content):
    table, _ = checked(mbca, "prices", name, content, "--zone", "FI")
    assert table["price_eur_per_mwh"].tolist() == [41.5, 41.5]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", hours("time,zone,imbl_price_eur_mwh,imbl_spot_diff_eur_mwh", "FI,1,2"), "imbalance"),
        ("a.csv", hours("time,FI spot price incl. VAT (EUR/MWh)"), "retail prices"),
        ("a.csv", hours("time,FI day-ahead price forecast (EUR/MWh)"), "forecasts"),
        ("a.csv", hours("start_utc,FI (MWh)"), "no heading says"),
        ("spot_with_vat.csv", hours("time,FI spot price (EUR/MWh)"), "retail prices"),
        ("a.csv", "time,FI (EUR/MWh)\n2026-01-15 00:00 - 2026-01-15 04:00,5\n", "over an hour"),
    ],
)
def test_no_flag_overrules_a_table(mbca, name, content, words):
    for flags in ((), (*PRICES, *UNIT)):
        assert words in mbca.refused("import", "prices", write(name, content), *flags)


@pytest.mark.parametrize("content", [kept.jao_borders(), kept.nordpool_capacities("Report")], ids=["JAO", "Nord Pool"])
def test_capacities_must_say_that_they_are(mbca, content):
    assert "--holds ntc" in mbca.refused("import", "capacity", write("reply", content))
    for name, flags in (("reply", ("--holds", "ntc")), ("ntc", ())):
        assert checked(mbca, "capacity", name, content, *flags)[0]["capacity_mw"].max() == 700
    for name in ("maxExchanges", "scheduledExchanges", "capacity maxExchanges", "flows", "reserved capacity"):
        assert "its name" in mbca.refused("import", "capacity", write(name, content), "--holds", "ntc")


def test_jaos_sets_are_not_taken_for_each_other(mbca):
    assert "says maxBorderFlow" in mbca.refused("import", "max-exchanges", write("maxBorderFlow", kept.jao_borders()))


def test_entsoes_flows_are_no_capacities_and_its_days_are_whole(mbca):
    flows = kept.entsoe_site_capacities("Physical Flow (MW)")
    assert "must hold day-ahead capacities" in mbca.refused("import", "capacity", write("ntc.csv", flows))
    old_site = '"Time (CET/CEST)","BZN|NO1 > BZN|SE3 [MW]"\n"15.01.2026 00:00 - 15.01.2026 01:00","900"\n'
    assert checked(mbca, "capacity", "Transfer Capacities.csv", old_site)[0]["capacity_mw"].tolist() == [900]
    day = "MTU,Out Area,In Area,Capacity (MW)\n01/03/2026 00:00 - 01/04/2026 00:00,BZN|NO1,BZN|SE3,900\n"
    (row,) = checked(mbca, "capacity", "a.csv", day)[0].itertuples()
    assert (f"{row.start:%m-%dT%H}", f"{row.end:%m-%dT%H}") == ("02-28T23", "03-31T22")


def test_holds_must_go_with_the_kind(mbca):
    assert "does not go with prices" in mbca.refused("import", "prices", write("a", kept.ember()), "--holds", "ntc")


def test_energinets_demand(mbca):
    table, said = checked(mbca, "demand", "a.csv", kept.energinet_demand())
    by_direction = {direction: rows["demand_mw"].tolist() for direction, rows in table.groupby("direction")}
    assert by_direction == {"up": list(range(40, 65)), "down": list(range(30, 55))}
    assert table["start"].drop_duplicates().tolist() == list(kept.UTC)
    assert "read as aFRR's" in said
    assert set(checked(mbca, "demand", "mFRRCapacityMarket.csv", kept.energinet_demand())[0]["reserve"]) == {"mfrr"}


def test_a_table_named_for_mfrr_is_not_taken_for_afrr(mbca):
    content = "zone,direction,start,end,demand_mw\nFI,up,2026-01-15T00:00Z,2026-01-15T01:00Z,5\n"
    assert "taken for aFRR" in mbca.refused("import", "demand", write("demand_mFRR.csv", content))
    assert checked(mbca, "demand", "demand_mFRR.csv", content, "--reserve", "mfrr")[0]["reserve"].tolist() == ["mfrr"]


def test_the_inbox_takes_no_table_of_a_shared_layout_on_trust(outside, monkeypatch):
    desk = Desk(outside, monkeypatch)
    desk.drop("exchanges.json", '{"data": [{"dateTimeUtc": "2026-01-15T00:00Z", "border_A_B": 5}]}')
    desk.drop("reply.json", '{"data": [{"dateTimeUtc": "2026-01-15T00:00Z", "border_A_B": 6}]}')
    desk.drop("esett.csv", hours("time_start,zone,imbl_spot_diff_eur_mwh", "A,4.5"))
    desk.drop("reserves.csv", kept.energinet_demand().replace("DK2", "A"))
    desk.poll("06:05")
    assert not list(Path("inbox/accepted").glob("*.*"))
    assert len(desk.told("rejected-file")) == 4


def test_an_end_that_is_an_hour_off_in_autumn(mbca):
    times = ["02:30+02:00", "02:45+02:00", "02:00+01:00"]
    ends = ["02:45+02:00", "03:00+01:00", "02:15+01:00"]
    rows = "".join(f"2025-10-26T{start},2025-10-26T{end},0.05\n" for start, end in zip(times, ends, strict=True))
    table, said = checked(mbca, "prices", "a.csv", f"time_start,time_end,EUR_per_kWh\n{rows}", "--zone", "SE3")
    assert table["end"].dt.strftime("%H:%M").tolist() == ["00:45", "01:00", "01:15"]
    assert "row 3 ends an hour off" in said


@pytest.mark.parametrize("header", ["time,FI (EUR/MWh)", "start,FI"])
def test_empty_rows_in_the_hour_that_spring_skips(mbca, header):
    def content(skipped):
        cells = {"01:45": 1, "02:00": "", "02:15": skipped, "03:00": 2}
        return header + "".join(f"\n2026-03-29 {time},{price}" for time, price in cells.items())

    table, _ = checked(mbca, "prices", "a.csv", content(""))
    assert table["start"].dt.strftime("%H:%M").tolist() == ["00:45", "01:00"]
    assert "row 4" in mbca.refused("import", "prices", write("a.csv", content(7)))
