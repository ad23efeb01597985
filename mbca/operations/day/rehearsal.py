"""Find out what an action would do by doing it, in a transaction that is then rolled back."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from mbca.operations.workspace import Workspace
from mbca.store import day_log, deliveries
from mbca.store.day_log import Entry
from mbca.store.deliveries import Debt

T = TypeVar("T")


@dataclass(frozen=True)
class Rehearsed(Generic[T]):
    outcome: T
    entries: list[Entry]  # that it would add to the auctions' logs
    debts: list[Debt]  # that it would make owed


class _RollBackError(Exception):
    pass


def rehearse(workspace: Workspace, act: Callable[[Workspace], T]) -> Rehearsed[T]:
    """It raises what `act` would. `act` must be short, as the write lock is held meanwhile."""
    with workspace.open() as store, suppress(_RollBackError), store.writing():
        last_row = day_log.last_id(store)
        owed = {each.debt.token for each in deliveries.owed(store)}
        outcome = act(replace(workspace, rehearsal=store))
        debts = [each.debt for each in deliveries.owed(store) if each.debt.token not in owed]
        rehearsed = Rehearsed(outcome, day_log.after(store, last_row), debts)
        raise _RollBackError
    return rehearsed
