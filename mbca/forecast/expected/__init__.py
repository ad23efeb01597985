"""The expected value of capacity, learnt from earlier prices and drivers. docs/forecast-study.md has its results.

A reservation costs its MW times the actual value, so the forecast that costs least is the mean, and not the median.
`features` describes each hour by earlier days, and `driver_effects` by its load, wind and sun. `learning` fits `trees`
to those, `ranges` says how far off they are, and `reasons` what moved a value.
"""

from mbca.forecast.expected.learning import (
    LEAST_DRIVER_DAYS,
    LEAST_TRAINING_DAYS,
    Learner,
    expected_values,
    has_learnt,
    learner_of,
)
from mbca.forecast.expected.ranges import ValueRange, compared_days, value_range

__all__ = [
    "LEAST_DRIVER_DAYS",
    "LEAST_TRAINING_DAYS",
    "Learner",
    "ValueRange",
    "compared_days",
    "expected_values",
    "has_learnt",
    "learner_of",
    "value_range",
]
