"""Failures as answers: JSON for programs, and a page for people."""

from flask import Flask, Response, current_app, g, jsonify, make_response, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, NotFound

from mbca.market.errors import MbcaError
from mbca.publication.blocks import Banner
from mbca.publication.public import NotPublishedError
from mbca_web.controls import Control
from mbca_web.links import REVISIONS, shown_revisions
from mbca_web.page import Page, WrongChoice, render


def register_handlers(app: Flask) -> None:
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(NotPublishedError, _not_published)
    app.register_error_handler(MbcaError, _unavailable)


def _wants_data() -> bool:
    return request.path.startswith(("/api/", "/healthz", "/livez", "/metrics")) or "format" in request.args


def _error(status: int, message: str, page: Page) -> Response:
    return make_response(jsonify(error=message) if _wants_data() else render(page), status)


def _http_error(error: HTTPException) -> Response:
    message = error.description or error.name
    if isinstance(error, NotFound) and request.path.startswith("/api/"):
        message = f"There is no such route. {url_for('openapi.index')} lists them."
    page = error.page if isinstance(error, WrongChoice) else Page(error.name, [Banner(message)], _dates_asked_for())
    response = _error(error.code or 500, message, page)
    response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    return response


def _dates_asked_for() -> list[Control]:
    """So that a wrong date can be corrected in place."""
    labels = {"from": "From", "to": "To"} if "day" in g else {"day": "Delivery day", "from": "From", "to": "To"}
    return [Control(name, label, request.args[name]) for name, label in labels.items() if name in request.args]


def _unavailable(error: MbcaError) -> ResponseReturnValue:
    # The cause can name files on the server, so it goes to the log only.
    current_app.logger.error("%s", error)
    g.pop("view", None)  # the page must not read it again
    message = "The server's log has the cause."
    return _error(503, message, Page("The data cannot be read", [Banner(message)]))


def _not_published(error: NotPublishedError) -> ResponseReturnValue:
    if _wants_data():
        missing = [{"what": each} for each in error.missing]
        return jsonify(error=str(error), missing=missing), 404
    day = g.get("day")
    title = f"Nothing published for {day}" if day else "Nothing published"
    # A day between others that has no auction is a page like any other; a day that nothing is known of is not found.
    has_revisions = all(name in shown_revisions() for name in REVISIONS if request.args.get(name))
    status = 200 if day and has_revisions and g.view.knows(day) else 404
    return render(Page(title, [Banner(str(error))])), status
