"""The domain pages' data. JAO's data may not be republished freely, so these pages are behind a setting."""

from dataclasses import replace
from datetime import date

import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.polytope import Polytope
from mbca.formats.jao.data_sets import DATA_SETS
from mbca.market.topology import Topology
from mbca.store import data_sets
from mbca.store.database import Store
from mbca.studies import domains


class DomainView:
    def __init__(self, store: Store, day: date, topology: Topology) -> None:
        self._store, self.day = store, day
        self._analysis, self._reservations, self._state = domains.stored_domain(store, day, topology)
        self.topology = self._analysis.topology
        self.starts: list[int] = sorted(set(self._analysis.domain["start"]))

    @property
    def has_run(self) -> bool:
        return self._reservations is not None

    def _mtu(self, start: int, *, reserved: bool) -> Analysis:
        one = replace(self._analysis, domain=self._analysis.domain[self._analysis.domain["start"] == start])
        if self._reservations is None:
            return one
        left = one.after(self._reservations if reserved else self._reservations.assign(reserved_mw=0))
        return replace(left, domain=left.domain[left.domain["start"] == start])

    def cnecs(self, start: int) -> pd.DataFrame:
        """As the day-ahead market gets them."""
        return self._mtu(start, reserved=True).domain.drop(columns=["file", "row"], errors="ignore")

    def polytope(self, start: int, *, reserved: bool) -> Polytope:
        return next(self._mtu(start, reserved=reserved).polytopes())

    def ranges(self) -> pd.DataFrame | None:
        return domains.stored_analysis(self._store, domains.RANGES, self.day, self._state)

    def max_flows(self) -> pd.DataFrame | None:
        return domains.stored_analysis(self._store, domains.MAX_FLOWS, self.day, self._state)

    def data_set(self, name: str) -> pd.DataFrame | None:
        return data_sets.load(self._store, name, self.day) if name in DATA_SETS else None
