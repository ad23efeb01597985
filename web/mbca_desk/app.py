"""The desk's Flask application."""

from dataclasses import replace
from pathlib import Path

import mbca_web
from flask import Blueprint, Flask, request
from flask.sessions import SecureCookieSessionInterface
from mbca_web.serving import log_requests, trust_proxies

from mbca.operations.access import credentials
from mbca.operations.workspace import Workspace
from mbca.publication.report import STATIC, TEMPLATES
from mbca_desk import api, errors, guard, health, openapi, page, sign_in, tokens
from mbca_desk.context import Desk
from mbca_desk.provider import bids, documents, editor, results
from mbca_desk.staff import morning, records, result, solves, steering, uploads, users
from mbca_desk.workers import Pool

WAIT_FOR_WRITER_S = 15
"""Less than any client or proxy waits for an answer."""
_PUBLIC_SITE = Path(mbca_web.__file__).parent
_WITH_ROUTES = (
    *(health, sign_in, tokens, api, openapi),
    *(morning, result, steering, solves, uploads, records, users),
    *(bids, editor, results, documents),
)


class _Cookie(SecureCookieSessionInterface):
    """It keeps to the scheme and the path by which the browser has come."""

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure

    def get_cookie_path(self, app: Flask) -> str:
        return request.script_root or "/"


def create_app(workspace: Workspace, intake: Pool | None = None, readers: Pool | None = None) -> Flask:
    """Without the pools, each request does its own work."""
    workspace = replace(workspace, wait_for_writer_s=min(workspace.wait_for_writer_s, WAIT_FOR_WRITER_S))
    app = Flask("mbca_desk")
    with workspace.open() as store:
        app.extensions["mbca-desk"] = Desk(workspace, store.is_invented, intake or Pool(), readers or Pool())
    app.secret_key = credentials.cookie_key(workspace)
    app.session_interface = _Cookie()
    app.config.update(SESSION_COOKIE_NAME="mbca_desk", SESSION_COOKIE_SAMESITE="Lax", PROVIDE_AUTOMATIC_OPTIONS=False)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    trust_proxies(app, workspace.settings.desk.proxies)
    log_requests(app)
    for name, static, templates in (
        ("shared", STATIC, TEMPLATES),
        ("look", _PUBLIC_SITE / "static", _PUBLIC_SITE / "templates"),
    ):
        folders = Blueprint(name, __name__, static_folder=static, static_url_path=f"/{name}", template_folder=templates)
        app.register_blueprint(folders)
    for module in _WITH_ROUTES:
        app.register_blueprint(module.routes)
    guard.install(app)
    sign_in.install(app, workspace.settings.desk)
    page.install(app)
    errors.register_handlers(app)
    return app
