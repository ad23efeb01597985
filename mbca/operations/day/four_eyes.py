"""With `desk.four_eyes`, whoever changed an auction's input after the gate needs a colleague to publish it."""

from mbca.market.actors import Role
from mbca.market.days import local_second
from mbca.operations.day.state import DayState
from mbca.operations.workspace import Workspace
from mbca.store import imports
from mbca.store.database import Store
from mbca.store.day_log import Action

AFTER_GATE = "after_gate"
"""In the data of a log row that changed the input. It is stored, since the gate can be moved afterwards."""


def own_change(workspace: Workspace, store: Store, state: DayState) -> str | None:
    """In words: the actor's first change since the gate closed that no publication has taken up yet."""
    actor = workspace.actor
    if not workspace.settings.desk.four_eyes or actor.role is not Role.OPERATOR:
        return None
    publications = [entry for entry in state.log if entry.action is Action.PUBLISH]
    last_row = publications[-1].id if publications else 0
    for entry in state.log:
        if entry.id > last_row and entry.data.get(AFTER_GATE) and entry.actor.name.lower() == actor.name.lower():
            return f"{entry.action} at {local_second(entry.at)} ({entry.detail})"
    # Prices and standing data leave no row in an auction's log.
    since = publications[-1].at if publications else state.gate.closes
    for change in imports.bearing_on(store, state.day, since):
        if change.actor.lower() == actor.name.lower():
            return f"import at {local_second(change.at)} ({change.file})"
    return None
