"""What the operator can do to a day. Each action is one row in its log, and says in a sentence what now holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.days import HOUR, day_end, day_start, local_second, local_span, local_time
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.intervals import longest_step
from mbca.market.tables import BIDS
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.day.state import DayState, Phase, state_of
from mbca.operations.records import input_state
from mbca.operations.records.forecasting import stored_forecaster
from mbca.operations.records.unavailability import Selection, Unavailability, available_bids, in_force
from mbca.operations.workspace import Workspace
from mbca.store import inputs, markups
from mbca.store.database import Store
from mbca.store.day_log import Action


@contextmanager
def _acting(workspace: Workspace, day: date) -> Iterator[tuple[Store, DayState]]:
    """The day's state stays true until the action is stored."""
    with workspace.open() as store, store.writing():
        state = state_of(workspace, store, day)
        if state.cancellation:
            raise refuse(f"{day} is {state}", "Nothing more can be done to a cancelled day.")
        yield store, state


def _refuse_if_published(state: DayState) -> None:
    if state.holding:
        raise refuse(f"{state.day} is {state}", f"Withdraw it first, with `mbca day withdraw --day {state.day}`.")


def move_gate(workspace: Workspace, day: date, closes: int, reason: str) -> str:
    with _acting(workspace, day) as (store, state):
        _refuse_if_published(state)
        if closes >= day_end(day):
            raise refuse(f"{local_second(closes)} is after the delivery day", "Give an earlier time with --close-at.")
        if closes < min(state.gate.opens, day_start(workspace.today())):
            raise refuse(f"{local_second(closes)} is before the gate opens", "Give a later time with --close-at.")
        detail = f"closes at {local_second(closes)}, instead of {local_second(state.gate.closes)}"
        workspace.log(store, day, Action.GATE, detail, reason=reason, data={"closes": closes})
    if closes <= workspace.now():
        return (
            f"The gate for {day} is closed, as of {local_second(closes)}. Bids that came while it was open still count."
        )
    text = f"The gate for {day} closes at {local_second(closes)}."
    if closes >= state.results_due:
        text += f" The result will be late, as it is due at {local_time(state.results_due)}."
    if state.gate_is_closed:
        text += " Files that were rejected as late must be sent again."
    return text


def hold(workspace: Workspace, day: date, reason: str) -> str:
    with _acting(workspace, day) as (store, state):
        _refuse_if_published(state)
        workspace.log(store, day, Action.HOLD, reason=reason)
    return f"{day} is held: the scheduler will not publish it until `mbca day release`."


def release(workspace: Workspace, day: date, reason: str) -> str:
    with _acting(workspace, day) as (store, state):
        if not (state.hold or state.is_left_to_operator):
            raise refuse(f"{day} is not held; it is {state}", "Check --day.")
        workspace.log(store, day, Action.RELEASE, reason=reason)
    if state.holding:
        return f"{day} is no longer held. It is {state} already."
    return f"{day} is released: the scheduler clears it once its gate is closed and it is ready."


def withdraw(workspace: Workspace, day: date, reason: str) -> str:
    with _acting(workspace, day) as (store, state):
        if state.holding is None:
            raise refuse(f"no result holds for {day}; it is {state}", "Check --day.")
        revision = state.holding.revision
        workspace.log(store, day, Action.WITHDRAW, f"revision {revision}", reason=reason, run_id=state.holding.id)
        message = f"Revision {revision} of {day} was withdrawn by {workspace.actor}: {reason}"
        raise_alert(workspace, store, Alert(day, Kind.WITHDRAWN, message))
    return (
        f"Revision {revision} of {day} is withdrawn. The scheduler sends providers documents with zero volumes, "
        "and then waits. Clear the day again with `mbca run`, reopen it with `mbca day gate`, "
        "or end it with `mbca day cancel`."
    )


def cancel(workspace: Workspace, day: date, reason: str) -> str:
    with _acting(workspace, day) as (store, state):
        ended = state.holding
        detail = f"ends revision {ended.revision}" if ended else ""
        workspace.log(store, day, Action.CANCEL, detail, reason=reason, run_id=ended.id if ended else None)
        raise_alert(workspace, store, Alert(day, Kind.CANCELLED, f"{day} was cancelled by {workspace.actor}: {reason}"))
    return f"{day} is cancelled, with no purchase. The scheduler sends providers documents with zero volumes."


def make_unavailable(workspace: Workspace, day: date, selection: Selection, mw: int | None, reason: str) -> str:
    with _acting(workspace, day) as (store, state), _changing_input(workspace, store, state):
        bids = inputs.load_day(store, BIDS, day)
        selection = _checked(workspace, state, bids, selection)
        unavailability = Unavailability(selection, mw, reason)
        what = f"{_described(day, selection)}, {'wholly' if mw is None else f'{mw} MW of each offer'}"
        workspace.log(store, day, Action.UNAVAILABLE, what, reason=reason, data=unavailability.logged())
        step = longest_step(bids)
        taken = available_bids(bids, [unavailability], step).unavailable
    mwh = taken["unavailable_mw"].sum() * step / HOUR
    text = (
        f"Unavailable: {what}. That takes out {mwh:,.10g} MWh, of {taken['bid_id'].nunique()} of the bids stored now."
    )
    return text + _until_revised(state)


