"""Standing data: with no end, and as `mbca standing` shows it."""

from pathlib import Path

import pytest

from tests.helpers import DAY, query, write
from tests.operations.desk import FULL_COST, costs

LIMITS = "from_zone,to_zone,start,end,direction,share,scarcity_share,max_mw\n"
PROFILE = "zone,direction,first_day,last_day,hours,weekdays,demand_mw\n"
ENDLESS = {
    "providers": "provider,zone,direction,start,end,qualified_mw,name,agent,gets_results\nHydro AS,A,up,2020-01-01T00:00:00Z,,50,,,false\n",
    "border-limits": f"{LIMITS}A,B,2020-01-01T00:00:00Z,,,0.05,,4\n",
    "demand-profile": f'{PROFILE}A,up,2020-01-01,,6-19,"mon,tue",10\n',
}


def standing(desk, kind, *options):
    return desk.mbca("standing", kind, "--csv", *options).stdout


@pytest.mark.parametrize("kind", ENDLESS)
def test_a_row_with_no_end_holds_for_good_and_is_shown_as_it_came(desk, kind):
    desk.load(kind, ENDLESS[kind])
    assert standing(desk, kind) == standing(desk, kind, "--day", "2099-12-31") == ENDLESS[kind]
    assert standing(desk, kind, "--day", "2019-12-31").count("\n") == 1
    desk.mbca("imports", "undo", query("select max(id) from imports")[0][0], "--reason", "Wrong")
    assert "Nothing is in force" in desk.mbca("standing", kind).stdout


def test_a_border_limit_with_no_end_binds_and_is_logged_for_the_open_days_alone(desk):
    """6 MW less come at 13, and are bought at 30."""
    desk.load("border-limits", ENDLESS["border-limits"])
    assert query("select min(day), max(day) from day_log where detail like 'border_limits%'") == [
        ("2026-01-14", "2026-01-21")
    ]
    desk.run()
    assert costs() == [FULL_COST + 24 * 6 * 17]


def test_a_correction_cuts_a_border_limit_with_no_end(desk):
    desk.load("border-limits", f"{LIMITS}A,B,2020-01-01T00:00:00Z,,,,,4\n")
    later = f"{LIMITS}A,B,2030-01-01T00:00:00Z,,,,,7\n"
    assert "is 7, but 4 is stored" in desk.mbca.refused("import", "border-limits", write("later.csv", later))
    desk.load("border-limits", later, "--replace")
    assert standing(desk, "border-limits").splitlines()[1:] == [
        "A,B,2020-01-01T00:00:00Z,2030-01-01T00:00:00Z,,,,4",
        "A,B,2030-01-01T00:00:00Z,,,,,7",
    ]


def test_a_corrected_profile_is_shown_without_overlaps(desk):
    desk.load("demand-profile", f"{PROFILE}A,up,2026-01-01,,0-24,,10\n")
    desk.load("demand-profile", f"{PROFILE}A,up,2026-02-01,2026-02-28,6-24,,15\n", "--replace")
    assert standing(desk, "demand-profile").splitlines()[1:] == [
        "A,up,2026-01-01,2026-01-31,0-24,,10",
        "A,up,2026-02-01,2026-02-28,0-6,,10",
        "A,up,2026-02-01,2026-02-28,6-24,,15",
        "A,up,2026-03-01,,0-24,,10",
    ]


def test_both_bounds_of_a_limit_and_its_reserve_are_one_row(desk):
    limits = (
        "zones,direction,start,end,min_mw,max_mw,reserve\nA+B,up,2026-01-14T23:00:00Z,2026-01-15T23:00:00Z,5,90,mfrr\n"
    )
    desk.load("limits", limits)
    assert standing(desk, "limits", "--day", DAY) == limits


def test_other_input_still_needs_its_end(desk):
    demand = write("d.csv", "zone,direction,start,end,demand_mw\nA,up,2026-01-16T00:00:00Z,,10\n")
    assert "is empty" in desk.mbca.refused("import", "demand", demand)


@pytest.mark.parametrize("kind", [*ENDLESS, "limits"])
def test_each_template_has_the_columns_that_standing_shows(desk, kind):
    desk.mbca("init")
    assert Path(f"standing/{kind}.csv").read_text() == standing(desk, kind)
