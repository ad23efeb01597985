"""The page of an action: what it will do and who will be told, found by rehearsing it; and then the action."""

import re

from flask import Blueprint, redirect, request
from flask.typing import ResponseReturnValue
from mbca_web import parameters
from werkzeug.exceptions import BadRequest, NotFound

from mbca.market.auction_key import AuctionKey
from mbca.operations.day import door, refusals
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.rehearsal import rehearse
from mbca.operations.day.rules import TRAITS, Action
from mbca.operations.day.seen import Seen, SeenLog, SeenProposal
from mbca.operations.day.state import DayState, state_of
from mbca.publication.desk.told import who_is_told
from mbca_desk import context, wording
from mbca_desk.page import named, render, say
from mbca_desk.staff.acts import ACTS, Act, ActForm

routes = Blueprint("steering", __name__)
# These are mended in the form. Any other refusal is about the auction.
_OF_TERMS = (refusals.GateOutOfRange, refusals.NoSuchBids, refusals.WhichProvider, refusals.NothingToResend)


def seen_for(action: Action) -> Seen | None:
    """What the page showed whose link the user followed. It stays in the address until the action is taken."""
    if not TRAITS[action].is_decision:
        return None
    if action is Action.APPROVE and (number := parameters.whole("proposal")):
        return SeenProposal(number)
    row = parameters.given("seen") or ""
    if not re.fullmatch(r"[0-9]{1,12}", row):
        raise BadRequest("An action must say what you have seen. Choose it on the auction's page.")
    return SeenLog(int(row))


def checked_state(action: Action, intent: Intent) -> DayState:
    """Raises what the door would, so that nobody fills in a form in vain."""
    workspace = context.workspace()
    with workspace.open(read_only=True) as store, store.snapshot():
        state = state_of(workspace, store, intent.auction)
        door.check(workspace, store, action, intent, state)
    return state


@routes.route("/act/<name>", methods=["GET", "POST"])
def act(name: str) -> ResponseReturnValue:
    if name not in ACTS:
        raise NotFound("There is no such action.")
    chosen = ACTS[name]
    auction = context.auction()
    seen = seen_for(chosen.action)
    state = checked_state(chosen.action, Intent(auction, seen))
    form = chosen.form()
    form.prepare(state)
    is_valid = form.validate_on_submit()
    texts = {field: form[field].data or "" for field in ("reason", "note") if field in form}
    intent = Intent(auction, seen, **texts)
    if form.has_terms and (not is_valid or "change" in request.form):
        return _page(chosen, state, form), 422 if form.errors else 200
    try:
        if is_valid and "confirm" in request.form:
            say(*chosen.perform(context.workspace(), intent, form))
            return redirect(_back_to(auction), 303)
        rehearsed = rehearse(context.workspace(), lambda workspace: chosen.perform(workspace, intent, form))
    except RefusedError as error:
        if not isinstance(error.refusal, _OF_TERMS):
            raise
        trouble = f"{wording.sentence(error.refusal)} {wording.remedy_for(error.refusal)}"
        return _page(chosen, state, form, trouble=trouble), 422
    told = [*who_is_told(rehearsed.debts), chosen.who_sees]
    return _page(chosen, state, form, effects=rehearsed.outcome, told=told), 422 if form.errors else 200


def _back_to(auction: AuctionKey) -> str:
    return context.link("morning.home", day=auction.day)


def _page(chosen: Act, state: DayState, form: ActForm, **values: object) -> str:
    title = f"{chosen.label}: {named(state.auction)}"
    return render("staff/act.html", title, act=chosen, state=state, form=form, back=_back_to(state.auction), **values)
