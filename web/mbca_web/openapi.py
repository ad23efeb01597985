"""The OpenAPI document, made from the API's table of routes. spectree cannot describe or pass a CSV answer."""

from typing import Any, NamedTuple

from flask import Blueprint, Response, jsonify, request, url_for

from mbca.market.auction_key import Reserve
from mbca.operations.workspace import product_version
from mbca_web.answers import FORMATS
from mbca_web.api import ROUTES, Route
from mbca_web.meanings import KEYS, Schema, column_meaning

routes = Blueprint("openapi", __name__)


class _Parameter(NamedTuple):
    description: str
    schema: Schema


_DAY = {"type": "string", "format": "date"}
_PARAMETERS = {
    "day": _Parameter("The delivery day, in CET/CEST. Give either this, or from and to.", _DAY),
    "from": _Parameter("The first delivery day of a range.", _DAY),
    "to": _Parameter("Its last delivery day, included.", _DAY),
    "reserve": _Parameter(
        "Whose auctions. The default is afrr, and for monitoring both.", {"type": "string", "enum": list(Reserve)}
    ),
    "revision": _Parameter(
        "With day: a revision of its result. The default is the one that holds.", {"type": "integer", "minimum": 1}
    ),
    "format": _Parameter("The default is json.", {"type": "string", "enum": list(FORMATS)}),
}
_JSON_TYPES = {
    "str": "string",
    "int64": "integer",
    "float64": ["number", "null"],
    "bool": "boolean",
    "Int64": ["integer", "null"],
}


@routes.get("/api/", strict_slashes=False)
@routes.get("/api/v1/", strict_slashes=False)
def index() -> Response:
    """For whoever tries the API's own address."""
    listed = [
        {"route": url_for(f"api.{name}"), "gives": route.summary, "parameters": route.parameters}
        for name, route in ROUTES.items()
    ]
    return jsonify(routes=listed, openapi=url_for("openapi.document"), guide=url_for("site.api_guide"))


@routes.get("/api/v1/openapi.json")
def document() -> Response:
    return jsonify(
        openapi="3.1.0",
        info={
            "title": "mbca",
            "version": product_version(),
            "description": "Public and read-only. Later versions may add columns and keys.",
        },
        servers=[{"url": request.script_root or "/"}],
        paths={f"/api/v1/{name}": {"get": _operation(name, route)} for name, route in ROUTES.items()},
    )


def _operation(name: str, route: Route) -> dict[str, Any]:
    rows = {"application/json": {"schema": _answer_schema(name, route)}, "text/csv": {"schema": {"type": "string"}}}
    error = {"application/json": {"schema": _error_schema()}}
    return {
        "operationId": name,
        "summary": route.summary,
        "description": f"A range is at most {route.most_days:,} days.",
        "parameters": [{"name": key, "in": "query", **_PARAMETERS[key]._asdict()} for key in route.parameters],
        "responses": {
            "200": {"description": "The rows. Each column's name ends in its unit.", "content": rows},
            "304": {"description": "The answer still has the ETag that If-None-Match names."},
            "400": {"description": "A parameter is missing, wrong, unknown or at odds with another.", "content": error},
            "404": {"description": "Nothing is published for the days.", "content": error},
            "503": {
                "description": "The data cannot be read, or too many ranges are being asked for.",
                "content": error,
            },
        },
    }


def _answer_schema(name: str, route: Route) -> Schema:
    def columns(types: dict[str, str]) -> dict[str, Schema]:
        return {
            column: column_type(column, dtype) | {"description": column_meaning(name, column)}
            for column, dtype in types.items()
        }

    row = object_schema(columns(route.types), columns(route.optional_types))
    data = {"type": "array", "items": row, "description": "The rows, as in the CSV."}
    return object_schema({"data": data, "invented": KEYS["invented"]}, {key: KEYS[key] for key in route.keys})


def _error_schema() -> Schema:
    def text(description: str) -> Schema:
        return {"type": "string", "description": description}

    lack = object_schema({"what": text("The input.")}, {})
    missing = {"type": "array", "items": lack, "description": "In a 404: what the day lacks."}
    return object_schema({"error": text("What is wrong, and how to put it right.")}, {"missing": missing})


def column_type(column: str, dtype: str) -> Schema:
    if column in ("start", "end", "at"):
        return {"type": "string", "format": "date-time"}
    return {"type": _JSON_TYPES[dtype]}


def object_schema(required: dict[str, Schema], optional: dict[str, Schema]) -> Schema:
    return {"type": "object", "required": list(required), "properties": required | optional}
