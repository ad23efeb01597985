"""The auctions of each day of a back-test: one for each variant, and those that the variants are held against."""

from collections.abc import Iterator
from datetime import date

from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.days import HOUR, day_end, day_start
from mbca.market.errors import InputError, refuse
from mbca.market.intervals import moved_to_day
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES
from mbca.monitoring import economics
from mbca.monitoring.actual import ActualValues
from mbca.operations.records.demand import stored_demand
from mbca.settings import Settings
from mbca.store import inputs
from mbca.store.database import Store
from mbca.studies.backtest.clearings import PosedDay, Task
from mbca.studies.backtest.plan import STORED
from mbca.studies.backtest.replays import Replay
from mbca.studies.variants import Tables

_INPUTS = (BIDS, LIMITS, BORDER_LIMITS, NTC, DOMAIN)


class DayInputs:
    """Where each day's bids, demand and capacity come from: the store, or one day that is repeated."""

    def __init__(self, store: Store, bids: str | date) -> None:
        self._store = store
        self._uses_stored = bids == STORED
        self._repeated = self._to_repeat(bids) if isinstance(bids, date) else None

    @property
    def repeats(self) -> bool:
        return self._repeated is not None

    def has_bids(self, day: date) -> bool:
        if self._repeated:
            return True
        return self._uses_stored and inputs.has_rows(self._store, BIDS, day)

    def tables(self, day: date) -> Tables:
        if self._repeated:
            return {name: moved_to_day(table, day) for name, table in self._repeated.items()}
        return self._stored(day)

    def _stored(self, day: date) -> Tables:
        tables = {layout.name: inputs.load_day(self._store, layout, day) for layout in _INPUTS}
        return tables | {DEMAND.name: stored_demand(self._store, day)}

    def _to_repeat(self, day: date) -> Tables:
        tables = self._stored(day)
        if tables[BIDS.name].empty or tables[DEMAND.name].empty:
            raise refuse(f"{day} has no bids and demand to repeat", "Name a day that has, with --bids.")
        if day_end(day) - day_start(day) != 24 * HOUR:
            raise refuse(f"the clocks change on {day}", "Repeat a day of 24 hours.")
        return tables


def posed_days(
    settings: Settings, replays: list[Replay], day_inputs: DayInputs, days: list[date], skipped: dict[date, str]
) -> Iterator[PosedDay]:
    """One day at a time. A day that some variant cannot clear goes into `skipped` instead, with the reason."""
    closed_by_length: dict[tuple[int, str], Task] = {}
    for day in days:
        tables = day_inputs.tables(day)
        try:
            tasks = _tasks(settings, replays, day, tables)
        except InputError as error:
            skipped[day] = error.problems[0].message
            continue
        if day_inputs.repeats:
            # With closed borders, a repeated day is the same auction on all days of one length.
            for name in {replay.closed_name for replay in replays}:
                tasks[name] = closed_by_length.setdefault((day_end(day) - day_start(day), name), tasks[name])
        yield PosedDay(day, tasks)


def _tasks(settings: Settings, replays: list[Replay], day: date, tables: Tables) -> dict[str, Task]:
    market = settings.market
    tasks = {}
    for replay in replays:
        variant = replay.variant
        history = replay.forecaster.history
        values = replay.forecast(day).values_of(market.open_crossings)
        given = variant.applied_to(tables) | {VALUES.name: values}
        case = with_capacity_checked(assemble_case(given, market, variant.auction))
        actual = ActualValues.of(history, day, market.open_crossings)
        tasks[variant.name] = Task(case, actual, settings.solver)
        tasks[replay.foresight_name] = Task(economics.with_actual_values(case, history, day), actual, settings.solver)
        if replay.closed_name not in tasks:
            # It rests on no price, so a correction of the prices does not clear it again.
            no_values = ActualValues.of(history, day, crossings=[])
            tasks[replay.closed_name] = Task(economics.with_closed_borders(case), no_values, settings.solver)
    return tasks
