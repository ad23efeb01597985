"""The forecast value: the initial value plus a mark-up."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from mbca.forecast.markup import InitialValues, cents
from mbca.forecast.reference import initial_values, reference_day
from mbca.market.days import QUARTER, Floats, Ints, quarter_starts
from mbca.market.prices import Cents, PriceHistory
from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing


def added_cents(initial: Cents, markups_eur: Floats, rule: MarkupRule) -> Ints:
    """What is added to each initial value: the direction's mark-up, or the floor where the initial value is zero."""
    markups = np.rint(markups_eur * 100).astype(np.int64)
    return np.where(initial > 0, markups[:, None], cents(rule.zero_spread_eur_per_mwh))


def value_table(
    history: PriceHistory,
    day: date,
    crossings: Sequence[Crossing],
    markups: pd.DataFrame,
    rule: MarkupRule,
    initial: InitialValues = initial_values,
) -> pd.DataFrame:
    """A row for each direction and quarter-hour. `markups` is the day's part of `markup_table`."""
    base = initial(history, day, crossings)
    added = added_cents(base, markups["markup_eur_per_mwh"].to_numpy(), rule)
    starts = np.tile(quarter_starts(day), len(crossings))
    return pd.DataFrame(
        {
            "from_zone": np.repeat([a for a, _ in crossings], base.shape[1]).astype(str),
            "to_zone": np.repeat([b for _, b in crossings], base.shape[1]).astype(str),
            "start": starts,
            "end": starts + QUARTER,
            "value_eur_per_mwh": (base + added).ravel() / 100,
            "initial_value_eur_per_mwh": base.ravel() / 100,
            "markup_eur_per_mwh": added.ravel() / 100,
            "reference_day": reference_day(history, day).isoformat(),
        }
    )
