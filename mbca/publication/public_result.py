"""A result's tables and bids, without what is secret."""

from collections.abc import Sequence

import pandas as pd

from mbca.market.notices import Shortfall
from mbca.market.result import ACCEPTED, PRICE_DIFFERENCES, REGIONS, ZONE_PRICES
from mbca.market.tables import BIDS, Layout
from mbca.publication import secrecy
from mbca.publication.merit_order import anonymous_merit_order
from mbca.publication.shortfalls import shortfall_spells, where_and_when
from mbca.settings import Settings
from mbca.settings.sections import Disclosure
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run


class ResultView:
    def __init__(self, store: Store, run: Run, settings: Settings) -> None:
        self._store = store
        self._run = run
        self._settings = settings  # today's, which say what is secret

    def table(self, layout: Layout) -> pd.DataFrame:
        if layout is ACCEPTED:
            raise ValueError("accepted bids are not public")
        table = runs.result_table(self._store, self._run, layout)
        secret_zones = secrecy.secret_zones(self._settings, self._run.settings.market.zones)
        if layout is ZONE_PRICES:
            return secrecy.public_prices(table, secret_zones)
        if layout is PRICE_DIFFERENCES:
            return secrecy.public_differences(table, secret_zones)
        return table

    def shortfalls(self) -> pd.DataFrame:
        return shortfall_spells(self.table(ZONE_PRICES), self.table(REGIONS))

    def warnings(self) -> list[str]:
        """All that must be shown with it."""
        return [
            f"{notice} {where_and_when(self.shortfalls())}" if isinstance(notice, Shortfall) else str(notice)
            for notice in self._run.notices
        ]

    def zones_shown_with(self, zones: Sequence[str]) -> dict[str, Disclosure]:
        """A zone whose bids are not public is only ever shown together with all others of its kind."""
        asked = {zone: self._settings.publication.disclosure(zone) for zone in zones}
        if Disclosure.CURVE not in asked.values():
            return asked
        secret_zones = secrecy.secret_zones(self._settings, self._run.settings.market.zones)
        return asked | dict.fromkeys(secret_zones, Disclosure.CURVE)

    def merit_order(self, start: int, direction: str, zones: Sequence[str]) -> pd.DataFrame:
        bids = runs.input_table(self._store, self._run, BIDS.name)
        accepted = runs.result_table(self._store, self._run, ACCEPTED)
        prices = runs.result_table(self._store, self._run, ZONE_PRICES)
        prices = prices[(prices["start"] == start) & (prices["direction"] == direction)]
        return anonymous_merit_order(bids, accepted, prices, self.zones_shown_with(zones))
