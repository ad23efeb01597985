"""Signing in, with an identity provider or by a link, and out."""

import logging
import os
from typing import Any

from flask import Blueprint, Flask, current_app, flash, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from werkzeug.exceptions import NotFound
from werkzeug.wrappers import Response

from mbca.market.errors import quoted
from mbca.operations.access import credentials
from mbca.settings.sections import DeskSettings
from mbca_desk import context
from mbca_desk.guard import SESSION_SECRET
from mbca_desk.page import render

routes = Blueprint("sign_in", __name__)
log = logging.getLogger(__name__)
_WANTED = "wanted"  # in the session: the page that led to signing in
_CLIENT = "mbca-identity-provider"
_TIMEOUT_S = 10
_LONGEST_ADDRESS = 500


def install(app: Flask, settings: DeskSettings) -> None:
    if settings.oidc_issuer is None:
        return
    from authlib.integrations.flask_client import OAuth

    app.extensions[_CLIENT] = OAuth(app).register(
        "identity_provider",
        client_id=settings.oidc_client_id,
        client_secret=os.environ.get(settings.oidc_secret_variable),
        server_metadata_url=f"{settings.oidc_issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid email profile", "code_challenge_method": "S256", "default_timeout": _TIMEOUT_S},
    )


def has_identity_provider() -> bool:
    return _CLIENT in current_app.extensions


def ask_to_sign_in() -> Response:
    session.pop(SESSION_SECRET, None)
    # The path is one of the desk's routes, so it cannot lead to another site.
    wanted = request.script_root + request.full_path
    if request.method == "GET" and len(wanted) <= _LONGEST_ADDRESS:
        session[_WANTED] = wanted.rstrip("?")
    elif request.method == "POST":
        flash("You were not signed in, so nothing was done. Sign in, and do it again.", "warning")
    return redirect(url_for("sign_in.page"))


def _page(trouble: str = "", status: int = 200, **values: Any) -> ResponseReturnValue:
    return render("sign_in.html", "Sign in", trouble=trouble, has_provider=has_identity_provider(), **values), status


def _enter(secret: str) -> Response:
    wanted = session.get(_WANTED) or url_for("morning.home")
    if earlier := session.get(SESSION_SECRET):
        credentials.end_session(context.workspace(), earlier)
    session.clear()
    session[SESSION_SECRET] = secret
    return redirect(wanted, 303)


@routes.get("/sign-in")
def page() -> ResponseReturnValue:
    return _page()


@routes.route(credentials.SIGN_IN_PATH, methods=["GET", "POST"])
def by_link() -> ResponseReturnValue:
    """Opening the link uses nothing up, since mail and chat programs open links by themselves."""
    key = request.args.get("key", "")
    form = FlaskForm()
    if form.validate_on_submit() and (secret := credentials.session_for_link(context.workspace(), key)):
        session.pop(_WANTED, None)  # it may be another user's page
        return _enter(secret)
    if holder := credentials.user_of_link(context.workspace(), key):
        return _page(form=form, holder=holder)
    return _page("This link has been used, or has expired. Ask for a new one.", 401)


def _client() -> Any:
    if not has_identity_provider():
        raise NotFound("This desk has no identity provider.")
    return current_app.extensions[_CLIENT]


def _failure(error: Exception) -> ResponseReturnValue:
    log.warning("A sign-in failed: %s: %s", type(error).__name__, error, extra={"event": "sign-in-failure"})
    if isinstance(error, OSError):
        return _page("The identity provider does not answer. Try again, or ask the TSO for a sign-in link.", 503)
    return _page("The identity provider did not sign you in, or it took too long. Try again.", 401)


@routes.get("/sign-in/start")
def to_identity_provider() -> ResponseReturnValue:
    client = _client()
    try:
        onward: Response = client.authorize_redirect(url_for("sign_in.from_identity_provider", _external=True))
    except Exception as error:  # Authlib lets the errors of its own libraries through
        return _failure(error)
    return onward


@routes.get("/sign-in/callback")
def from_identity_provider() -> ResponseReturnValue:
    client = _client()
    try:
        claims = client.authorize_access_token()["userinfo"]
    except Exception as error:
        return _failure(error)
    claim = context.workspace().settings.desk.oidc_claim
    name = claims.get(claim)
    # Some providers let anybody type any address into their profile.
    if not isinstance(name, str) or (claim == "email" and claims.get("email_verified") is not True):
        lacking = "verified e-mail address" if claim == "email" else f"claim {claim}"
        return _page(f"The identity provider gave no {lacking}. Tell the desk's admin.", 403)
    secret = credentials.session_for_identity(context.workspace(), name)
    if secret is None:
        return _page(f"{quoted(name, 200)} has no access to this desk. Ask the TSO for it.", 403)
    return _enter(secret)


@routes.post("/sign-out")
def sign_out() -> Response:
    credentials.end_session(context.workspace(), session[SESSION_SECRET])
    session.clear()
    flash("You are signed out.")
    return redirect(url_for("sign_in.page"), 303)
