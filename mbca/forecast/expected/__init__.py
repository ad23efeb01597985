"""The expected value of capacity, learnt from earlier prices and drivers. docs/forecast-study.md has its results.

A reservation costs its MW times the actual value, so the forecast that costs least is the mean, and not the median.
`features` describes each hour by earlier days, and `driver_effects` by its load, wind and sun. `learning` fits `trees`
to those, `ranges` says how far off they are, and `reasons` what moved a value.

It starts from the plain mean of four averages of past actual values: the same hour yesterday, in the last 7 days
and in the last 8 days of the same kind, and all of yesterday. Boosted trees with a Poisson loss forecast a multiple of
that, from recent spreads, price levels and the calendar. No feature names a zone.

- The trees are fitted anew for each calendar quarter, on up to three years before it.
- A study replays a mark-up from the first stored day, and so fits every quarter. A daily run goes on from yesterday's
  published mark-up, and needs only two or three quarters' trees. The scheduler keeps those while it runs, and fits
  again only if what they learnt from is corrected.
- With fewer than 90 days before the quarter, it gives the plain mean, with a warning.
- Its range from 10% to 90% is what capacity turned out to be worth when forecasts were about as high, in the 90 days
  before the month.

A ridge regression, in which a day counts half after 90 more, learns how far each spread and price moves for each MW by
which a driver differs from recent days. The trees take that as further features. Every forecast names the drivers that
it used.

- A driver that lacks any part of the day or of its reference day is left out, and the regression is solved for the
  others.
- The forecast is exactly that from prices alone if none is left, if those left explain under half as much as the trees
  have learnt to rely on, or with fewer than 21 days of drivers before the quarter.
"""

from mbca.forecast.expected.learning import (
    LEAST_DRIVER_DAYS,
    LEAST_TRAINING_DAYS,
    ForecastBasis,
    Learner,
    expected_values,
    learner_of,
)
from mbca.forecast.expected.ranges import ValueRange, compared_days, value_range

__all__ = [
    "LEAST_DRIVER_DAYS",
    "LEAST_TRAINING_DAYS",
    "ForecastBasis",
    "Learner",
    "ValueRange",
    "compared_days",
    "expected_values",
    "learner_of",
    "value_range",
]
