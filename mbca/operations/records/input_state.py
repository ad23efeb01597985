"""Whether a day's stored input is still what a result was cleared on. It is a hash for each kind of input."""

import hashlib
import json
from collections.abc import Collection, Mapping
from datetime import date

import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.days import ONE_DAY, day_end, day_start
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, PRICES, Layout
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.records import unavailability
from mbca.operations.records.demand import stored_demand
from mbca.operations.workspace import Workspace
from mbca.store import day_log, inputs, markups, packing, runs
from mbca.store.database import Store
from mbca.store.runs import Run

InputState = dict[str, str]
FETCHED_CAPACITY = "fetched capacity"
"""JAO publishes a day's domain after that day's auction, so its arrival calls for no revision."""


def input_state(store: Store, day: date, reference_day: date, day_markups: pd.DataFrame | None = None) -> InputState:
    """`day_markups` count until the day's are published."""
    published = markups.published(store, day, first=day)
    if len(published) or day_markups is None:
        day_markups = published
    unavailable = [each.logged() for each in unavailability.in_force(day_log.of_day(store, day))]
    return {
        "bids": _digest(BIDS, with_own_ids(inputs.load_day(store, BIDS, day))),
        "demand": _digest(DEMAND, stored_demand(store, day)),
        "limits": _digest(LIMITS, inputs.load_day(store, LIMITS, day)),
        "border limits": _digest(BORDER_LIMITS, inputs.load_day(store, BORDER_LIMITS, day)),
        **_capacity_state(store, day),
        "prices": _digest(PRICES, inputs.load_prices(store, day_start(reference_day), day_start(day))),
        "mark-ups": _hash(sorted(day_markups[["from_zone", "to_zone", "markup_eur_per_mwh"]].to_numpy().tolist())),
        "unavailable bids": _hash(unavailable),
    }


def _capacity_state(store: Store, day: date) -> InputState:
    fetched_imports = inputs.fetched_imports(store)
    given = []
    fetched = []
    for layout in (DOMAIN, NTC):
        rows = inputs.stored_rows(store, layout, day_start(day), day_end(day))
        rows = rows.assign(start=rows["start"].clip(lower=day_start(day)), end=rows["end"].clip(upper=day_end(day)))
        is_fetched = rows["import_id"].isin(fetched_imports)
        given.append(_digest(inputs.stored_layout(layout), rows[~is_fetched]))
        fetched.append(_digest(inputs.stored_layout(layout), rows[is_fetched]))
    return {"capacity": _hash(given), FETCHED_CAPACITY: _hash(fetched)}


def _digest(layout: Layout, table: pd.DataFrame) -> str:
    return packing.digest(layout.canonical(table[layout.columns]))


def _hash(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def differences(then: Mapping[str, str], now: Mapping[str, str], ignored: Collection[str] = ()) -> list[str]:
    return [kind for kind in now if kind not in ignored and then.get(kind) != now[kind]]


def _state_now(store: Store, run: Run) -> InputState:
    return input_state(store, run.day, run.summary.reference_day or run.day - ONE_DAY)


def changed_since(store: Store, run: Run) -> list[str]:
    """The kinds of input that are no longer what the run was cleared on."""
    then = runs.input_state(store, run)
    return [] if then is None else differences(then, _state_now(store, run), [FETCHED_CAPACITY])


def note_states(store: Store, published: list[Run]) -> None:
    """Runs of the first release recorded no state. Call this before their input changes."""
    for run in published:
        if runs.input_state(store, run) is None:
            runs.keep_input_state(store, run.id, _state_now(store, run))


def alert_unrevised(workspace: Workspace, store: Store, published: list[Run]) -> list[date]:
    """Returns the days whose input has changed."""
    days = []
    for run in published:
        if kinds := changed_since(store, run):
            remedy = f"Revision {run.revision} stands until `mbca run --day {run.day} --revise`."
            message = f"The input of {run.day} has been corrected ({', '.join(kinds)}). {remedy}"
            raise_alert(workspace, store, Alert(run.day, Kind.UNREVISED, message))
            days.append(run.day)
    return days
