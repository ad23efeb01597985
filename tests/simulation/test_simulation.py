from datetime import date

from tests.simulation import two_reserves
from tests.simulation.script import simulate


def test_two_weeks_of_faults_and_actions_through_a_clock_change(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    record = simulate(tmp_path, date(2026, 3, 20), days=14, seed=2, boldness=3)
    assert record.violations == []
    assert len(record.counts["faults"]) >= 12
    assert len(record.counts["actions"]) >= 8


def test_both_reserves_through_the_day_on_which_groups_begin_to_share(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    record = two_reserves.simulate(tmp_path, date(2026, 10, 14), days=3, seed=1, boldness=1.5)
    assert record.violations == []
    assert record.counts["totals"]["new pairs of results with a full border"] >= 3
    assert record.counts["actions"]["put first: mfrr"] >= 1
