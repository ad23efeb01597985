"""The second auction has what the first leaves. Figures are worked by hand."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import mbca as mbca_api
from tests.helpers import ROOT, Market, at, frames_of_both, write

EXAMPLE = ROOT / "data/both-reserves"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def accepted_mw(folder):
    return pd.read_csv(Path(folder, "accepted.csv")).groupby("bid_id")["accepted_mw"].agg(list).to_dict()


@pytest.fixture
def case(mbca):
    return Path(shutil.copytree(EXAMPLE, "case"))


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    write(path, text.replace(old, new, 1))


def test_the_example_is_as_the_method_page_works_it(mbca):
    assert "Together they cost 283.00 EUR" in mbca("clear", EXAMPLE, "--out", "out").stdout
    assert (summary("out/afrr")["total_cost_eur"], summary("out/mfrr")["total_cost_eur"]) == (126, 157)
    assert accepted_mw("out/mfrr") == {"battery": [8, 8], "dam": [3, 3, 3], "river": [1, 1, 1], "turbine": [8]}
    prices = mbca.table("clear", EXAMPLE, "--out", "out").query("reserve == 'mfrr' and direction == 'up'")
    assert prices["price_eur_per_mw_h"].tolist() == [4, 4, 4, 4, 10, 4]
    assert mbca("verify", EXAMPLE, "out").stdout == "0 faults\n"


def test_the_order_can_be_reversed(mbca):
    mbca("clear", EXAMPLE, "--out", "out", "--first", "mfrr")
    # mFRR imports 4, 10 and 4 MW, the dam's first. That leaves aFRR 6, 0 and 6 MW.
    assert summary("out/mfrr")["total_cost_eur"] == 2 * (8 * 2 + 4 * 3) + (9 * 3 + 6 + 2 * 10)
    assert summary("out/afrr")["total_cost_eur"] == 2 * 6 * 7 + 6 * 20
    assert mbca("verify", EXAMPLE, "out").stdout == "0 faults\n"


def test_verify_finds_two_results_that_were_each_cleared_alone(mbca, case):
    mbca("clear", case, "--out", "out")
    mbca("clear", case, "--out", "reversed", "--first", "mfrr")
    shutil.copytree("reversed/mfrr", "out/mfrr", dirs_exist_ok=True)
    said = mbca("verify", case, "out", status=1).stdout
    assert "mFRR both-auctions: at 2026-01-15T07:00:00Z the group 'G' sells 6 MW in the first auction, and 4" in said
    assert "mFRR capacity: 'the NTC A>B' carries 10.000 MW at 2026-01-15T08:00:00Z, above its normal limit of 4" in said


def test_the_second_auctions_model_can_be_exported_and_another_engine_agrees(mbca):
    mbca("export", "model", EXAMPLE, "--out", "mfrr.lp", "--reserve", "mfrr")
    assert "battery" in Path("mfrr.lp").read_text()
    mbca("clear", EXAMPLE, "--out", "out", "--engine", "cbc")
    assert summary("out/mfrr")["total_cost_eur"] == 157


def test_before_the_day_of_the_change_a_group_that_has_won_is_out(mbca, case):
    for day, dam_mw in (("2026-01-15", [3, 3, 3]), ("2026-01-16", None)):
        write("settings.toml", (case / "mbca.toml").read_text() + f"[auction]\ngroups_share_mw_from = {day}\n")
        mbca("--config", "settings.toml", "clear", case, "--out", "out")
        assert accepted_mw("out/mfrr").get("dam") == dam_mw


def both(afrr, mfrr):
    return mbca_api.clear_both(**frames_of_both(afrr, mfrr), gap=0, config=afrr.config)


def importer(zone, demand_mw):
    return Market().bid("a", "A", 99, 1).demand(zone, demand_mw).value("A", zone, 1)


@pytest.mark.parametrize(("first_mw", "base_mw", "raised_mw"), [(0, 10, 10), (6, 4, 10), (14, 0, 6), (20, 0, 0)])
def test_both_reserves_have_one_share_in_scarcity_too(first_mw, base_mw, raised_mw):
    second = both(importer("B", first_mw).ntc("A", "B", 100), importer("B", 50))["mfrr"]
    assert second.reservations[["reserved_mw", "raised_mw"]].to_numpy().tolist() == [[base_mw + raised_mw, raised_mw]]


def test_a_border_that_is_closed_to_the_second_auction_still_loads_its_cnecs():
    afrr = importer("C", 12).cnec("line", 100, {"A": 0.5, "B": 0.25, "C": 0})
    second = both(afrr, importer("B", 50).bid("b", "B", 50, 9))["mfrr"]
    assert second.reservations["reserved_mw"].tolist() == [(10 - 12 * 0.5) / 0.25]


def test_a_border_limits_share_is_common_and_its_maximum_is_one_reserves_own():
    afrr = importer("B", 9).bid("b", "B", 50, 9).ntc("A", "B", 100).border_limit("A", "B", share=0.15, max_mw=3)
    mfrr = importer("B", 50).bid("b", "B", 50, 9)
    assert [each.reservations["reserved_mw"].item() for each in both(afrr, mfrr).values()] == [3, 12]
    mfrr.border_limit("A", "B", max_mw=7)
    assert [each.reservations["reserved_mw"].item() for each in both(afrr, mfrr).values()] == [3, 7]


def test_python_needs_both_results_for_a_case_with_both():
    config = EXAMPLE / "mbca.toml"
    tables = mbca_api.read_case(EXAMPLE, config=config)
    with pytest.raises(mbca_api.InputError, match="Use clear_both"):
        mbca_api.clear(**tables, config=config)
    results = mbca_api.clear_both(**tables, first="mfrr", config=config)
    assert list(results) == ["mfrr", "afrr"]
    assert mbca_api.verify(results, **tables, config=config).empty
    with pytest.raises(mbca_api.InputError, match="one result is needed for each"):
        mbca_api.verify(results["afrr"], **tables, config=config)
    accepted = results["mfrr"].accepted
    all_day = pd.concat([accepted, accepted.query("bid_id == 'river'").assign(bid_id="battery")])
    wrong = results | {"mfrr": replace(results["mfrr"], accepted=all_day)}
    assert "bid 'battery' runs for 3 h" in " ".join(mbca_api.verify(wrong, **tables, config=config)["message"])


ROW = f"{at(0)},{at(3)},5,0,1"
BAD_BIDS = {
    "an unknown reserve": (f"fcr,x,P,A,up,{ROW},false,,,,", "row 8, field reserve: 'fcr' is not allowed"),
    "a duration on aFRR": (f"afrr,x,P,A,up,{ROW},false,,,2,", "row 8, field max_duration_h: only an mFRR bid"),
    "a rest with no reserve": (f",x,P,A,up,{ROW},false,,,,2", "row 8, field resting_time_h: only an mFRR bid"),
    "a block with a rest": (f"mfrr,x,P,A,up,{ROW},true,,,,2", "row 8, field resting_time_h: a block cannot"),
    "half an hour": (f"mfrr,x,P,A,up,{ROW},false,,,1.5,", "row 8, field max_duration_h: '1.5' is not whole hours"),
    "a duration of 0": (f"mfrr,x,P,A,up,{ROW},false,,,0,", "row 8, field max_duration_h: 0 is out of range"),
    "a link of one": (f"mfrr,x,P,A,up,{ROW},false,,L,2,", "row 8, field link: the link 'L' has only the bid 'x'"),
    "a link over two zones": (
        f"mfrr,x,P,A,up,{ROW},false,,L,2,\nmfrr,y,P,B,up,{ROW},false,,L,2,",
        "row 9, field zone: 'B' differs from row 8 in the same link",
    ),
    "a link with unequal figures": (
        f"mfrr,x,P,A,up,{ROW},false,,L,2,1\nmfrr,y,P,A,down,{ROW},false,,L,2,",
        "row 9, field resting_time_h",
    ),
    "a link with a block": (
        f"mfrr,x,P,A,up,{ROW},false,,L,2,\nmfrr,y,P,A,up,{ROW},true,,L,2,",
        "row 9, field link: a block cannot",
    ),
    "a group over two zones": (
        f"mfrr,x,Gas,A,up,{ROW},false,H,,,\nafrr,y,Gas,B,up,{ROW},false,H,,,",
        "row 9, field zone",
    ),
}


@pytest.mark.parametrize("kind", BAD_BIDS)
def test_a_bad_bid_is_refused_by_row_and_rule(mbca, case, kind):
    rows, words = BAD_BIDS[kind]
    write("case/bids.csv", f"{(case / 'bids.csv').read_text()}{rows}\n")
    assert words in mbca.refused("clear", case, "--out", "out")
    assert not Path("out").exists()


def test_a_misspelt_duration_is_not_passed_over(mbca, case):
    edit("case/bids.csv", "max_duration_h", "max_duration")
    assert "Did you mean max_duration_h?" in mbca.refused("clear", case, "--out", "out")


def test_a_case_says_what_it_leaves_out(mbca, case):
    edit("case/values.csv", f"mfrr,A,B,{at(0)},{at(3)},2\n", "")
    assert "mFRR: No row of the values is mFRR's" in mbca("clear", case, "--out", "out").stderr
    edit("case/demand.csv", f"mfrr,B,up,{at(0)},{at(3)},12\n", "")
    assert "mFRR bids but no mFRR demand" in mbca("clear", case, "--out", "alone").stderr
    assert summary("alone")["total_cost_eur"] == 126
