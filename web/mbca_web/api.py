"""The JSON and CSV API, and its OpenAPI document. Both come from one table of routes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from flask import Blueprint, Response, jsonify, url_for

from mbca.formats.tabular.to_text import json_rows
from mbca.market.result import EXCHANGES, LIMITING, PRICE_DIFFERENCES, RESERVATIONS, ZONE_PRICES
from mbca.market.tables import BORDER, VALUES, Layout
from mbca.monitoring.accuracy import measure
from mbca.operations.status import prometheus_text
from mbca.operations.workspace import product_version
from mbca.publication.blocks import Banner, Table
from mbca_web import parameters
from mbca_web.answers import FORMATS, table_answer
from mbca_web.page import Page, page

routes = Blueprint("api", __name__)
Answer = tuple[pd.DataFrame, str, dict[str, Any]]
"""The table, the days that it is for, and further keys of the JSON."""


@dataclass(frozen=True)
class Route:
    summary: str
    parameters: tuple[str, ...]
    types: dict[str, str]
    answer: Callable[[], Answer]


def _markups() -> Answer:
    day = parameters.day()
    table = parameters.view().markups(day, day)
    return table.drop(columns="published"), str(day), {"published": bool(table["published"].all())}


def _values() -> Answer:
    day = parameters.day()
    table, warnings = parameters.view().values(day, parameters.whole("revision"))
    return table, str(day), {"warnings": list(map(str, warnings))}


def _of_run(layout: Layout) -> Answer:
    run = parameters.view().run(parameters.day(), parameters.whole("revision"))
    about = {
        "revision": run.revision,
        "status": run.summary.status,
        "pricing": run.summary.price_rule,
        "warnings": list(map(str, run.summary.notices)),
    }
    return parameters.view().table(run, layout), str(run.day), about


def _monitoring() -> Answer:
    first, last = parameters.period()
    found = parameters.view().monitoring(first, last)
    return found.by_crossing, f"{first}_{last}", {"warnings": found.warnings}


def _run_route(summary: str, layout: Layout) -> Route:
    return Route(summary, ("day", "revision"), layout.types, partial(_of_run, layout))


def _numbers(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "float64")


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
    "monitoring": Route(
        f"The forecast's accuracy and the day-ahead cost by direction, over at most {parameters.MAX_RANGE_DAYS:,} days",
        ("from", "to"),
        BORDER
        | _numbers(*measure([], []).overall(), "days", "mean_markup_eur_per_mwh", "last_markup_eur_per_mwh")
        | _numbers("reserved_mwh", "raised_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur")
        | _numbers("shadow_priced_hours", "reservation_cost_eur_per_mwh", "actual_then_eur_per_mwh"),
        _monitoring,
    ),
}


def _answer(name: str) -> Response:
    parameters.choice("format", FORMATS)
    table, days, about = ROUTES[name].answer()
    return table_answer(table, f"{name}-{days}", **about)


for _name in ROUTES:
    routes.add_url_rule(f"/api/v1/{_name}", _name, partial(_answer, _name))

_DAY = {"type": "string", "format": "date"}
_PARAMETERS = {
    "day": ("The delivery day, in CET/CEST.", True, _DAY),
    "from": ("The first delivery day.", True, _DAY),
    "to": ("The last delivery day, included.", True, _DAY),
    "revision": (
        "An earlier revision of the day. The default is the latest.",
        False,
        {"type": "integer", "minimum": 1},
    ),
    "format": ("The default is json.", False, {"type": "string", "enum": list(FORMATS)}),
}
_JSON_TYPES = {"str": "string", "int64": "integer", "float64": ["number", "null"], "bool": "boolean"}


def _object(required: dict[str, Any], **optional: Any) -> dict[str, Any]:
    return {"type": "object", "required": list(required), "properties": required | optional}


def _operation(name: str, route: Route) -> dict[str, Any]:
    instant = {"type": "string", "format": "date-time"}
    row = {
        column: instant if column in ("start", "end") else {"type": _JSON_TYPES[kind]}
        for column, kind in route.types.items()
    }
    answer = _object(
        {"data": {"type": "array", "items": _object(row)}},
        invented={"type": "boolean", "description": "True for the demo's data."},
        warnings={"type": "array", "items": {"type": "string"}},
    )
    error = {"application/json": {"schema": _object({"error": {"type": "string"}})}}
    return {
        "operationId": name,
        "summary": route.summary,
        "parameters": [
            {
                "name": key,
                "in": "query",
                **dict(zip(("description", "required", "schema"), _PARAMETERS[key], strict=True)),
            }
            for key in (*route.parameters, "format")
        ],
        "responses": {
            "200": {
                "description": "The rows. Times are UTC, and each column's name ends in its unit.",
                "content": {"application/json": {"schema": answer}, "text/csv": {"schema": {"type": "string"}}},
            },
            "400": {"description": "A parameter is missing or wrong.", "content": error},
            "404": {"description": "Nothing is published for the day.", "content": error},
        },
    }


@routes.get("/api/v1/openapi.json")
def openapi() -> Response:
    return jsonify(
        openapi="3.1.0",
        info={
            "title": "mbca",
            "version": product_version(),
            "description": "Public and read-only. Later versions may add columns and keys.",
        },
        paths={f"/api/v1/{name}": {"get": _operation(name, route)} for name, route in ROUTES.items()},
    )


@routes.get("/healthz")
def healthz() -> tuple[Response, int]:
    status = parameters.view().status()
    # A database that no scheduler has run on, such as an analyst's, owes nothing.
    failing = not status.met and status.heartbeat is not None
    answer = jsonify(status="failing" if failing else "ok", duties_met=status.met, duties=json_rows(status.table()))
    return answer, 503 if failing else 200


@routes.get("/metrics")
def metrics() -> Response:
    return Response(
        prometheus_text(parameters.view().status()), content_type="text/plain; version=0.0.4; charset=utf-8"
    )


@page("/data")
def api_guide() -> Page:
    view = parameters.view()
    day = view.latest_run_day() or (view.days and view.days[1]) or "YYYY-MM-DD"
    examples = {
        name: {key: str(day) for key in route.parameters if key != "revision"} for name, route in ROUTES.items()
    }
    rows = [(url_for(f"api.{name}", **examples[name]), route.summary) for name, route in ROUTES.items()]  # type: ignore[arg-type]
    table = pd.DataFrame([*rows, (url_for("api.openapi"), "The OpenAPI document")], columns=["route", "gives"])
    usage = 'Each route answers `{"data": [rows]}`, or CSV with `&format=csv`. Times are UTC. No key is needed.'
    return Page("API", [Banner(usage, warning=False), Table("routes", "Routes", table, link=lambda row: row.route)])