def make_available(workspace: Workspace, day: date, selection: Selection, reason: str) -> str:
    """Undo the unavailabilities of the same bids that lie within the selection's period."""
    with _acting(workspace, day) as (store, state), _changing_input(workspace, store, state):
        undone = [each for each in in_force(state.log) if _lies_within(each.selection, selection)]
        if not undone:
            standing = "; ".join(_described(day, each.selection) for each in in_force(state.log)) or "nothing"
            remedy = f"Name the bids as they were named then. Unavailable now: {standing}."
            raise refuse(f"nothing to undo for {_described(day, selection)}", remedy)
        what = "; ".join(_described(day, each.selection) for each in undone)
        data = {"undoes": [each.entry_id for each in undone]}
        workspace.log(store, day, Action.AVAILABLE, what, reason=reason, data=data)
    return f"Available again: {what}.{_until_revised(state)}"


def _lies_within(earlier: Selection, given: Selection) -> bool:
    if given.bid_id and given.provider is None:  # the provider was then filled in
        given = replace(given, provider=earlier.provider)
    is_same_bids = (earlier.bid_id, earlier.provider, earlier.zone) == (given.bid_id, given.provider, given.zone)
    return is_same_bids and given.start <= earlier.start and earlier.end <= given.end


def _checked(workspace: Workspace, state: DayState, bids: pd.DataFrame, selection: Selection) -> Selection:
    """A slip must not pass for a selection that matches nothing. A bid's id is tied to its provider."""
    zones = list(workspace.settings.market.zones)
    if selection.zone is not None and selection.zone not in zones:
        raise refuse(f"{quoted(selection.zone)} is not a zone", f"Use one of {', '.join(zones)}.")
    matching = bids[selection.matches(bids)]
    names_only_zone = selection.bid_id is None and selection.provider is None
    if matching.empty and not names_only_zone:
        known = [*with_own_ids(bids)["bid_id"].unique(), *bids["bsp"].unique()]
        remedy = f"{suggestion(selection.bid_id or selection.provider or '', known)}`mbca day show` lists who has bid."
        raise refuse(f"no stored bid matches {_described(state.day, selection)}", remedy)
    if selection.bid_id is None:
        return selection
    providers = matching["bsp"].unique().tolist()
    if len(providers) > 1:
        remedy = f"Add --provider with one of {', '.join(map(quoted, providers))}."
        raise refuse(f"several providers have a bid {quoted(selection.bid_id)}", remedy)
    return replace(selection, provider=providers[0])


def _described(day: date, selection: Selection) -> str:
    text = "the bids" if selection.bid_id is None else f"the bid {quoted(selection.bid_id)}"
    if selection.provider is not None:
        text += f" of {quoted(selection.provider)}"
    if selection.zone is not None:
        text += f" in {selection.zone}"
    if (selection.start, selection.end) != (day_start(day), day_end(day)):
        text += f" from {local_span(selection.start, selection.end)}"
    return text


def correct_markups(workspace: Workspace, day: date, reason: str) -> tuple[str, pd.DataFrame]:
    """Publish the day's mark-ups again from the prices now stored. Returns those that change too."""
    settings = workspace.settings
    with workspace.open() as store, store.writing():
        state = state_of(workspace, store, day)
        before = markups.published(store, day, first=day)
        if before.empty:
            raise refuse(f"no mark-ups are published for {day}", "Until they are, they follow the stored prices.")
        forecaster = stored_forecaster(store, settings, day)
        earlier_days = markups.published(store, day).query("day != @day.isoformat()")
        after = replace(forecaster, published=earlier_days).markups(day, day)
        keys = ["from_zone", "to_zone"]
        both = after.merge(before, "left", keys, suffixes=("", "_before"))
        moved = both[both["markup_eur_per_mwh"] != both["markup_eur_per_mwh_before"]]
        changes = moved[keys].assign(
            before_eur_per_mwh=moved["markup_eur_per_mwh_before"], now_eur_per_mwh=moved["markup_eur_per_mwh"]
        )
        if both["average_error_eur_per_mwh"].equals(both["average_error_eur_per_mwh_before"]) and changes.empty:
            return f"Nothing has changed: the stored prices give the mark-ups that are published for {day}.", changes
        with _changing_input(workspace, store, state):
            revision = markups.correct(store, day, after, settings.forecast.policy, workspace.now())
            detail = f"revision {revision}: {len(changes)} of {len(after)} mark-ups change"
            workspace.log(store, day, Action.CORRECT_MARKUPS, detail, reason=reason, data={"revision": revision})
        later = [each for each in markups.published_days(store) if each > day]
    text = f"Published the mark-ups for {day} again, as {detail}."
    if later:
        text += f" Those of later days, up to {later[-1]}, stand until they are corrected too, in order."
    return text + (_until_revised(state) if len(changes) else ""), changes


@contextmanager
def _changing_input(workspace: Workspace, store: Store, state: DayState) -> Iterator[None]:
    published = [state.holding] if state.holding else []
    input_state.note_states(store, published)
    yield
    input_state.alert_unrevised(workspace, store, published)


def _until_revised(state: DayState) -> str:
    if state.phase is not Phase.PUBLISHED:
        return ""
    return f" The published result stands until `mbca run --day {state.day} --revise`."
