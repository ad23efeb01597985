"""The desk's OpenAPI document, made from the API's list of operations."""

from typing import Any

from flask import Blueprint, Response, jsonify, request
from mbca_web.answers import FORMATS
from mbca_web.meanings import Schema
from mbca_web.openapi import column_type, object_schema

from mbca.market.auction_key import Reserve
from mbca.market.input_limits import MAX_SUBMITTED_BYTES
from mbca.operations.workspace import product_version
from mbca_desk.api import OPERATIONS, Operation
from mbca_desk.errors import PROBLEM_TYPE
from mbca_desk.provider.results import MOST_STATEMENT_DAYS

routes = Blueprint("openapi", __name__)
_TEXT: Schema = {"type": "string"}
_WHOLE: Schema = {"type": "integer"}
_DAY: Schema = {"type": "string", "format": "date"}
_TIME: Schema = {"type": "string", "format": "date-time"}
_FILE: Schema = {"type": "string", "contentMediaType": "application/octet-stream"}
_TEXTS: Schema = {"type": "array", "items": _TEXT}

_PARAMETERS: dict[str, tuple[str, Schema]] = {
    "day": ("The delivery day, in CET/CEST.", _DAY),
    "from": ("The first delivery day.", _DAY),
    "to": (f"The last delivery day, included. A period has at most {MOST_STATEMENT_DAYS} days.", _DAY),
    "reserve": (
        "Which of the day's auctions. The default is afrr, unless a file that is sent names its own.",
        _TEXT | {"enum": list(Reserve)},
    ),
    "provider": ("One of your providers, or of your principals. It is needed only where you have several.", _TEXT),
    "revision": ("The default is the one that holds.", _WHOLE | {"minimum": 1}),
    "bid": ("A bid, by your own id. The default is all.", _TEXT),
    "name": ("The file's name, for the receipt.", _TEXT),
    "format": ("The default is json.", _TEXT | {"enum": list(FORMATS)}),
}
_REQUIRED = ("day", "from", "to")
_IN_PATHS = {"number": _WHOLE | {"minimum": 1}, "id": _TEXT}

_HELD = {"day": _DAY, "reserve": _TEXT, "provider": _TEXT, "bids": _WHOLE, "offered_mwh": {"type": "number"}}
_FAULT = {
    "message": _TEXT,
    "remedy": _TEXT,
    "file": {"type": ["string", "null"]},
    "row": {
        "type": ["integer", "null"],
        "description": "As a spreadsheet counts, with the header as 1; in XML, the line.",
    },
    "field": {"type": ["string", "null"]},
}
_RECEIPT = {
    "number": _WHOLE,
    "accepted": {"type": "boolean"},
    "arrived": _TIME | {"description": "When the last byte came."},
    "sha256": _TEXT | {"description": "Of the body."},
    "held": {"type": "array", "items": object_schema(_HELD, {}), "description": "What was held once it was stored."},
    "warnings": _TEXTS,
    "faults": {"type": "array", "items": object_schema(_FAULT, {})},
    "unlisted_faults": _WHOLE,
}
_BESIDE_TABLES = {
    "invented": {"type": "boolean", "description": "True if the data is the demo's."},
    "revision": _WHOLE,
    "withdrawn": {"type": "boolean"},
    "warnings": _TEXTS,
    "state": _TEXT | {"enum": ["not open", "open", "closed", "published", "withdrawn", "cancelled"]},
    "gate_opens": _TIME,
    "gate_closes": _TIME,
    "results_due": _TIME,
}
_PROBLEMS = {
    400: "A parameter is missing, wrong or unknown.",
    401: "The token is missing, unknown, expired or revoked.",
    403: "The provider is not one of yours, or your role may not do this.",
    404: "There is no such thing, or it is not published yet.",
    429: "Too many requests. Retry-After says how long to wait.",
    503: "The desk cannot do it just now. Nothing was done.",
}
_PROBLEMS_OF_SUBMITTING = {
    409: "The gate is not open, or bids that came later are held.",
    413: f"The file has over {MAX_SUBMITTED_BYTES >> 20} MiB.",
    415: "The body is a form, and not the file itself.",
    422: "The file has faults, which are listed by row. Nothing of it is stored.",
}


@routes.get("/api/v1/openapi.json")
def document() -> Response:
    paths: dict[str, dict[str, Any]] = {}
    for operation in OPERATIONS:
        paths.setdefault(f"/api/v1{operation.path}", {})[operation.method.lower()] = _described(operation)
    problem = object_schema({"type": _TEXT, "title": _TEXT, "status": _WHOLE, "detail": _TEXT}, _RECEIPT)
    return jsonify(
        openapi="3.1.0",
        info={
            "title": "mbca desk",
            "version": product_version(),
            "description": "For providers and agents. Times are UTC. Later versions may add columns and keys.",
        },
        servers=[{"url": request.script_root or "/"}],
        security=[{"token": []}],
        components={
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": {"Receipt": object_schema(_RECEIPT, {}), "Problem": problem},
        },
        paths=paths,
    )


def _described(operation: Operation) -> dict[str, Any]:
    parameters = [
        {"name": name, "in": "query", "required": name in _REQUIRED, "description": description, "schema": schema}
        for name, (description, schema) in _PARAMETERS.items()
        if name in operation.parameters
    ]
    for name, schema in _IN_PATHS.items():
        if f"{{{name}}}" in operation.path:
            parameters.append({"name": name, "in": "path", "required": True, "schema": schema})
    described: dict[str, Any] = {"operationId": operation.name, "summary": operation.summary, "parameters": parameters}
    if operation.method == "PUT":
        described["requestBody"] = {"required": True, "content": {"application/octet-stream": {"schema": _FILE}}}
    return described | {"responses": _responses(operation)}


def _responses(operation: Operation) -> dict[str, Any]:
    responses = {"200": _success(operation)}
    problems = _PROBLEMS
    if operation.method != "GET":
        problems = _PROBLEMS | _PROBLEMS_OF_SUBMITTING
        waiting = object_schema({"detail": _TEXT, "arrived": _TIME, "sha256": _TEXT}, {})
        description = "It is on disk and counts as of its arrival, but the database is busy. Repeat it for the receipt."
        responses["202"] = {"description": description, "content": {"application/json": {"schema": waiting}}}
    content = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return responses | {str(status): {"description": text, "content": content} for status, text in problems.items()}


def _success(operation: Operation) -> dict[str, Any]:
    if operation.columns is not None:
        required, optional = (
            {column: column_type(column, dtype) for column, dtype in types.items()}
            for types in (operation.columns, operation.optional_columns)
        )
        table = object_schema({"data": {"type": "array", "items": object_schema(required, optional)}}, _BESIDE_TABLES)
        content = {"application/json": {"schema": table}, "text/csv": {"schema": _TEXT}}
        return {"description": "The rows. Each column's name ends in its unit.", "content": content}
    if "{id}" in operation.path:
        return {"description": "The file.", "content": {"application/xml": {}, "text/plain": {}}}
    receipt = {"application/json": {"schema": {"$ref": "#/components/schemas/Receipt"}}}
    return {"description": "The receipt.", "content": receipt}
