"""The bids, demand and capacity of each day of a back-test."""

from datetime import date

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import HOUR, day_end, day_start
from mbca.market.errors import refuse
from mbca.market.intervals import moved_to_day
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC
from mbca.operations.records.demand import auctions_that_take_place, stored_demand
from mbca.store import inputs
from mbca.store.database import Store
from mbca.studies.backtest.plan import STORED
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
