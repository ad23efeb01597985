"""Forecasters with other methods than the legal one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from mbca.forecast.forecaster import Forecaster
from mbca.forecast.methods import SHADOW_PRICE
from mbca.market.days import LAST_YEAR
from mbca.market.drivers import NO_DRIVERS, DriverHistory
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.rules import EXPECTED, MarkupRule
from mbca.operations.records.forecasting import drivers_between, history_before, stored_forecaster
from mbca.settings import Settings
from mbca.store.database import Store
from mbca.studies.reservation_costs import reservation_costs
from mbca.studies.variants import Variant


def study_drivers(store: Store, settings: Settings) -> DriverHistory:
    return drivers_between(store, settings, None, date(LAST_YEAR, 12, 31))


def variant_forecasters(
    store: Store, history: PriceHistory, settings: Settings, variants: Sequence[Variant]
) -> list[Forecaster]:
    """They share one history of drivers, and so what is learnt from it."""
    is_needed = any(variant.method == EXPECTED and variant.uses_drivers for variant in variants)
    stored = study_drivers(store, settings) if is_needed else NO_DRIVERS
    forecasters = []
    for variant in variants:
        drivers = stored if variant.uses_drivers else NO_DRIVERS
        forecaster = study_forecaster(store, history, settings, variant.rule, variant.method, drivers)
        forecasters.append(
            replace(forecaster, wants_drivers=variant.uses_drivers, reference_days_before=variant.reference_days_before)
        )
    return forecasters


def study_forecaster(
    store: Store,
    history: PriceHistory,
    settings: Settings,
    rule: MarkupRule,
    method: str,
    drivers: DriverHistory | None = None,
) -> Forecaster:
    """A forecaster for any method, which takes no notice of what was published.

    Unless `drivers` are given, it has the stored ones.
    """
    if drivers is None:
        drivers = study_drivers(store, settings) if method == EXPECTED else NO_DRIVERS
    crossings = settings.market.crossings
    if method != SHADOW_PRICE:
        return Forecaster(
            history, crossings, rule, method=method, history_from=settings.forecast.history_from, drivers=drivers
        )
    last_priced_day = max(history.complete_days, default=date.min)
    costs = reservation_costs(store, settings.market, date.min, last_priced_day)
    if not costs:
        raise refuse("no earlier day has shadow prices", "Supply them with `mbca import shadow-prices FILE`.")
    return Forecaster(history, crossings, rule, method=method, reservation_costs=costs)


def chosen_forecaster(
    store: Store, settings: Settings, last: date, policy: str | None, method: str | None
) -> Forecaster:
    """The daily run's forecaster for its own method, and a study's for any other."""
    if method is None or method == settings.forecast.method:
        return stored_forecaster(store, settings, last, policy)
    with store.snapshot():
        history = history_before(store, settings, last)
        return study_forecaster(store, history, settings, settings.markup_rule(policy), method)
