"""The JSON and CSV API, as a table of routes. Each gives one day, or a range of days."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
from flask import Blueprint, Response, request
from werkzeug.exceptions import BadRequest

from mbca.market.days import day_range, iso, listed
from mbca.market.errors import quoted, suggestion
from mbca.market.result import EXCHANGES, LIMITING, PRICE_DIFFERENCES, RESERVATIONS, ZONE_PRICES
from mbca.market.tables import BORDER, DEMAND, PERIOD, VALUES, Layout, joined
from mbca.monitoring.accuracy import FIGURE_COLUMNS, RANGE_COLUMNS
from mbca.publication.public import DayRange, NotPublishedError
from mbca_web import parameters
from mbca_web.answers import FORMATS, about_run, period_label, run_label, table_answer

routes = Blueprint("api", __name__)
_MOST_DAYS_BY_MTU = 31


@dataclass(frozen=True, eq=False)
class Answer:
    table: pd.DataFrame
    label: str  # for the name of the CSV file
    about: dict[str, Any]  # further keys of the JSON


@dataclass(frozen=True)
class Route:
    summary: str
    types: dict[str, str]  # each column's dtype
    keys: tuple[str, ...]  # those that an answer may have beside its rows
    of_day: Callable[[date], Answer]
    of_range: Callable[[DayRange], Answer]
    most_days: int = parameters.MAX_RANGE_DAYS
    has_revisions: bool = True
    has_reserves: bool = True
    optional_types: dict[str, str] = field(default_factory=dict)  # the columns that only some answers have

    @property
    def parameters(self) -> list[str]:
        optional = {"reserve": self.has_reserves, "revision": self.has_revisions}
        return ["day", "from", "to", *(name for name, is_taken in optional.items() if is_taken), "format"]


def _corrections(day: date) -> list[str]:
    return list(map(str, parameters.view().forecast.correction_notices(day)))


def _markups_of_day(day: date) -> Answer:
    view = parameters.view()
    revision = parameters.whole("revision")
    run = view.run(day, revision) if revision else None
    table = view.forecast.used_by(run).table if run else view.forecast.markups(day, day)
    about = {"published": bool(table["published"].all()), "warnings": _corrections(day)}
    return Answer(table, run_label(run) if run else str(day), about)


def _markups_of_range(period: DayRange) -> Answer:
    forecast = parameters.view().forecast
    table = forecast.markups(*period)
    days = {date.fromisoformat(day) for day in table["day"].unique()}
    warnings = [f"{day}: {notice}" for day in forecast.corrected_days(period) for notice in _corrections(day)]
    about = {"published": bool(table["published"].all()), **_about_range(period, days, warnings)}
    return Answer(table, period_label(period), about)


def _about_range(period: DayRange, answered: set[date], warnings: list[str]) -> dict[str, Any]:
    missing = [day for day in day_range(*period) if day not in answered]
    if missing:
        warnings = [*warnings, f"Nothing is published for {listed(missing)}."]
    return {"missing_days": list(map(str, missing)), "warnings": warnings}


_STATE_TYPES = dict.fromkeys(["day", "state", "gate_opens", "gate_closes", "results_due", "description"], "str")


def _state_of_day(day: date) -> Answer:
    run = parameters.view().state(day).holding
    return Answer(_state_of_range(DayRange(day, day)).table, str(day), {"revision": run.revision if run else None})


def _state_of_range(period: DayRange) -> Answer:
    rows = []
    view = parameters.view()
    for state in map(view.state, day_range(*period)):
        times = map(iso, (state.gate.opens, state.gate.closes, state.results_due))
        if view.takes_place(state.day) or state.cancellation:
            rows.append((str(state.day), state.phase.value, *times, str(state)))
        else:
            rows.append((str(state.day), "no auction", *times, f"there is no {view.reserve.spelled} demand"))
    return Answer(pd.DataFrame(rows, columns=list(_STATE_TYPES)), period_label(period), {})


def _demand_of_day(day: date) -> Answer:
    return Answer(parameters.view().demand(day), parameters.view().auction(day).label, {"warnings": []})


def _reserved_of_day(day: date) -> Answer:
    view = parameters.view()
    holding = view.results_that_hold(day)
    if not holding:
        raise NotPublishedError(f"No result holds for {day}.")
    warnings = [
        f"{reserve.spelled}: {text}" for reserve, run in holding.items() for text in view.result(run).warnings()
    ]
    return Answer(view.reserved_together(holding), str(day), {"warnings": warnings})


def _without_revisions(of_day: Callable[[date], Answer], period: DayRange) -> Answer:
    answers = _answers_by_day(of_day, period)
    table = joined(answer.table for answer in answers.values())
    warnings = [f"{day}: {warning}" for day, answer in answers.items() for warning in answer.about["warnings"]]
    return Answer(table, period_label(period), _about_range(period, set(answers), warnings))


def _values_of_day(day: date) -> Answer:
    view = parameters.view()
    run = view.run_if_any(day, parameters.whole("revision"))
    if run is None:
        table, notices = view.forecast.values_from(view.forecast.of_day(day))
        return Answer(table, str(day), {"revision": None, "warnings": [*map(str, notices), *_corrections(day)]})
    about = about_run(run)
    about["warnings"] += _corrections(day)
    return Answer(view.forecast.values_used_by(run), run_label(run), about)


def _result_of_day(layout: Layout, day: date) -> Answer:
    view = parameters.view()
    run = view.run(day, parameters.whole("revision"))
    return Answer(view.result(run).table(layout), run_label(run), about_run(run))


def _answers_by_day(of_day: Callable[[date], Answer], period: DayRange) -> dict[date, Answer]:
    answers = {}
    for day in day_range(*period):
        try:
            answers[day] = of_day(day)
        except NotPublishedError:
            continue
    if not answers:
        raise NotPublishedError(f"Nothing is published from {period.first} to {period.last}.")
    return answers


def _day_by_day(of_day: Callable[[date], Answer], period: DayRange) -> Answer:
    """What holds on each day, with its revision in a last column. A day that has nothing is named."""
    answers = _answers_by_day(of_day, period)
    table = joined(answer.table.assign(revision=answer.about["revision"] or 0) for answer in answers.values())
    table["revision"] = table.pop("revision")  # last, even if only later days have some column
    warnings = [f"{day}: {warning}" for day, answer in answers.items() for warning in answer.about["warnings"]]
    return Answer(table, period_label(period), _about_range(period, set(answers), warnings))


def _monitoring_of_day(day: date) -> Answer:
    return _monitoring_of_range(DayRange(day, day))


def _monitoring_of_range(period: DayRange) -> Answer:
    found = parameters.view().monitoring(period, parameters.reserve())
    return Answer(found.by_crossing, period_label(period), {"warnings": found.warnings})


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "float64")


def _route_by_mtu(summary: str, types: dict[str, str], of_day: Callable[[date], Answer], *optional: str) -> Route:
    keys = (
        "reserve",
        "revision",
        "status",
        "pricing",
        "withdrawn",
        "cancelled",
        "superseded",
        "reason",
        "missing_days",
        "warnings",
    )
    optional_types = _numbers(*optional) | {"revision": "int64"}
    of_range = partial(_day_by_day, of_day)
    return Route(summary, types, keys, of_day, of_range, _MOST_DAYS_BY_MTU, optional_types=optional_types)


def _result_route(summary: str, layout: Layout) -> Route:
    return _route_by_mtu(summary, layout.types, partial(_result_of_day, layout))


_MONITORING_TYPES = BORDER | _numbers(
    *FIGURE_COLUMNS,
    "days",
    "mean_markup_eur_per_mwh",
    "last_markup_eur_per_mwh",
    "reserved_mwh",
    "raised_mwh",
    "forecast_dayahead_cost_eur",
    "realised_dayahead_cost_eur",
    "shadow_priced_hours",
    "reservation_cost_eur_per_mwh",
    "actual_then_eur_per_mwh",
)
ROUTES = {
    "markups": Route(
        "Each direction's mark-up and average error",
        {"day": "str", **BORDER, **_numbers("markup_eur_per_mwh", "average_error_eur_per_mwh"), "published": "bool"},
        ("published", "missing_days", "warnings"),
        _markups_of_day,
        _markups_of_range,
    ),
    "values": _route_by_mtu(
        "The forecast value of cross-zonal capacity by quarter-hour, with its parts",
        VALUES.types | _numbers("initial_value_eur_per_mwh", "markup_eur_per_mwh") | {"reference_day": "str"},
        _values_of_day,
        "low_eur_per_mwh",
        "high_eur_per_mwh",
    ),
    "demand": Route(
        "The TSOs' demand by zone, direction and MTU, from the opening of the gate",
        DEMAND.types,
        ("missing_days", "warnings"),
        _demand_of_day,
        partial(_without_revisions, _demand_of_day),
        _MOST_DAYS_BY_MTU,
        has_revisions=False,
    ),
    "allocations": _result_route("Reserved cross-zonal capacity by direction and MTU", RESERVATIONS),
    "reserved": Route(
        "The reserved cross-zonal capacity of both reserves, each and in all, by the results that hold",
        BORDER
        | PERIOD
        | dict.fromkeys(["afrr_mw", "mfrr_mw", "reserved_mw", "raised_mw"], "int64")
        | _numbers("value_eur_per_mwh"),
        ("missing_days", "warnings"),
        _reserved_of_day,
        partial(_without_revisions, _reserved_of_day),
        _MOST_DAYS_BY_MTU,
        has_revisions=False,
        has_reserves=False,
    ),
    "prices": _result_route("Prices, demand and volumes by zone, direction and MTU", ZONE_PRICES),
    "price-differences": _result_route("Each price difference across a border, with its cause", PRICE_DIFFERENCES),
    "exchanges": _result_route("Exchanges of balancing capacity, with their congestion income", EXCHANGES),
    "limiting": _result_route("The CNECs and borders that limit each MTU", LIMITING),
    "state": Route(
        "The day's state and its gate", _STATE_TYPES, ("revision",), _state_of_day, _state_of_range, has_revisions=False
    ),
    "monitoring": Route(
        "The forecast's accuracy and the day-ahead cost by direction",
        _MONITORING_TYPES,
        ("warnings",),
        _monitoring_of_day,
        _monitoring_of_range,
        has_revisions=False,
        optional_types=_numbers(*RANGE_COLUMNS),
    ),
}


def _respond(name: str) -> Response:
    route = ROUTES[name]
    _refuse_unknown_parameters(route)
    if parameters.given("from") or parameters.given("to"):
        _refuse_with_range("day", "Give either day, or from and to.")
        _refuse_with_range("revision", "A revision belongs to one day: give day instead.")
        period = parameters.checked_period(parameters.day("from"), parameters.day("to"), route.most_days)
        parameters.wait_for_turn()
        answer = route.of_range(period)
    else:
        answer = route.of_day(parameters.day())
    return table_answer(answer.table, f"{name}-{answer.label}", **answer.about)


def _refuse_unknown_parameters(route: Route) -> None:
    """Before any work, so that it is a 400 even on a day that has nothing."""
    for name in request.args:
        if name not in route.parameters:
            known = f"{suggestion(name, route.parameters)}It takes {', '.join(route.parameters)}."
            raise BadRequest(f"{quoted(name)}: this route has no such parameter. {known}")
    parameters.choice("format", FORMATS)
    parameters.reserve()


def _refuse_with_range(name: str, remedy: str) -> None:
    if parameters.given(name):
        raise BadRequest(f"{name}: it cannot be combined with from or to. {remedy}")


for _name in ROUTES:
    routes.add_url_rule(f"/api/v1/{_name}", _name, partial(_respond, _name))
