"""What the pages of all actions share: which action is meant, whether it is allowed now, and the page itself."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from flask_wtf import FlaskForm
from mbca_web import parameters
from werkzeug.exceptions import BadRequest, NotFound

from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.day.rules import TRAITS, Action
from mbca.operations.day.seen import Seen, SeenLog, SeenProposal
from mbca.operations.day.state import DayState, state_of
from mbca_desk import context
from mbca_desk.page import named, render
from mbca_desk.staff.acts import Act
from mbca_desk.staff.solve_kinds import SolveKind

Chosen = TypeVar("Chosen", Act, SolveKind)


@dataclass(frozen=True)
class ActionPage(Generic[Chosen]):
    chosen: Chosen
    state: DayState
    seen: Seen | None

    @property
    def title(self) -> str:
        return f"{self.chosen.label}: {named(self.state.auction)}"

    @property
    def back(self) -> str:
        return context.link("morning.home", day=self.state.day)

    def render(self, form: FlaskForm, **values: object) -> str:
        return render(
            "staff/act.html", self.title, act=self.chosen, state=self.state, form=form, back=self.back, **values
        )


def open_action(known: Mapping[str, Chosen], name: str) -> ActionPage[Chosen]:
    """Raises what the door would, so that nobody fills in a form in vain."""
    if name not in known:
        raise NotFound("There is no such action.")
    chosen = known[name]
    auction = context.auction()
    seen = _seen_for(chosen.action)
    workspace = context.workspace()
    with workspace.open(read_only=True) as store, store.snapshot():
        state = state_of(workspace, store, auction)
        door.check(workspace, store, chosen.action, Intent(auction, seen), state)
    return ActionPage(chosen, state, seen)


def _seen_for(action: Action) -> Seen | None:
    """What the page showed whose link the user followed. It stays in the address until the action is taken."""
    if not TRAITS[action].is_decision:
        return None
    if action is Action.APPROVE and (number := parameters.whole("proposal")):
        return SeenProposal(number)
    row = parameters.given("seen") or ""
    if not re.fullmatch(r"[0-9]{1,12}", row):
        raise BadRequest("An action must say what you have seen. Choose it on the auction's page.")
    return SeenLog(int(row))
