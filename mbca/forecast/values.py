"""The forecast value: the initial value plus a mark-up."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from mbca.forecast.expected import ValueRange
from mbca.forecast.markup import cents
from mbca.forecast.reference import InitialValues, initial_values, reference_day
from mbca.market.days import QUARTER, Floats, Ints, quarter_starts
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing


def added_cents(initial: Cents, markups_eur_per_mwh: Floats, rule: MarkupRule) -> Ints:
    """What is added to each initial value: the crossing's mark-up, or the floor where the initial value is zero."""
    markup_cents = np.rint(markups_eur_per_mwh * 100).astype(np.int64)
    return np.where(initial > 0, markup_cents[:, None], cents(rule.zero_spread_eur_per_mwh))


def value_table(
    history: PriceHistory,
    day: date,
    crossings: Sequence[Crossing],
    markups: pd.DataFrame,
    rule: MarkupRule,
    initial: InitialValues = initial_values,
    reference_days_before: int = 1,
) -> pd.DataFrame:
    """A row for each crossing and quarter-hour. `markups` is the day's part of `markup_table`."""
    initial_cents = initial(history, day, crossings)
    markup_cents = added_cents(initial_cents, markups["markup_eur_per_mwh"].to_numpy(), rule)
    quarter_count = initial_cents.shape[1]
    starts = np.tile(quarter_starts(day), len(crossings))
    return pd.DataFrame(
        {
            "from_zone": np.repeat([from_zone for from_zone, _ in crossings], quarter_count).astype(str),
            "to_zone": np.repeat([to_zone for _, to_zone in crossings], quarter_count).astype(str),
            "start": starts,
            "end": starts + QUARTER,
            "value_eur_per_mwh": (initial_cents + markup_cents).ravel() / 100,
            "initial_value_eur_per_mwh": initial_cents.ravel() / 100,
            "markup_eur_per_mwh": markup_cents.ravel() / 100,
            "reference_day": reference_day(history, day, reference_days_before).isoformat(),
        }
    )


def with_range(values: pd.DataFrame, value_range: ValueRange | None) -> pd.DataFrame:
    """A value table with the range of the actual value, which is empty if it is not known."""
    if value_range is None:
        return values.assign(low_eur_per_mwh=np.nan, high_eur_per_mwh=np.nan)
    return values.assign(low_eur_per_mwh=value_range.low.ravel() / 100, high_eur_per_mwh=value_range.high.ravel() / 100)
