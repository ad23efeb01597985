"""The JSON and CSV API, as a table of routes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from flask import Blueprint, Response

from mbca.market.days import iso
from mbca.market.result import EXCHANGES, LIMITING, PRICE_DIFFERENCES, RESERVATIONS, ZONE_PRICES
from mbca.market.tables import BORDER, VALUES, Layout
from mbca.monitoring.accuracy import measure
from mbca_web import parameters
from mbca_web.answers import FORMATS, table_answer

routes = Blueprint("api", __name__)


@dataclass(frozen=True, eq=False)
class Answer:
    table: pd.DataFrame
    days: str  # for the name of the CSV file
    about: dict[str, Any]  # further keys of the JSON


@dataclass(frozen=True)
class Route:
    summary: str
    parameters: tuple[str, ...]
    types: dict[str, str]  # each column's dtype
    answer: Callable[[], Answer]


def _markups() -> Answer:
    day = parameters.day()
    table = parameters.view().markups(day, day)
    about = {
        "published": bool(table["published"].all()),
        "warnings": list(map(str, parameters.view().markup_notices(day))),
    }
    return Answer(table.drop(columns="published"), str(day), about)


_STATE_TYPES = dict.fromkeys(["day", "state", "gate_opens", "gate_closes", "results_due", "description"], "str")


def _state() -> Answer:
    state = parameters.view().state(parameters.day())
    times = map(iso, (state.gate.opens, state.gate.closes, state.results_due))
    table = pd.DataFrame([(str(state.day), state.phase.value, *times, str(state))], columns=list(_STATE_TYPES))
    return Answer(table, str(state.day), {"revision": state.holding.revision if state.holding else None})


def _values() -> Answer:
    day = parameters.day()
    table, notices = parameters.view().values(day, parameters.whole("revision"))
    return Answer(table, str(day), {"warnings": list(map(str, notices))})


def _of_run(layout: Layout) -> Answer:
    view = parameters.view()
    run = view.run(parameters.day(), parameters.whole("revision"))
    about = {
        "revision": run.revision,
        "status": run.summary.status,
        "pricing": run.summary.price_rule,
        "warnings": list(map(str, run.notices)),
        "withdrawn": run.withdrawal is not None,
        "reason": run.reason,
    }
    return Answer(view.table(run, layout), str(run.day), about)


def _monitoring() -> Answer:
    first, last = parameters.period()
    found = parameters.view().monitoring(first, last)
    return Answer(found.by_crossing, f"{first}_{last}", {"warnings": found.warnings})


def _run_route(summary: str, layout: Layout) -> Route:
    return Route(summary, ("day", "revision"), layout.types, partial(_of_run, layout))


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "float64")


_ACCURACY_COLUMNS = list(measure([], []).overall())
_MONITORING_TYPES = BORDER | _numbers(
    *_ACCURACY_COLUMNS,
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
        ("day",),
        {"day": "str", **BORDER, **_numbers("markup_eur_per_mwh", "average_error_eur_per_mwh")},
        _markups,
    ),
    "values": Route(
        "The forecast value of cross-zonal capacity by quarter-hour, with its parts",
        ("day", "revision"),
        VALUES.types | _numbers("initial_value_eur_per_mwh", "markup_eur_per_mwh") | {"reference_day": "str"},
        _values,
    ),
    "allocations": _run_route("Reserved cross-zonal capacity by direction and MTU", RESERVATIONS),
    "prices": _run_route("Prices, demand and volumes by zone, direction and MTU", ZONE_PRICES),
    "price-differences": _run_route("Each price difference across a border, with its cause", PRICE_DIFFERENCES),
    "exchanges": _run_route("Exchanges of balancing capacity, with their congestion income", EXCHANGES),
    "limiting": _run_route("The CNECs and borders that limit each MTU", LIMITING),
    "state": Route("The day's state and its gate", ("day",), _STATE_TYPES, _state),
    "monitoring": Route(
        f"The forecast's accuracy and the day-ahead cost by direction, over at most {parameters.MAX_RANGE_DAYS:,} days",
        ("from", "to"),
        _MONITORING_TYPES,
        _monitoring,
    ),
}


def _respond(name: str) -> Response:
    _refuse_unknown_format()
    answer = ROUTES[name].answer()
    return table_answer(answer.table, f"{name}-{answer.days}", **answer.about)


def _refuse_unknown_format() -> None:
    """Before any work, so that a bad format is a 400 even on a day that has nothing."""
    parameters.choice("format", FORMATS)


for _name in ROUTES:
    routes.add_url_rule(f"/api/v1/{_name}", _name, partial(_respond, _name))
