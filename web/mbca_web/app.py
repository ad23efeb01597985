"""The Flask application: its routes, its headers and its static files."""

from flask import Blueprint, Flask, Response, request
from flask_compress import Compress, DictCache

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


class _PlotlyCache(DictCache):
    """Keeps plotly's large script compressed. Any other answer may change, so none is kept."""

    def set(self, key: str, value: bytes) -> None:
        if request.endpoint == "plotly":
            super().set(key, value)


_COMPRESSION = {
    "COMPRESS_ALGORITHM": "gzip",
    "COMPRESS_LEVEL": 4,
    "COMPRESS_MIMETYPES": ["text/html", "text/csv", "text/javascript", "application/json"],
    "COMPRESS_STREAMS": False,  # the static files, which are small and keep their own ETags and ranges
    "COMPRESS_CACHE_BACKEND": _PlotlyCache,
    "COMPRESS_CACHE_KEY": lambda request: request.endpoint,
}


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
    app.config.update(_COMPRESSION)
    Compress(app)
    app.after_request(_finish)  # runs before Compress, so that a 304 costs no compression
    app.teardown_request(parameters.release)
    errors.register_handlers(app)
    return app


def plotly() -> Response:
    headers = {"Cache-Control": "public, max-age=86400"}
    return Response(plotly_script().read_bytes(), mimetype="text/javascript", headers=headers)


def _finish(response: Response) -> Response:
    """Add the headers that every answer has."""
    response.headers.update(_HEADERS)
    # A revision must show at once, so a proxy may keep an answer but must ask whether it still holds.
    response.headers.setdefault("Cache-Control", "no-cache")
    if response.status_code == 200 and not response.direct_passthrough:
        response.add_etag(weak=True)  # weak, as it stands for the compressed answer too
        response.make_conditional(request)
    return response
