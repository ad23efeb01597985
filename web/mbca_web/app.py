"""The Flask application: its headers, its errors and its static files."""

import gzip
from functools import cache

from flask import Blueprint, Flask, Response, g, jsonify, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from mbca.market.errors import MbcaError
from mbca.operations.workspace import Workspace
from mbca.publication.blocks import Banner
from mbca.publication.public import NotPublishedError, PublicData
from mbca.publication.report import STATIC, TEMPLATES, plotly_script
from mbca_web import api
from mbca_web.page import Page, missing_blocks, render, site
from mbca_web.pages import allocations, domain, efficiency, markups, overview, prices  # noqa: F401  (they add their routes)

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
    app.extensions["mbca"] = PublicData(workspace)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    shared = Blueprint("shared", __name__, STATIC, "/shared", str(TEMPLATES))
    for blueprint in (site, api.routes, shared):
        app.register_blueprint(blueprint)
    app.add_url_rule("/plotly.min.js", view_func=plotly)
    app.after_request(_finish)
    app.teardown_request(_close_database)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(NotPublishedError, _not_published)

    @app.errorhandler(MbcaError)
    def unavailable(error: MbcaError) -> ResponseReturnValue:
        # The cause can name files on the server, so it goes to the log only.
        app.logger.error("%s", error)
        return _error(503, "The data cannot be read", "The server's log has the cause.")

    return app


@cache
def _plotly_gzipped() -> bytes:
    return gzip.compress(plotly_script().read_bytes(), 6, mtime=0)


def plotly() -> Response:
    zipped = request.accept_encodings["gzip"] > 0
    response = Response(_plotly_gzipped() if zipped else plotly_script().read_bytes(), mimetype="text/javascript")
    response.headers.update(
        {"Cache-Control": "public, max-age=86400", **({"Content-Encoding": "gzip"} if zipped else {})}
    )
    return response


def _finish(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.vary.add("Accept-Encoding")
    # A revision must show at once.
    response.headers.setdefault("Cache-Control", "no-cache")
    large = not response.direct_passthrough and (response.content_length or 0) > _COMPRESS_FROM_BYTES
    if large and request.accept_encodings["gzip"] > 0 and not response.content_encoding:
        response.set_data(gzip.compress(response.get_data(), 4))
        response.content_encoding = "gzip"
    return response


def _close_database(_: BaseException | None) -> None:
    if "closing" in g:
        g.pop("closing").close()


def _wants_data() -> bool:
    return request.path.startswith(("/api/", "/healthz", "/metrics")) or "format" in request.args


def _error(status: int, title: str, message: str) -> ResponseReturnValue:
    if _wants_data():
        return jsonify(error=message), status
    return render(Page(title, [Banner(message)])), status


def _http_error(error: HTTPException) -> ResponseReturnValue:
    return _error(error.code or 500, error.name, error.description or error.name)


def _not_published(error: NotPublishedError) -> ResponseReturnValue:
    if _wants_data():
        return jsonify(
            error=str(error), missing=[{"what": what, "command": command} for what, command in error.missing]
        ), 404
    day = g.get("day")
    # A day between others that has no auction is a page like any other; a day that nothing is known of is not found.
    status = 200 if day and error.missing and g.view.knows(day) else 404
    return render(Page("Nothing published" + (f" for {day}" if day else ""), missing_blocks(error), day)), status
