"""The expected value of capacity, learnt from earlier prices. docs/forecast-study.md has its method and results.

A reservation costs its MW times the actual value, so the forecast that costs least is the mean, and not the median.
`features` describes each hour by earlier days, `learning` fits trees to those, and `ranges` says how far off they are.
"""

from mbca.forecast.expected.learning import LEAST_TRAINING_DAYS, expected_values, has_learnt
from mbca.forecast.expected.ranges import ValueRange, value_range

__all__ = ["LEAST_TRAINING_DAYS", "ValueRange", "expected_values", "has_learnt", "value_range"]
