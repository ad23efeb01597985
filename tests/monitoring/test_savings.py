"""The interval of a sum of daily savings."""

from datetime import date, timedelta

import numpy as np
import pytest

from mbca.monitoring.savings import saving_over


def days(count):
    return [date(2025, 1, 1) + timedelta(offset) for offset in range(count)]


def test_four_weeks_by_hand():
    saving = saving_over(days(28), np.repeat([1.0, 2, 3, 6], 7), solver_uncertainty_eur=0)
    # The weeks' sums are 7, 14, 21 and 42. Their variance is 686/3, and Student's t for 3 degrees is 3.182.
    margin = 3.182446 * np.sqrt(4 * 686 / 3)
    assert saving[:3] == pytest.approx((84, 84 - margin, 84 + margin), abs=0.01)
    assert saving.verdict == "within chance"


def test_verdicts():
    assert "too few days" in saving_over(days(27), np.ones(27), 0).verdict
    assert saving_over(days(28), np.ones(28), 28).verdict == "within the solver's uncertainty"
    assert saving_over(days(28), -np.ones(28), 27).verdict.startswith("beyond both")


def test_days_that_follow_each_other_do_not_make_chance_look_like_a_saving():
    """With no true saving and a day-to-day correlation of 0.8, treating days as independent is wrong half the time."""
    random = np.random.default_rng(1)
    saved = random.normal(size=(400, 365))
    for day in range(1, 365):
        saved[:, day] += 0.8 * saved[:, day - 1]
    false_findings = [saving_over(days(365), year, 0).verdict != "within chance" for year in saved]
    assert 0.02 < np.mean(false_findings) < 0.11
