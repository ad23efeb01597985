"""Failures as answers: JSON for programs, and a page for people."""

from flask import Flask, current_app, g, jsonify, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from mbca.market.errors import MbcaError
from mbca.publication.blocks import Banner
from mbca.publication.public import NotPublishedError
from mbca_web.page import Page, missing_blocks, render


def register_handlers(app: Flask) -> None:
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(NotPublishedError, _not_published)
    app.register_error_handler(MbcaError, _unavailable)


def _wants_data() -> bool:
    return request.path.startswith(("/api/", "/healthz", "/metrics")) or "format" in request.args


def _error(status: int, title: str, message: str) -> ResponseReturnValue:
    if _wants_data():
        return jsonify(error=message), status
    return render(Page(title, [Banner(message)])), status


def _http_error(error: HTTPException) -> ResponseReturnValue:
    return _error(error.code or 500, error.name, error.description or error.name)


def _unavailable(error: MbcaError) -> ResponseReturnValue:
    # The cause can name files on the server, so it goes to the log only.
    current_app.logger.error("%s", error)
    return _error(503, "The data cannot be read", "The server's log has the cause.")


def _not_published(error: NotPublishedError) -> ResponseReturnValue:
    if _wants_data():
        missing = [{"what": each.what, "command": each.command} for each in error.missing]
        return jsonify(error=str(error), missing=missing), 404
    day = g.get("day")
    title = f"Nothing published for {day}" if day else "Nothing published"
    # A day between others that has no auction is a page like any other; a day that nothing is known of is not found.
    status = 200 if day and not request.args.get("revision") and g.view.knows(day) else 404
    return render(Page(title, missing_blocks(error), day, lacks_run=True)), status
