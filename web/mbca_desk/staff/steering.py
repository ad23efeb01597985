"""The page of an action: what it will do and who will be told, found by rehearsing it; and then the action."""

from flask import Blueprint, redirect, request
from flask.typing import ResponseReturnValue

from mbca.operations.day import refusals
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.rehearsal import rehearse
from mbca.publication.desk.told import who_is_told
from mbca_desk import context, wording
from mbca_desk.page import say
from mbca_desk.staff.action_page import open_action
from mbca_desk.staff.acts import ACTS

routes = Blueprint("steering", __name__)
# These are mended in the form. Any other refusal is about the auction.
_OF_TERMS = (refusals.GateOutOfRange, refusals.NoSuchBids, refusals.WhichProvider, refusals.NothingToResend)


@routes.route("/act/<name>", methods=["GET", "POST"])
def act(name: str) -> ResponseReturnValue:
    page = open_action(ACTS, name)
    chosen = page.chosen
    form = chosen.form()
    form.prepare(page.state)
    is_valid = form.validate_on_submit()
    texts = {field: form[field].data or "" for field in ("reason", "note") if field in form}
    intent = Intent(page.state.auction, page.seen, **texts)
    if form.has_terms and (not is_valid or "change" in request.form):
        return page.render(form), 422 if form.errors else 200
    try:
        if is_valid and "confirm" in request.form:
            say(*chosen.perform(context.workspace(), intent, form))
            return redirect(page.back, 303)
        rehearsed = rehearse(context.workspace(), lambda workspace: chosen.perform(workspace, intent, form))
    except RefusedError as error:
        if not isinstance(error.refusal, _OF_TERMS):
            raise
        trouble = f"{wording.sentence(error.refusal)} {wording.remedy_for(error.refusal)}"
        return page.render(form, trouble=trouble), 422
    told = [*who_is_told(rehearsed.debts), chosen.who_sees]
    return page.render(form, effects=rehearsed.outcome, told=told), 422 if form.errors else 200
