"""A sum of daily savings, and how much of it may be chance.

Days are not independent: a spell of wind or an outage lasts for weeks. So the period is cut into a few long stretches,
and the interval comes from how those differ (the method of batch means).
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from mbca.market.days import Floats

LEAST_SPAN_DAYS = 28
_CONFIDENCE = 0.95
_STRETCH_DAYS = 28  # in a shorter period, the fewest stretches are shorter than this
_FEWEST_STRETCHES = 4
_MOST_STRETCHES = 20


class Saving(NamedTuple):
    """The interval is NaN if the days are too few for one."""

    total_eur: float
    low_eur: float
    high_eur: float
    solver_uncertainty_eur: float  # the most by which the searches' gaps can have left a cost too high

    @property
    def verdict(self) -> str:
        """Whether the total, of either sign, exceeds both kinds of uncertainty."""
        if abs(self.total_eur) <= self.solver_uncertainty_eur:
            return "within the solver's uncertainty"
        if np.isnan(self.low_eur):
            return "beyond the solver's uncertainty, but too few days to rule out chance"
        if self.low_eur <= 0 <= self.high_eur:
            return "within chance"
        return "beyond both chance and the solver's uncertainty"

    @property
    def details(self) -> str:
        solver = f"the solver's uncertainty is EUR {self.solver_uncertainty_eur:,.0f}"
        if np.isnan(self.low_eur):
            return f"an interval needs {_FEWEST_STRETCHES} days spread over {LEAST_SPAN_DAYS}; {solver}"
        return f"the {_CONFIDENCE:.0%} interval of the saving is {self.low_eur:,.0f} to {self.high_eur:,.0f}; {solver}"


def saving_over(days: Sequence[date], saved_eur: Floats, solver_uncertainty_eur: float) -> Saving:
    """The days are in order."""
    total_eur = float(saved_eur.sum())
    margin_eur = _margin_eur(days, saved_eur)
    figures = total_eur, total_eur - margin_eur, total_eur + margin_eur, solver_uncertainty_eur
    return Saving._make(round(figure, 2) for figure in figures)


def _margin_eur(days: Sequence[date], saved_eur: Floats) -> float:
    if len(days) < _FEWEST_STRETCHES:
        return np.nan
    span_days = (days[-1] - days[0]).days + 1
    if span_days < LEAST_SPAN_DAYS:
        return np.nan
    from scipy.special import stdtrit

    count = min(max(span_days // _STRETCH_DAYS, _FEWEST_STRETCHES), _MOST_STRETCHES, len(days))
    excess_eur = np.array([stretch.sum() for stretch in np.array_split(saved_eur - saved_eur.mean(), count)])
    standard_error_eur = np.sqrt(count / (count - 1) * np.square(excess_eur).sum())
    return float(stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * standard_error_eur)
