"""The Flask application: its routes, its headers and its static files."""

import gzip
from functools import cache

from flask import Blueprint, Flask, Response, request

from mbca.operations.workspace import Workspace
from mbca.publication.public import PublicData
from mbca.publication.report import STATIC, TEMPLATES, plotly_script
from mbca_web import api, errors, health, openapi, parameters
from mbca_web.page import site

# Importing a page adds its route to `site`.
from mbca_web.pages import allocations, api_guide, efficiency, markups, merit_order, overview, prices  # noqa: F401
from mbca_web.pages.domain import cnecs, flows, jao_tables, plane, ranges  # noqa: F401
from mbca_web.serving import log_requests, trust_proxies
from mbca_web.turns import Turns

# plotly sets styles on what it draws, so inline styles are allowed. Inline scripts are not.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_COMPRESS_FROM_BYTES = 20_000


def create_app(workspace: Workspace) -> Flask:
    app = Flask("mbca_web")
    trust_proxies(app, workspace.settings.site.proxies)
    log_requests(app)
    app.extensions["mbca"] = PublicData(workspace)
    app.extensions["mbca-turns"] = Turns()
    app.json.sort_keys = False  # type: ignore[attr-defined]
    # The styles and templates that the site shares with the reports.
    shared = Blueprint("shared", __name__, static_folder=STATIC, static_url_path="/shared", template_folder=TEMPLATES)
    for blueprint in (site, api.routes, openapi.routes, health.routes, shared):
        app.register_blueprint(blueprint)
    app.add_url_rule("/plotly.min.js", view_func=plotly)
    app.after_request(_finish)
    app.teardown_request(parameters.release)
    errors.register_handlers(app)
    return app


def _accepts_gzip() -> bool:
    return request.accept_encodings["gzip"] > 0


@cache
def _plotly_gzipped() -> bytes:
    return gzip.compress(plotly_script().read_bytes(), compresslevel=6, mtime=0)


def plotly() -> Response:
    headers = {"Cache-Control": "public, max-age=86400"}
    if _accepts_gzip():
        script = _plotly_gzipped()
        headers["Content-Encoding"] = "gzip"
    else:
        script = plotly_script().read_bytes()
    response = Response(script, mimetype="text/javascript")
    response.headers.update(headers)
    return response


def _finish(response: Response) -> Response:
    """Add the headers that every answer has, and compress a large one."""
    response.headers.update(_HEADERS)
    response.vary.add("Accept-Encoding")
    # A revision must show at once, so a proxy may keep an answer but must ask whether it still holds.
    response.headers.setdefault("Cache-Control", "no-cache")
    if response.status_code == 200 and not response.direct_passthrough:
        response.add_etag(weak=True)  # weak, as it stands for the compressed answer too
        response.make_conditional(request)
        if response.status_code == 304:
            return response
    large = not response.direct_passthrough and (response.content_length or 0) > _COMPRESS_FROM_BYTES
    if large and _accepts_gzip() and not response.content_encoding:
        response.set_data(gzip.compress(response.get_data(), compresslevel=4))
        response.content_encoding = "gzip"
    return response
