"""The auctions of each day of a back-test: one for each variant, and those that the variants are held against."""

from collections.abc import Iterator
from datetime import date

from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.case import Case
from mbca.market.days import HOUR, day_end, day_start
from mbca.market.errors import InputError, refuse
from mbca.market.intervals import moved_to_day
from mbca.market.reserves import GROUPS_SHARE_MW_FROM
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES
from mbca.monitoring import economics
from mbca.monitoring.actual import ActualValues
from mbca.operations.records.demand import auctions_that_take_place, stored_demand
from mbca.settings import Settings
from mbca.store import inputs
from mbca.store.database import Store
from mbca.studies.backtest.clearings import DayToReplay, Task
from mbca.studies.backtest.plan import STORED
from mbca.studies.backtest.replays import VariantReplay
from mbca.studies.variants import Tables


class DayInputs:
    """Where each day's bids, demand and capacity come from: the store, or one day that is repeated."""

    def __init__(self, store: Store, bids: str | date, only: Reserve | None) -> None:
        self._store = store
        self._only = only
        self._uses_stored = bids == STORED
        self._repeated = self._to_repeat(bids) if isinstance(bids, date) else None

    @property
    def repeats(self) -> bool:
        return self._repeated is not None

    def reserves(self, day: date) -> list[Reserve]:
        """Those that are cleared on the day, in their usual order."""
        if self._repeated:
            return list(self._repeated)
        return self._stored_reserves(day) if self._uses_stored else []

    def tables(self, day: date) -> dict[Reserve, Tables]:
        if not self._repeated:
            return self._stored(day)
        return {
            reserve: {name: moved_to_day(table, day) for name, table in tables.items()}
            for reserve, tables in self._repeated.items()
        }

    def _stored_reserves(self, day: date) -> list[Reserve]:
        with_demand = [auction.reserve for auction in auctions_that_take_place(self._store, day)]
        wanted = [reserve for reserve in with_demand if self._only in (None, reserve)]
        return wanted if any(inputs.has_rows(self._store, BIDS, day, reserve) for reserve in wanted) else []

    def _stored(self, day: date) -> dict[Reserve, Tables]:
        capacity = {layout.name: inputs.load_day(self._store, layout, day) for layout in (NTC, DOMAIN)}
        found = {}
        for reserve in self._stored_reserves(day):
            auction = AuctionKey(day, reserve)
            own = {
                layout.name: inputs.of_auction(self._store, layout, auction) for layout in (BIDS, LIMITS, BORDER_LIMITS)
            }
            found[reserve] = capacity | own | {DEMAND.name: stored_demand(self._store, auction)}
        return found

    def _to_repeat(self, day: date) -> dict[Reserve, Tables]:
        by_reserve = self._stored(day)
        if not by_reserve or any(tables[DEMAND.name].empty for tables in by_reserve.values()):
            raise refuse(f"{day} has no bids and demand to repeat", "Name a day that has, with --bids.")
        if day_end(day) - day_start(day) != 24 * HOUR:
            raise refuse(f"the clocks change on {day}", "Repeat a day of 24 hours.")
        return by_reserve


def posed_days(
    settings: Settings, replays: list[VariantReplay], day_inputs: DayInputs, days: list[date], skipped: dict[date, str]
) -> Iterator[DayToReplay]:
    """One day at a time. A day that some variant cannot clear goes into `skipped` instead, with the reason."""
    closed_by_kind: dict[tuple[object, ...], Task] = {}
    for day in days:
        tables = day_inputs.tables(day)
        try:
            tasks = _tasks(settings, replays, day, tables)
        except InputError as error:
            skipped[day] = error.problems[0].message
            continue
        if day_inputs.repeats:
            # With closed borders, a repeated day is the same auction on all days of one length and one rule for groups.
            kind = day_end(day) - day_start(day), day < (settings.auction.groups_share_mw_from or GROUPS_SHARE_MW_FROM)
            for name in {replay.closed_name for replay in replays}:
                tasks[name] = closed_by_kind.setdefault((*kind, name), tasks[name])
        yield DayToReplay(day, tasks)


def case_of_variant(settings: Settings, replay: VariantReplay, day: date, reserve: Reserve, tables: Tables) -> Case:
    market = settings.of(reserve).market
    given = replay.variant.applied_to(tables) | {VALUES.name: replay.forecast(day).values_of(market.open_crossings)}
    return assemble_case(given, market, replay.variant.auction)


def _tasks(
    settings: Settings, replays: list[VariantReplay], day: date, tables: dict[Reserve, Tables]
) -> dict[str, Task]:
    crossings = sorted({crossing for reserve in tables for crossing in settings.of(reserve).market.open_crossings})
    tasks = {}
    for replay in replays:
        history = replay.forecaster.history
        cases = {
            reserve: with_capacity_checked(case_of_variant(settings, replay, day, reserve, own))
            for reserve, own in tables.items()
        }
        actual = ActualValues.of(history, day, crossings)
        tasks[replay.variant.name] = Task(cases, actual, settings.solver)
        foreseen = {reserve: economics.with_actual_values(case, history, day) for reserve, case in cases.items()}
        tasks[replay.foresight_name] = Task(foreseen, actual, settings.solver)
        if replay.closed_name not in tasks:
            # It rests on no price, so a correction of the prices does not clear it again.
            no_values = ActualValues.of(history, day, crossings=[])
            closed = {reserve: economics.with_closed_borders(case) for reserve, case in cases.items()}
            tasks[replay.closed_name] = Task(closed, no_values, settings.solver)
    return tasks
