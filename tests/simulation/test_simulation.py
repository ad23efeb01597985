from datetime import date

from tests.simulation.script import simulate


def test_two_weeks_of_faults_and_actions_through_a_clock_change(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    record = simulate(tmp_path, date(2026, 3, 20), days=14, seed=2, boldness=3)
    assert record.violations == []
    assert len(record.counts["faults"]) >= 12
    assert len(record.counts["actions"]) >= 8
