"""The OpenAPI document, made from the API's table of routes."""

from typing import Any, NamedTuple

from flask import Blueprint, Response, jsonify

from mbca.operations.workspace import product_version
from mbca_web.answers import FORMATS
from mbca_web.api import ROUTES, Route

routes = Blueprint("openapi", __name__)
Schema = dict[str, Any]


class _Parameter(NamedTuple):
    description: str
    required: bool
    schema: Schema


_DAY = {"type": "string", "format": "date"}
_PARAMETERS = {
    "day": _Parameter("The delivery day, in CET/CEST.", required=True, schema=_DAY),
    "from": _Parameter("The first delivery day.", required=True, schema=_DAY),
    "to": _Parameter("The last delivery day, included.", required=True, schema=_DAY),
    "revision": _Parameter(
        "An earlier revision of the day. The default is the latest.",
        required=False,
        schema={"type": "integer", "minimum": 1},
    ),
    "format": _Parameter("The default is json.", required=False, schema={"type": "string", "enum": list(FORMATS)}),
}
_JSON_TYPES = {"str": "string", "int64": "integer", "float64": ["number", "null"], "bool": "boolean"}


@routes.get("/api/v1/openapi.json")
def document() -> Response:
    return jsonify(
        openapi="3.1.0",
        info={
            "title": "mbca",
            "version": product_version(),
            "description": "Public and read-only. Later versions may add columns and keys.",
        },
        paths={f"/api/v1/{name}": {"get": _operation(name, route)} for name, route in ROUTES.items()},
    )


def _operation(name: str, route: Route) -> dict[str, Any]:
    rows = {"application/json": {"schema": _answer_schema(route)}, "text/csv": {"schema": {"type": "string"}}}
    error = {"application/json": {"schema": _object({"error": {"type": "string"}})}}
    return {
        "operationId": name,
        "summary": route.summary,
        "parameters": [
            {"name": key, "in": "query", **_PARAMETERS[key]._asdict()} for key in (*route.parameters, "format")
        ],
        "responses": {
            "200": {
                "description": "The rows. Times are UTC, and each column's name ends in its unit.",
                "content": rows,
            },
            "400": {"description": "A parameter is missing or wrong.", "content": error},
            "404": {"description": "Nothing is published for the day.", "content": error},
        },
    }


def _answer_schema(route: Route) -> Schema:
    row = _object({column: _column_schema(column, dtype) for column, dtype in route.types.items()})
    return _object(
        {"data": {"type": "array", "items": row}},
        invented={"type": "boolean", "description": "True for the demo's data."},
        warnings={"type": "array", "items": {"type": "string"}},
    )


def _column_schema(column: str, dtype: str) -> Schema:
    if column in ("start", "end"):
        return {"type": "string", "format": "date-time"}
    return {"type": _JSON_TYPES[dtype]}


def _object(required: dict[str, Schema], **optional: Schema) -> Schema:
    return {"type": "object", "required": list(required), "properties": required | optional}
