"""A user's own tokens for the API."""

from flask import Blueprint, redirect
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import IntegerField
from wtforms.validators import InputRequired, NumberRange

from mbca.market.errors import records
from mbca.operations.access import credentials
from mbca_desk import context
from mbca_desk.api import OPERATIONS
from mbca_desk.page import render, say

routes = Blueprint("tokens", __name__)


class _NewToken(FlaskForm):  # type: ignore[misc]
    days = IntegerField(
        "Valid for, in days",
        [InputRequired(), NumberRange(1, credentials.MOST_TOKEN_DAYS)],
        default=credentials.TOKEN_DAYS,
    )


@routes.route("/tokens", methods=["GET", "POST"])
def page() -> str:
    workspace = context.workspace()
    name = context.user().name
    form = _NewToken()
    secret = credentials.new_token(workspace, name, form.days.data or 1) if form.validate_on_submit() else None
    tokens = list(records(credentials.token_table(workspace, name)))
    return render("tokens.html", "The API", form=form, secret=secret, tokens=tokens, operations=OPERATIONS)


@routes.post("/tokens/<int:number>/revoke")
def revoke(number: int) -> ResponseReturnValue:
    credentials.revoke_token(context.workspace(), context.user().name, number)
    say(f"Token {number} is revoked.")
    return redirect(context.link("tokens.page"), 303)
