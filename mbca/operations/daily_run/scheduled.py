"""The scheduler's part in a day. It publishes only a day that is ready, and that the operator has left to it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from mbca.market.actors import Role
from mbca.market.auction_key import AuctionKey
from mbca.market.days import ONE_DAY, local_time, on_day_before
from mbca.market.errors import InputError
from mbca.market.fallback_notices import FallbackKind
from mbca.market.findings import FindingKind
from mbca.market.notices import NotReviewed
from mbca.market.tables import BIDS, DOMAIN
from mbca.operations.alerts import Alert, Kind, flags
from mbca.operations.daily_run import approval
from mbca.operations.daily_run.clearing import ClearedDay, clear_day
from mbca.operations.daily_run.posing import Leeway, pose
from mbca.operations.daily_run.publishing import publish
from mbca.operations.daily_run.readiness import Lack, Need, lacks_of
from mbca.operations.daily_run.reviewing import cut_files, reviewed
from mbca.operations.day import actions
from mbca.operations.day.door import Intent
from mbca.operations.day.due import predates_market
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.state import DayState, Phase, awaited_first, state_of
from mbca.operations.intake.arrivals import Arrivals
from mbca.operations.records.demand import takes_place
from mbca.operations.records.input_state import input_of_revisions
from mbca.operations.workspace import Workspace
from mbca.settings.sections import NO_FALLBACKS, Fallbacks
from mbca.store import inputs
from mbca.store.database import Store
from mbca.store.day_log import Action

log = logging.getLogger("mbca.scheduler")
_HOLD_WARNING_S = 30 * 60
_PUBLISHING_S = 30
_LEAST_CLEARING_S = 120  # a result that is a little late is better than a bad one
_LAST_RESORTS: tuple[FallbackKind, ...] = ("incomplete-demand", "incomplete-ntcs", "short-history")
"""What these stand in for can still be supplied, so they wait until the result is due."""
_OWN_NEEDS = (Need.BIDS, Need.DEMAND, Need.WHOLE_DEMAND)  # any other lack is the first auction's too


@dataclass(frozen=True)
class ScheduledRun:
    """One look at one day."""

    workspace: Workspace
    arrivals: Arrivals
    alert: Callable[[Alert], None]
    fetch_is_pending: bool  # the scheduler has just started, and its sources have not had their turn

    def attend(self, auction: AuctionKey) -> bool:
        """Whether anything was done to it."""
        with self.workspace.open() as store:
            state = state_of(self.workspace, store, auction)
            if not self._is_due(store, state):
                return False
            try:
                self._decide(store, state)
            except RefusedError as error:
                # The operator acted, or input came, since the state was read. The next poll looks again.
                log.info("%s", error, extra={"event": "overtaken", "day": auction.day})
            return state_of(self.workspace, store, auction).seen != state.seen

    def _decide(self, store: Store, state: DayState) -> None:
        if self._is_past_final_deadline(state):
            intent = Intent(state.auction, state.seen, "No result was published by the final deadline.")
            actions.cancel(self.workspace, intent)
        elif self.workspace.today() >= state.day:
            message = (
                f"{state.auction} has no result, and its delivery has begun, so the scheduler buys nothing for it. "
            )
            remedy = f"End it with `mbca day cancel {flags(state.auction)}`, or clear it all the same with `mbca run`."
            self.alert(Alert(state.day, Kind.MISSED, message + remedy))
        elif state.hold or state.is_left_to_operator:
            self._remind_of_hold(state)
        elif first := awaited_first(self.workspace, store, state):
            self._wait_for(first, store, state)
        elif proposed := self._standing_proposal(store, state):
            if self._waits_for_person(proposed):
                self._remind_if_overdue(state)
            else:
                self._publish(store, proposed)
        elif not self._waits_for_fetch(store, state):
            self._clear(store, state)

    def _wait_for(self, first: DayState, store: Store, state: DayState) -> None:
        """Where every result needs approval, the second auction is meanwhile proposed on the first's proposal."""
        if self.workspace.now() > state.results_due and state.latest is None:
            reserve = state.auction.reserve
            message = (
                f"{state.auction} has no result, which was due at {local_time(state.results_due)}. It waits for "
                f"{first.auction.reserve.spelled}, which is {first}. To clear {reserve.spelled} first, use "
                f"`mbca day order --day {state.day} --first {reserve}`."
            )
            self.alert(Alert(state.day, Kind.OVERDUE, message))
        if self._waits_for_fetch(store, state):
            return
        if not (first.proposal and self.workspace.settings.scheduler.approval is True):
            if lacks := [lack for lack in self._lacks(store, state) if lack.need in _OWN_NEEDS]:
                raise InputError(*(lack.problem for lack in lacks))
        elif not approval.approvable(self.workspace, store, state):
            self._clear(store, state)

    def _standing_proposal(self, store: Store, state: DayState) -> ClearedDay | None:
        """One whose input has not changed. A cut file that is sent again whole changes nothing but its finding."""
        proposed = approval.approvable(self.workspace, store, state)
        if proposed is None or self.workspace.settings.scheduler.approval is True:
            return proposed
        if state.proposal and state.proposal.entry.actor.role is not Role.SCHEDULER:
            return None  # it may have passed guards, and was made to wait for a person
        were_cut = [finding for finding in proposed.review.findings if finding.kind is FindingKind.CUT_FILE]
        return proposed if were_cut == cut_files(store, state.auction) else None

    def _waits_for_person(self, cleared: ClearedDay) -> bool:
        """A day with a finding waits only until its result is due, since a doubtful reserve is better than none."""
        setting = self.workspace.settings.scheduler.approval
        if setting == "on-findings":
            return bool(cleared.review.findings) and self.workspace.now() < cleared.posed.state.results_due
        return setting

    def _is_due(self, store: Store, state: DayState) -> bool:
        if state.phase in (Phase.PUBLISHED, Phase.CANCELLED) or not state.gate_is_closed:
            return False
        # A file that came just before the gate needs its time to settle.
        if self.workspace.clock() < state.gate.last_arrival + self.workspace.settings.scheduler.settle_s:
            return False
        if predates_market(self.workspace, store, state):
            return False
        # A past day without any bid has nobody who waits for it.
        return self.workspace.today() < state.day or inputs.has_rows(store, BIDS, state.day, state.auction.reserve)

    def _is_past_final_deadline(self, state: DayState) -> bool:
        """What the operator reopens or withdraws after the deadline is the operator's to finish."""
        clock = self.workspace.settings.scheduler.final_deadline
        if clock is None:
            return False
        deadline = on_day_before(state.day, clock)
        was_withdrawn_since = any(entry.action is Action.WITHDRAW and entry.at >= deadline for entry in state.log)
        return self.workspace.now() >= deadline > state.gate.closes and not was_withdrawn_since

    def _remind_of_hold(self, state: DayState) -> None:
        if self.workspace.now() >= state.results_due - _HOLD_WARNING_S:
            why = f"held by {state.hold.actor} ({state.hold.reason})" if state.hold else str(state)
            due = f"Its result is due at {local_time(state.results_due)}"
            remedy = f"`mbca day release {flags(state.auction)}` hands it back to the scheduler."
            self.alert(Alert(state.day, Kind.HELD, f"{state.auction} is {why}. {due}. {remedy}"))
        self._remind_if_overdue(state)

    def _remind_if_overdue(self, state: DayState) -> None:
        if self.workspace.now() > state.results_due and state.latest is None:
            message = f"{state.auction} has no result, which was due at {local_time(state.results_due)}. It is {state}."
            self.alert(Alert(state.day, Kind.OVERDUE, message))

    def _waits_for_fetch(self, store: Store, state: DayState) -> bool:
        """After downtime, a day must not fall back on what can be fetched. But it must not be late for it either."""
        settings = self.workspace.settings
        is_last_chance = 0 <= state.results_due - self.workspace.now() <= settings.solver.time_limit_s
        if not self.fetch_is_pending or is_last_chance:
            return False
        needs = {lack.need for lack in lacks_of(self.workspace, store, state, arrivals=self.arrivals)}
        could_borrow_domain = settings.scheduler.fetch_capacity and not inputs.has_rows(
            store, DOMAIN, state.day - ONE_DAY
        )
        return Need.PRICES in needs or Need.HISTORY in needs or (Need.CAPACITY in needs and could_borrow_domain)

    def _fallbacks(self, state: DayState) -> Fallbacks:
        settings = self.workspace.settings
        now = self.workspace.now()
        if now < state.gate.closes + 60 * settings.scheduler.fallback_wait_minutes:
            return NO_FALLBACKS
        return settings.fallbacks if now >= state.results_due else settings.fallbacks.without(*_LAST_RESORTS)

    def _lacks(self, store: Store, state: DayState) -> list[Lack]:
        view = input_of_revisions(store, state.keeps_input_of)
        return lacks_of(self.workspace, view, state, self._fallbacks(state), self.arrivals)

    def _clear(self, store: Store, state: DayState) -> None:
        """On the state that the decision to clear was taken on, so that the door refuses if that has moved on."""
        with store.snapshot():
            lacks = self._lacks(store, state)
            posed = None if lacks else pose(self.workspace, store, state, Leeway(self._fallbacks(state)), self.arrivals)
        if posed is None:
            self._remind_if_overdue(state)
            raise InputError(*(lack.problem for lack in lacks))
        cleared = reviewed(self.workspace, store, clear_day(self.workspace, posed, self._time_to_clear_s(store, state)))
        if self._waits_for_person(cleared):
            approval.propose(self.workspace, store, cleared)
        else:
            self._publish(store, cleared)

    def _publish(self, store: Store, cleared: ClearedDay) -> None:
        state = cleared.posed.state
        if cleared.review.findings and self.workspace.settings.scheduler.approval == "on-findings":
            cleared = cleared.with_notice(NotReviewed())
        publish(self.workspace, store, cleared)
        log.info("Published %s: %s.", state.auction, cleared.headline, extra={"event": "published", "day": state.day})

    def _time_to_clear_s(self, store: Store, state: DayState) -> float:
        """So that the result is on time, and leaves a waiting second auction half the time until that is due."""
        end = self.workspace.now() + _PUBLISHING_S
        left_s: list[float] = [state.results_due - end]
        if state.is_first and takes_place(store, state.auction.other):
            second = state_of(self.workspace, store, state.auction.other)
            if not second.holding and not second.cancellation and second.results_due > self.workspace.now():
                left_s.append((second.results_due - end) / 2)
        return max(_LEAST_CLEARING_S, min(left_s))
