"""When the scheduler may ask a service again."""

import math
from datetime import date

from mbca.market.days import HOUR, ONE_DAY, on_day_before
from mbca.operations.workspace import Workspace
from mbca.sources.entsoe import BAN_S
from mbca.store import events

_LONGEST_ABSENCE_S = HOUR  # a service that asks for more may well be back sooner
_RUN_UP_S = 600  # the last minutes before the gate
_PAUSE_IN_RUN_UP_S = 60


class Pace:
    """A service is asked when a new day is due, and then after each pause, whatever came of the last attempt."""

    def __init__(self, workspace: Workspace, service: str, *, is_needed_at_gate: bool) -> None:
        self._workspace = workspace
        self._service = service
        self._is_needed_at_gate = is_needed_at_gate
        self._asked_at = -math.inf
        self._asked_for: date | None = None

    def is_due(self, day: date) -> bool:
        now = self._workspace.clock()
        pause_s = 60 * self._workspace.settings.scheduler.fetch_retry_minutes
        if self._is_needed_at_gate and now >= self._next_run_up():
            pause_s = min(pause_s, _PAUSE_IN_RUN_UP_S)
        return day != self._asked_for or now - self._asked_at >= pause_s

    def begin(self, day: date) -> None:
        self._asked_at = self._workspace.clock()
        self._asked_for = day

    def is_shut_out(self) -> bool:
        with self._workspace.open(create=True) as store:
            left_s = events.shut_out_until(store, self._service) - self._workspace.clock()
        return 0 < left_s <= _LONGEST_ABSENCE_S + 1  # any longer, and the clock has been set back

    def stay_away(self, wait_s: float) -> None:
        """It is stored, so that a restart or another scheduler keeps to it. Only a ban may reach into the run-up."""
        if not wait_s:
            return
        now = self._workspace.clock()
        wait_s = min(wait_s, _LONGEST_ABSENCE_S)
        if self._is_needed_at_gate:
            wait_s = min(wait_s, max(BAN_S, self._next_run_up() - now))
        with self._workspace.open() as store:
            events.note_shut_out(store, self._service, math.ceil(now + wait_s))

    def _next_run_up(self) -> int:
        """When the run-up to the next gate begins, or began."""
        gate = self._workspace.settings.scheduler.gate
        return on_day_before(self._workspace.last_day_due(gate) + ONE_DAY, gate) - _RUN_UP_S
