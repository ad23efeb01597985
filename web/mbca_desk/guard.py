"""What every request passes before its route: who it is, its rate, its role, its size and its form's token."""

from flask import Flask, Response, g, request, session
from flask_limiter import Limiter
from flask_wtf import CSRFProtect
from werkzeug.exceptions import Forbidden, RequestEntityTooLarge, Unauthorized

from mbca.market.input_limits import MAX_SUBMITTED_BYTES, MAX_UPLOADED_BYTES
from mbca.operations.access import credentials
from mbca_desk import allowances, context, roles
from mbca_desk.roles import Cost

SESSION_SECRET = "secret"
ANONYMOUS_REQUESTS_PER_MINUTE = 120  # from one address
EXPLANATIONS_PER_MINUTE = 30
_FORM_BYTES = 64 * 2**10  # a form without a file, or what a form adds to its file

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",  # over HTTPS, Flask-WTF checks it
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
}


def install(app: Flask) -> None:
    app.before_request(_identify)
    limiter = Limiter(
        _allowance_key,
        app=app,
        application_limits=[_allowance],
        storage_uri=f"{allowances.SCHEME}://",
        strategy="moving-window",
    )
    limiter.request_filter(lambda: roles.cost_of_request() is Cost.NONE)
    app.extensions["mbca-limiter"] = limiter
    app.before_request(_authorise)
    app.before_request(_limit_size)
    # A page that was opened in the evening must still send its bids in the morning.
    app.config["WTF_CSRF_TIME_LIMIT"] = None
    CSRFProtect(app).exempt(app.blueprints["api"])  # which no cookie opens
    app.after_request(_add_headers)


def _identify() -> None:
    """A program is known only by its token, and a browser only by its cookie."""
    if roles.cost_of_request() is Cost.NONE:
        return
    if not context.is_api():
        secret = session.get(SESSION_SECRET)
        g.user = credentials.user_of_session(context.workspace(), secret) if secret else None
    elif request.authorization and request.authorization.type == "bearer" and request.authorization.token:
        g.user = credentials.user_of_token(context.workspace(), request.authorization.token)


def _allowance_key() -> str:
    user = g.get("user")
    return f"{roles.cost_of_request().value} {user.name}" if user else f"anonymous {request.remote_addr}"


def _allowance() -> str:
    desk = context.workspace().settings.desk
    if not g.get("user"):
        return f"{ANONYMOUS_REQUESTS_PER_MINUTE}/minute"
    special = {Cost.SUBMITTING: desk.submissions_per_minute, Cost.EXPLAINING: EXPLANATIONS_PER_MINUTE}
    return f"{special.get(roles.cost_of_request(), desk.requests_per_minute)}/minute"


def _authorise() -> None:
    if request.endpoint is None or roles.may(request.endpoint):
        return  # with no endpoint, Flask answers 404 or 405
    if not g.get("user"):
        raise Unauthorized("Send a token that is valid, as Authorization: Bearer TOKEN.")
    raise Forbidden(f"That is not open to the role {g.user.role}.")


def _limit_size() -> None:
    """Before anything is read of the body."""
    file_bytes = 0
    if roles.cost_of_request() is Cost.SUBMITTING:
        file_bytes = MAX_SUBMITTED_BYTES
    elif request.endpoint == "uploads.upload":
        file_bytes = MAX_UPLOADED_BYTES
    request.max_content_length = request.max_form_memory_size = file_bytes + _FORM_BYTES
    if (request.content_length or 0) > request.max_content_length:
        raise too_large(file_bytes)


def too_large(most_bytes: int) -> RequestEntityTooLarge:
    limit = f"A file may have {most_bytes >> 20} MiB at most." if most_bytes else "The form is too long."
    return RequestEntityTooLarge(f"{limit} Nothing is stored.")


def _add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if request.is_secure:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    is_static = str(request.endpoint).endswith("static")
    response.headers["Cache-Control"] = "no-cache" if is_static else "no-store"
    return response
