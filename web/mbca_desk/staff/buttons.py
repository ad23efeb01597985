"""Which actions a page offers. The door's own table decides, and decides again when one is taken."""

from mbca_web.navigation import Tab

from mbca.market.actors import Role
from mbca.operations.day.rules import ALLOWED, Action
from mbca.operations.day.state import DayState
from mbca_desk import context, roles
from mbca_desk.staff.acts import ACTS
from mbca_desk.staff.solve_kinds import SOLVES


def _is_allowed(state: DayState, action: Action) -> bool:
    return roles.may("steering.act") and state.phase in ALLOWED[action, Role.OPERATOR]


def buttons(state: DayState, *names: str) -> list[Tab]:
    """Those of the named acts and solves that make sense now. Each link says what its page has shown."""
    seen = state.seen.row
    found = []
    for name in names:
        if name in SOLVES:
            solve = SOLVES[name]
            if _is_allowed(state, solve.action) and solve.is_offered(state):
                found.append(Tab(solve.label, context.link("solves.start", state.auction, name=name, seen=seen)))
        elif _is_allowed(state, ACTS[name].action) and ACTS[name].is_offered(state):
            proposal = state.proposal.number if state.proposal and name == "approve" else None
            address = context.link("steering.act", state.auction, name=name, seen=seen, proposal=proposal)
            found.append(Tab(ACTS[name].label, address))
    return found
