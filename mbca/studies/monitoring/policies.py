"""The policy and the method that each day was published under, which need not be today's."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from mbca.forecast.forecaster import DayRange, Forecaster
from mbca.market.days import day_range
from mbca.market.rules import MarkupRule
from mbca.monitoring.sentences.forecast import Policies, PolicyInForce
from mbca.settings import Settings
from mbca.store import markups
from mbca.store.database import Store


@dataclass(frozen=True)
class PeriodsRules:
    by_day: dict[date, MarkupRule]  # every day of the period that has a forecast
    policies: Policies


def periods_rules(
    store: Store, settings: Settings, forecaster: Forecaster, period: DayRange, of_runs: Mapping[date, MarkupRule]
) -> PeriodsRules:
    """`of_runs` are the rules in the settings of the period's runs. A study has its own rule on every day."""
    known = forecaster.known_days()
    days = [day for day in day_range(*period) if known and known.first <= day <= known.last]
    if forecaster.published is None or forecaster.rule != settings.forecast:
        study = Policies([PolicyInForce(forecaster.description, days)], is_study=True)
        return PeriodsRules(dict.fromkeys(days, forecaster.rule), study)

    names = markups.policy_names(store, *period)
    # Mark-ups are stored with their policy's name alone. Its figures are those of the last run that had that name.
    by_name = {rule.policy: rule for rule in reversed(list(of_runs.values()))}
    by_day = {}
    for day in days:
        rule = of_runs.get(day, forecaster.rule)
        if day in of_runs:
            by_name[rule.policy] = rule
        if day in names:
            rule = by_name.get(names[day]) or settings.markup_rule(names[day])
        by_day[day] = MarkupRule.model_construct(**rule.figures)
    unpublished = [day for day in days if day not in names and day not in of_runs]
    return PeriodsRules(by_day, Policies(_in_force(forecaster, by_day), len(unpublished)))


def _in_force(forecaster: Forecaster, rules: Mapping[date, MarkupRule]) -> list[PolicyInForce]:
    days_under = defaultdict(list)
    for day, rule in rules.items():
        days_under[rule, forecaster.method_of(day)].append(day)
    return [
        PolicyInForce(replace(forecaster, rule=rule, method=method, published_methods={}).description, days)
        for (rule, method), days in days_under.items()
    ]
