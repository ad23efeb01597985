"""Forecasters with other methods than the legal one."""

from datetime import date

import numpy as np

from mbca.forecast.forecaster import Forecaster
from mbca.forecast.methods import SHADOW_PRICE, from_shadow_prices, method_named
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.rules import MarkupRule
from mbca.operations.records.forecasting import history_before, stored_forecaster
from mbca.settings import Settings
from mbca.store.database import Store
from mbca.studies.domains import reservation_costs


def study_forecaster(
    store: Store, history: PriceHistory, settings: Settings, rule: MarkupRule, method: str
) -> Forecaster:
    """A forecaster for any method, which takes no notice of what was published."""
    crossings = settings.market.crossings
    if method != SHADOW_PRICE:
        return Forecaster(
            history,
            crossings,
            rule,
            method=method,
            initial_by_method=method_named(method),
            history_from=settings.forecast.history_from,
        )
    last_priced_day = max(history.complete_days, default=date.min)
    costs = reservation_costs(store, settings.market, date.min, last_priced_day)
    if not costs:
        raise refuse("no earlier day has shadow prices", "Supply them with `mbca import shadow-prices FILE`.")
    priced = frozenset(day for day, day_costs in costs.items() if not np.isnan(day_costs).any())
    return Forecaster(
        history, crossings, rule, method=method, initial_by_method=from_shadow_prices(costs), shadow_priced=priced
    )


def chosen_forecaster(
    store: Store, settings: Settings, last: date, policy: str | None, method: str | None
) -> Forecaster:
    """The daily run's forecaster for its own method, and a study's for any other."""
    if method is None or method == settings.forecast.method:
        return stored_forecaster(store, settings, last, policy)
    with store.snapshot():
        history = history_before(store, settings, last)
        return study_forecaster(store, history, settings, settings.markup_rule(policy), method)
