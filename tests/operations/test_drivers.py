"""Drivers on their way in, and in the daily run and the studies."""

import io
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
from mbca_web.app import create_app

from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from tests.forecast.windy import DAYS, LAST, MW_PER_EUR, PRICES, WIND_MW, issued
from tests.helpers import AB_TOML, DAY, query, small_market, wide_prices, write, write_settings

HEADER = "zone,kind,start,end,forecast_mw"
HOUR = "2026-01-15T07:00Z,2026-01-15T08:00Z"
EIGHT_ON_THE_DAY = 1_768_460_400
SIX_ON_THE_DAY_BEFORE = EIGHT_ON_THE_DAY - 26 * 3600
EXPECTED = 'method = "expected"\npolicy = "no-markup"\n'


def stored():
    return query('select zone, kind, start, "end" - start, forecast_mw, issued_at from drivers order by 1, 2, 3, 6')


def take(mbca, table, *options):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    return mbca("import", "drivers", write("drivers.csv", text), *options)


@pytest.fixture
def empty(mbca):
    write_settings(AB_TOML)
    return mbca


def test_a_later_issue_is_kept_beside_the_earlier_and_can_be_undone(empty):
    take(empty, f"{HEADER},issued_at\nA,wind,{HOUR},100,2026-01-14T05:00Z\n")
    take(empty, f"{HEADER}\nA,Wind,{HOUR},120.5\n", "--issued", "D-1 07:00")
    first = ("A", "wind", EIGHT_ON_THE_DAY, 3600, 100, SIX_ON_THE_DAY_BEFORE)
    assert stored() == [first, ("A", "wind", EIGHT_ON_THE_DAY, 3600, 120.5, SIX_ON_THE_DAY_BEFORE + 3600)]
    empty("imports", "undo", "2", "--reason", "Wrong")
    assert stored() == [first]


def test_one_issue_cannot_say_two_things(empty):
    take(empty, f"{HEADER}\nA,wind,{HOUR},100\n", "--issued", "D-1 06:00")
    other = write("other.csv", f"{HEADER}\nA,wind,{HOUR},90\n")
    refusal = empty.refused("import", "drivers", other, "--issued", "D-1 06:00")
    assert "A wind, as issued at 2026-01-14T05:00:00Z," in refusal
    assert "--replace" in refusal
    empty("import", "drivers", other, "--issued", "D-1 06:00", "--replace")
    assert [row[4] for row in stored()] == [90]


def test_a_column_for_each_driver(empty):
    text = "start_utc,A_wind,B load\n2026-01-15 07:00,1,\n2026-01-15 07:15,2,30\n"
    take(empty, text, "--issued", "D-1 06:00")
    assert [row[:5] for row in stored()] == [
        ("A", "wind", EIGHT_ON_THE_DAY, 900, 1),
        ("A", "wind", EIGHT_ON_THE_DAY + 900, 900, 2),
        ("B", "load", EIGHT_ON_THE_DAY + 900, 900, 30),
    ]
    assert "drivers" in empty.refused("import", "prices", "drivers.csv")


def test_prices_with_wind_beside_them_are_still_prices(empty):
    prices = wide_prices({"2026-01-14": {"A": 40, "B": 43}}).assign(A_wind=900)
    empty("import", "prices", write("both.csv", prices.to_csv(index=False)))
    assert query("select distinct zone, price_eur_per_mwh from prices order by 1") == [("A", 40), ("B", 43)]


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        (f"{HEADER}\nA,wind,{HOUR},1\nB,wind,{HOUR},-1\n", "D-1 06:00", ["row 3", "forecast_mw", "0 to 200,000"]),
        (f"{HEADER}\nA,load,{HOUR},9000000\n", "D-1 06:00", ["row 2", "forecast_mw", "out of range"]),
        ("start,A_wind\n2026-01-15T07:00Z,-5\n", "D-1 06:00", ["row 2", "A_wind", "0 to 200,000"]),
        (f"{HEADER}\nA,rain,{HOUR},1\n", "D-1 06:00", ["row 2", "kind", "load or wind or solar"]),
        (f"{HEADER}\nA,wind,{HOUR},1\nA,wind,{HOUR},2\n", "D-1 06:00", ["row 3", "overlaps row 2"]),
        (f"{HEADER}\nA,wind,{HOUR},1\n", None, ["issued_at", "--issued"]),
        (f"{HEADER}\nA,wind,{HOUR},1\n", "yesterday", ["not understood", "D-1 06:00"]),
        (f"{HEADER},issued_at\nA,wind,{HOUR},1,2026-01-14T17:00Z\n", "D-1 06:00", ["Leave out --issued"]),
        (f"{HEADER},issued_at\nA,wind,{HOUR},1,2026-01-14\n", None, ["row 2", "issued_at", "no time of day"]),
        (f"{HEADER},issued_at\nA,wind,{HOUR},1,\n", None, ["row 2", "issued_at", "empty"]),
    ],
)
def test_bad_drivers_are_refused(empty, text, rule, words):
    refusal = empty.refused("import", "drivers", write("bad.csv", text), *(["--issued", rule] if rule else []))
    assert [word for word in words if word not in refusal] == []


def test_drivers_that_came_too_late_to_count_are_stored_with_a_warning(empty):
    text = f"{HEADER}\nA,wind,{HOUR},100\n"
    assert "1 of its 1 figures were not issued before" in take(empty, text, "--issued", "D-1 18:00").stderr
    assert "not issued before" not in take(empty, text, "--issued", "D-2 18:00").stderr
    assert len(stored()) == 2


