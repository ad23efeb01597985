"""Dated limits on one way across a border, from the file to the result."""

from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import mbca as api
from mbca.operations.workspace import Workspace
from tests.helpers import ABC, DAY, Market, by_hour, reserved, write
from tests.operations.world import local

HEADER = "from_zone,to_zone,start,end,direction,share,scarcity_share,max_mw\n"
MORNING = "2026-01-14T23:00:00Z,2026-01-15T05:00:00Z"
LINE = {"A": 0.5, "B": 0}  # with a RAM of 200, A>B could carry 400 MW alone


def importing(hours=1, config=ABC, at_home=500):
    market = Market(hours, config).bid("a", "A", 500, 5).bid("b", "B", at_home, 30)
    return market.demand("B", 100).value("A", "B", 2)


def test_a_dated_share_takes_the_place_of_ten_percent_of_the_ntc():
    market = importing(3).ntc("A", "B", 200).border_limit("A", "B", share=0.05, span=(0, 1))
    market.border_limit("A", "B", share=0.3, span=(1, 2))
    assert list(reserved(market.clear()).values()) == [10, 60, 20]


def test_without_an_ntc_it_is_a_share_of_what_the_domain_lets_the_crossing_carry():
    market = importing(3).cnec("line", 200, LINE).border_limit("A", "B", share=0.05, span=(0, 1))
    market.border_limit("A", "B", share=0.3, span=(1, 2))  # the CNEC's own 10% still holds
    assert list(reserved(market.clear()).values()) == [20, 40, 40]


@pytest.mark.parametrize(("share", "expected"), [(0.05, [20]), (0.0, [])])
def test_ntc_shares_hold_under_a_domain_too(share, expected):
    config = ABC | {"auction": {"ntc_shares": {"A>B": {"share": share}}}}
    assert list(reserved(importing(config=config).cnec("line", 200, LINE).clear()).values()) == expected


def test_in_scarcity_a_share_rises_and_a_maximum_does_not():
    market = importing(2, at_home=10).ntc("A", "B", 200).border_limit("A", "B", scarcity_share=0.4)
    result = market.border_limit("A", "B", max_mw=25, span=(1, 2)).clear()
    assert list(reserved(result).values()) == [80, 25]
    assert list(reserved(result, "raised_mw").values()) == [60, 5]


def test_a_maximum_with_a_direction_limits_only_that_exchange():
    market = importing().ntc("A", "B", 1000).bid("d", "B", 50, 1, direction="down").demand("A", 30, direction="down")
    result = market.border_limit("A", "B", max_mw=7, direction="up").clear()
    assert by_hour(result.exchanges, ["direction"], "exchange_mw") == {("up", 0): 7, ("down", 0): 30}
    assert result.limiting[["kind", "name", "limit_mw"]].values.tolist() == [["border-limit", "A>B up", 7]]


def test_a_limit_on_one_quarter_holds_for_its_hour():
    market = importing().ntc("A", "B", 1000).border_limit("A", "B", max_mw=3, span=(0.25, 0.5))
    assert reserved(market.clear()) == {("A", "B", 0): 3}


def test_the_python_api_clears_and_verifies_with_them():
    market = importing().ntc("A", "B", 1000)
    unlimited = api.clear(**market.frames(), config=ABC)
    frames = market.border_limit("A", "B", max_mw=7, direction="up").frames()
    assert api.clear(**frames, config=ABC).exchanges["exchange_mw"].tolist() == [7]
    assert "border-limit" in set(api.verify(unlimited, **frames, config=ABC)["rule"])


def test_imported_limits_hold_in_the_daily_run_and_in_its_export(market):
    market("import", "border-limits", write("b.csv", f"{HEADER}A,B,{MORNING},,0.05,,\n"))
    market("run", "--day", DAY)
    market("export", "run", "--day", DAY, "--out", "out")
    market("clear", "out/case", "--out", "again")
    for folder in ("out/result", "again"):
        assert pd.read_csv(f"{folder}/exchanges.csv")["exchange_mw"].tolist() == [5] * 6 + [10] * 18
    correction = write("c.csv", f"{HEADER}A,B,{MORNING},,0.08,,\n")
    assert "field share: A>B share at" in market.refused("import", "border-limits", correction)
    assert "already published" in market("import", "border-limits", correction, "--replace").stderr
    assert "--revise" in market.refused("run", "--day", DAY)


def test_the_inbox_recognises_them(market, monkeypatch):
    write("mbca.toml", Path("mbca.toml").read_text() + "[scheduler]\nsettle_s = 0\nfetch_capacity = false\n")
    write("inbox/limits.csv", f"from_zone,to_zone,start,end,max_mw\nA,B,{MORNING},0\n")
    # What is due depends on the time of day. After the gate, a market that has just gone live owes nothing.
    now = local("2026-06-01 08:00")
    monkeypatch.setattr("mbca.cli.root.Workspace", partial(Workspace, clock=lambda: now, file_clock=lambda _: now - 60))
    market("scheduler", "--once")
    assert Path("backups/2026-06-01").is_dir()
    assert "Reserved" in market("run", "--day", DAY).stdout
    market("export", "run", "--day", DAY, "--out", "out")
    assert len(pd.read_csv("out/result/exchanges.csv")) == 18


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"A,B,{MORNING},,1.5,,", "row 2, field share: 1.5 is out of range"),
        (f"A,B,{MORNING},up,0.1,,", "row 2, field share: a share holds for up and down together"),
        (f"A,B,{MORNING},,,,", "row 2, field max_mw: the row limits nothing"),
        (f"A,B,{MORNING},,0.2,0.1,", "row 2, field scarcity_share: the scarcity share, 0.1, is below"),
        (f"A,A,{MORNING},,,,5", "share no border"),
        (f"A,B,{MORNING},,,,5\nA,B,{MORNING},,,,6", "row 3, field start: A>B at 2026-01-14T23:00:00Z overlaps row 2"),
    ],
)
def test_a_bad_row_is_named(market, rows, words):
    assert words in market.refused("import", "border-limits", write("b.csv", HEADER + rows))


def test_the_wrong_command_names_the_right_one(market):
    file = write("b.csv", f"{HEADER}A,B,{MORNING},,,,5\n")
    assert "`mbca import border-limits`" in market.refused("import", "limits", file)
