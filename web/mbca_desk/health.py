"""The same two answers as the public site gives to monitoring systems and load balancers."""

from flask import Blueprint, Response, jsonify
from mbca_web.health import health_answer

from mbca.operations.upkeep.status import duty_status
from mbca_desk import context

routes = Blueprint("health", __name__)


@routes.get("/healthz")
def healthz() -> tuple[Response, int]:
    workspace = context.workspace()
    with workspace.open(read_only=True) as store, store.snapshot():
        return health_answer(duty_status(workspace, store))


@routes.get("/livez")
def livez() -> Response:
    with context.workspace().open(read_only=True):
        return jsonify(status="ok")