@pytest.mark.parametrize("layout", [f"{HEADER},issued_at\nA,wind,", "start,end,A_wind,issued_at\n"])
def test_the_inbox_takes_drivers(desk, layout):
    desk.drop("wind.csv", f"{layout}{HOUR},100,2026-01-14T05:00Z\n")
    desk.poll("06:10")
    assert stored() == [("A", "wind", EIGHT_ON_THE_DAY, 3600, 100, SIX_ON_THE_DAY_BEFORE)]


@pytest.fixture
def windy(mbca):
    """`small_market` on the windy prices, with wind for each day before DAY."""
    files = small_market()
    write_settings(f"{AB_TOML}[forecast]\n{EXPECTED}", history_from=DAYS[0])
    write("prices.csv", PRICES.to_csv(index=False))
    for kind, path in files.items():
        mbca("import", kind, path)
    take(mbca, issued(WIND_MW))
    return mbca


def value_used(mbca):
    mbca("export", "run", "--day", DAY, "--out", "run")
    (path,) = Path("run").rglob("values.csv")
    values = pd.read_csv(path)
    return values.loc[values["from_zone"] == "A", "value_eur_per_mwh"].mean()


def test_the_daily_run_uses_what_was_issued_before_the_gate(windy):
    take(windy, pd.concat([issued({LAST: 900}), issued({LAST: 150}, "07:45")]))
    assert "wind in A" in windy("run", "--day", DAY).output
    assert value_used(windy) == pytest.approx(900 / MW_PER_EUR, abs=3)
    assert "already published" not in take(windy, issued({LAST: 150}, "12:00")).stderr
    assert "already published" in take(windy, issued({LAST: 150}, "07:00")).stderr


def test_a_gate_that_is_moved_lets_later_drivers_in(windy):
    take(windy, pd.concat([issued({LAST: 900}), issued({LAST: 150}, "07:45")]))
    windy("day", "gate", "--day", DAY, "--close-at", "08:00", "--reason", "The gateway was down")
    windy("run", "--day", DAY)
    assert value_used(windy) == pytest.approx(150 / MW_PER_EUR, abs=3)


def test_a_running_site_follows_new_drivers(windy):
    site = create_app(Workspace(Path("mbca.db"), read_settings(Path("mbca.toml")))).test_client()

    def shown():
        rows = site.get(f"/api/v1/values?from={DAY}&to={DAY}").json["data"]
        return pd.DataFrame(rows).query("from_zone == 'A'")["value_eur_per_mwh"].mean()

    for mw, clock in ((900, "06:00"), (150, "07:00")):
        take(windy, issued({LAST: mw}, clock))
        assert shown() == pytest.approx(mw / MW_PER_EUR, abs=3)


def test_it_says_why_a_value_is_high(windy):
    take(windy, issued({LAST: 990}))
    parts = windy.table("forecast", "--day", DAY, "--why")
    hours = parts.groupby(["from_zone", "start"])
    assert len(hours) == 2 * 24
    assert (hours["part_eur_per_mwh"].sum() - hours["initial_value_eur_per_mwh"].first()).abs().max() < 0.06

    week = [WIND_MW[day] for day in DAYS[-7:]]
    above_mw = 990 - (week[-1] + sum(week) / 7) / 2
    first_line = windy("forecast", "--day", DAY).stdout.split("every hour.\n")[1].splitlines()[0]
    assert "A>B" in first_line
    assert (
        first_line.split("as its mean in four weeks, ")[1]
        .split(" ", 1)[1]
        .startswith(f"for A wind ({above_mw:,.0f} MW above recent days')")
    )
    assert "--method expected" in windy.refused("forecast", "--day", DAY, "--why", "--method", "ensemble")


def errors(mbca, *variants):
    options = [part for variant in variants for part in ("--variant", variant)]
    result = mbca("backtest", "--from", DAYS[-10], "--to", DAYS[-1], "--bids", "none", *options, "--csv")
    summary = pd.read_csv(io.StringIO(result.stdout)).set_index("variant")
    return summary["mae_eur_per_mwh"].to_dict()


def test_a_back_test_sees_the_drivers_of_each_gate_and_no_later_ones(windy):
    before = errors(windy, "name=wind", "name=prices,drivers=false")
    assert before["wind"] < before["prices"] / 3
    take(windy, issued(dict.fromkeys(DAYS, 0), "07:30"))
    assert errors(windy, "name=wind", "name=prices,drivers=false") == before


def test_a_lone_variant_with_another_reference_day_is_held_against_the_legal_rule(windy):
    found = errors(windy, "name=week,method=reference-day,reference_day=D-7,zero_spread_eur_per_mwh=0")
    assert list(found) == ["legal rule", "week"]
    by_day = [abs(WIND_MW[day] - WIND_MW[day - timedelta(7)]) / MW_PER_EUR for day in DAYS[-10:]]
    assert found["week"] == pytest.approx(sum(by_day) / 10 / 2, abs=0.001)  # B>A is always right


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ("method=reference-day,reference_day=D-0", "D-1 to D-365"),
        ("method=reference-day,reference_day=7", "D-1 to D-365"),
        ("method=ensemble,reference_day=D-7", "chooses its own days"),
        ("drivers=none", "drivers"),
    ],
)
def test_a_wrong_source_of_a_variant_is_refused(market, variant, words):
    assert words in market.refused("backtest", "--from", DAY, "--to", DAY, "--variant", variant)
