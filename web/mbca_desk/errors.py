"""Failures as answers: a problem (RFC 9457) for programs, and a page for people."""

import logging
from http import HTTPStatus
from typing import Any

from flask import Flask, Response, jsonify, make_response
from flask.typing import ResponseReturnValue
from flask_limiter import RateLimitExceeded
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException, Unauthorized

from mbca.market.errors import InputError, MbcaError
from mbca.operations.day.refusals import RefusedError
from mbca.operations.workspace import WrongDatabaseError
from mbca.publication.desk.own import NoResultError
from mbca_desk import context, wording
from mbca_desk.page import render
from mbca_desk.sign_in import ask_to_sign_in

log = logging.getLogger(__name__)
PROBLEM_TYPE = "application/problem+json"
_RETRY_AFTER_S = "60"


def register_handlers(app: Flask) -> None:
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(RefusedError, _refused)
    app.register_error_handler(NoResultError, lambda error: _answer(404, str(error)))
    app.register_error_handler(InputError, lambda error: _answer(400, wording.error_text(error)))
    for failure in (WrongDatabaseError, MbcaError, OSError):
        app.register_error_handler(failure, _unavailable)


def problem(status: int, detail: str, **more: Any) -> Response:
    response = jsonify(type="about:blank", title=HTTPStatus(status).phrase, status=status, detail=detail, **more)
    response.status_code = status
    response.mimetype = PROBLEM_TYPE
    return response


def _answer(status: int, detail: str) -> Response:
    if context.is_api():
        return problem(status, detail)
    return make_response(render("message.html", HTTPStatus(status).phrase, message=detail), status)


def _http_error(error: HTTPException) -> ResponseReturnValue:
    if isinstance(error, Unauthorized) and not context.is_api():
        return ask_to_sign_in()
    detail = error.description or error.name
    if isinstance(error, CSRFError):
        detail = "This form is from an earlier session, so nothing was done. Open its page again."
    if isinstance(error, RateLimitExceeded):
        detail = f"The limit for such requests is {detail}. Nothing was done. Wait, and try again."
    response = _answer(error.code or 500, detail)
    response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    if isinstance(error, RateLimitExceeded):
        response.headers["Retry-After"] = _RETRY_AFTER_S
    if isinstance(error, Unauthorized):
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _refused(error: RefusedError) -> ResponseReturnValue:
    return render("staff/refused.html", "Nothing was done", refusal=error.refusal), 409


def _unavailable(error: Exception) -> Response:
    # The cause can name files on the server, so it goes to the log only.
    log.error("%s", error, extra={"event": "database-failure"})
    return _answer(503, "The database is busy or cannot be used, so nothing was done. Try again.")
