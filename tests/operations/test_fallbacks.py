import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from mbca.auction import clearing, search
from mbca.solver import Solver, SolverError
from tests.helpers import AB_TOML, DAY, local_day, small_market, wide_prices, write, write_settings


@pytest.fixture
def without_capacity(mbca):
    for kind, path in small_market().items():
        if kind != "capacity":
            mbca("import", kind, path)
    return mbca


def import_domain(mbca, day, rams):
    """`rams` maps the day's hours to the RAM of a line that A>B loads fully, and B>A the other way."""
    rows = "".join(
        f"{local_day(day)[hour].isoformat()},line {ptdf},{ram},{ptdf},0\n"
        for hour, ram in rams.items()
        for ptdf in (1, -1)
    )
    mbca("import", "capacity", write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows))


def outcome(mbca):
    """The kinds of fallback, and the MW reserved on A>B in each hour."""
    warned = mbca("run", "--day", DAY, "--fallback").stderr
    mbca("export", "run", "--day", DAY, "--out", "out")
    mbca("verify", "out/case", "out/result")
    fallbacks = json.loads(Path("out/result/summary.json").read_text())["fallbacks"]
    assert all(fallback["detail"] in warned for fallback in fallbacks)
    reserved = pd.read_csv("out/result/reservations.csv").query("from_zone == 'A'")["reserved_mw"].tolist()
    return [fallback["kind"] for fallback in fallbacks], reserved


def test_each_hole_takes_the_first_fallback_that_can_fill_it(without_capacity):
    mbca = without_capacity
    import_domain(mbca, DAY, {0: 90, 2: 70, **dict.fromkeys(range(8, 24), 200)})
    import_domain(mbca, "2026-01-14", {3: 50})
    import_domain(mbca, "2026-01-08", {3: 10, 4: 40})
    import_domain(mbca, "2026-01-07", {5: 10})  # too old
    mbca(
        "import",
        "capacity",
        write("ntc.csv", "from_zone,to_zone,start,end,capacity_mw\nA,B,2026-01-15T04:00Z,2026-01-15T06:00Z,30"),
    )
    assert "no capacity stored for 01:00 to 02:00 market time" in mbca.refused("run", "--day", DAY)
    kinds, reserved = outcome(mbca)
    assert kinds == ["spanning", "earlier-day", "earlier-day", "ntc", "closed-borders"]
    assert reserved[:9] == [9, 7, 7, 5, 4, 3, 3, 0, 20]
    assert len(mbca.table("monitor", "--from", DAY, "--to", DAY, "--table", "fallbacks")) == 5


def test_no_capacity_at_all_closes_the_borders(without_capacity):
    assert outcome(without_capacity) == (["closed-borders"], [0] * 24)


def test_a_fallback_that_is_not_allowed_is_not_taken(without_capacity):
    write_settings(AB_TOML + "[fallbacks]\nallowed = ['spanning']")
    assert "no capacity" in without_capacity.refused("run", "--day", DAY, "--fallback")


def test_a_market_on_ntcs_needs_no_fallback(market):
    assert outcome(market) == ([], [10] * 24)


def test_missing_prices_take_an_older_reference_day(mbca):
    files = small_market()
    write_settings(AB_TOML, history_from="2026-01-01")
    days = pd.date_range("2026-01-01", "2026-01-13").date
    write("prices.csv", wide_prices({day: {"A": 40, "B": 40} for day in days}).to_csv(index=False))
    for kind, path in files.items():
        mbca("import", kind, path)
    assert "--fallback" in mbca.refused("run", "--day", DAY)
    assert outcome(mbca)[0] == ["older-reference-day"]
    assert pd.read_csv("out/case/values.csv")["value_eur_per_mwh"].max() == 0.1


def fail(*_, **__):
    raise SolverError("out of order")


def test_without_any_solver_each_zone_buys_alone(market, monkeypatch):
    monkeypatch.setattr(Solver, "solve", fail)
    assert "out of order" in market("run", "--day", DAY, status=1).stderr
    assert outcome(market) == (["solver"], [0] * 24)
    # The border has room and nothing keeps A's bid out, so A is in B's price area.
    assert set(pd.read_csv("out/result/prices.csv")["price_eur_per_mw_h"]) == {0, 30}
    assert "SolverError: out of order" in Path("out/failure.txt").read_text()


def test_the_faults_of_a_discarded_result_are_logged_and_kept_but_not_published(market, monkeypatch, caplog):
    honest = clearing.result_of

    def dishonest_once(*arguments, **options):
        monkeypatch.setattr(clearing, "result_of", honest)
        result = honest(*arguments, **options)
        return replace(result, accepted=result.accepted.assign(accepted_mw=51))

    monkeypatch.setattr(clearing, "result_of", dishonest_once)
    assert outcome(market) == (["solver"], [10] * 24)
    kept = Path("out/failure.txt").read_text()
    assert kept.count("gets 51 MW") == 48
    assert "Traceback" in kept
    assert kept in caplog.text
    published = Path("out/result/summary.json").read_text()
    assert "failed verification" in published
    assert "bid-a" not in published


def test_a_solver_that_fails_late_leaves_its_best_solution(market, monkeypatch):
    def fail_from_now_on(*_):
        monkeypatch.setattr(Solver, "solve", fail)
        fail()

    monkeypatch.setattr(search, "SearchOutcome", fail_from_now_on)
    assert outcome(market) == (["solver"], [10] * 24)
    assert json.loads(Path("out/result/summary.json").read_text())["status"] == "solver_failure"


@pytest.mark.parametrize(("before", "after"), [(50, 90), (90, 50)])
def test_spanning_obeys_the_tighter_of_both_neighbours(without_capacity, before, after):
    import_domain(without_capacity, DAY, {0: before, **dict.fromkeys(range(2, 24), after)})
    kinds, reserved = outcome(without_capacity)
    assert kinds == ["spanning"]
    assert reserved[:3] == [before // 10, 5, after // 10]
