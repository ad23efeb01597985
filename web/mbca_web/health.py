"""Whether today's duties are met, for monitoring systems."""

from flask import Blueprint, Response, jsonify

from mbca.formats.tabular.to_text import json_rows
from mbca.operations.upkeep.metrics import prometheus_text
from mbca.operations.upkeep.status import DutyStatus
from mbca_web import parameters

routes = Blueprint("health", __name__)


@routes.get("/healthz")
def healthz() -> tuple[Response, int]:
    return health_answer(parameters.view().status())


@routes.get("/livez")
def livez() -> Response:
    """For a load balancer, which must not take the site away because prices are late."""
    parameters.view()  # it fails if the database cannot be read
    return jsonify(status="ok")


def health_answer(status: DutyStatus) -> tuple[Response, int]:
    # A database whose market is not live, such as an analyst's, owes nothing.
    failing = not status.met and status.is_live
    answer = jsonify(status="failing" if failing else "ok", duties_met=status.met, duties=json_rows(status.table()))
    return answer, 503 if failing else 200


@routes.get("/metrics")
def metrics() -> Response:
    text = prometheus_text(parameters.view().status())
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")
