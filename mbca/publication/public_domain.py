"""The domain pages' data. JAO's data may not be republished freely, so these pages are behind a setting."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.polytope import Polytope
from mbca.formats.jao.data_sets import DATA_SETS
from mbca.market.auction_key import Reserve
from mbca.market.topology import Topology
from mbca.store import data_sets
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies import domains


class DomainView:
    """A day's flow-based domain, and its stored analyses."""

    def __init__(
        self, store: Store, day: date, run: Run | None, together: Mapping[Reserve, Run], topology: Topology
    ) -> None:
        """`together` has the results whose reservations are taken off, of which `run` is one."""
        self._store = store
        self.day = day
        self.run = run
        self._stored = domains.stored_domain(store, day, run, topology, together)
        self._analysis = self._stored.to_show
        self._reservations = self._stored.reservations
        self.topology = self._analysis.topology
        self.starts: list[int] = sorted(set(self._analysis.domain["start"]))

    @property
    def end(self) -> int:
        """Of its last MTU."""
        return int(self._analysis.domain["end"].max())

    @property
    def has_run(self) -> bool:
        return self._reservations is not None

    def _mtu(self, start: int, *, reserved: bool) -> Analysis:
        """One MTU's domain. On a day with a run, its AAC is the run's reservations, or none unless `reserved`."""
        before = _only_mtu(self._analysis, start)
        if self._reservations is None:
            return before
        reservations = self._reservations if reserved else self._reservations.assign(reserved_mw=0)
        return _only_mtu(before.after(reservations), start)

    def cnecs(self, start: int) -> pd.DataFrame:
        """An MTU's CNECs, as the day-ahead market gets them."""
        return self._mtu(start, reserved=True).domain.drop(columns=["file", "row"], errors="ignore")

    def polytope(self, start: int, *, reserved: bool) -> Polytope:
        return next(self._mtu(start, reserved=reserved).polytopes())

    def ranges(self) -> pd.DataFrame | None:
        return domains.stored_analysis(self._store, domains.RANGES, self.day, self._stored)

    def max_flows(self) -> pd.DataFrame | None:
        return domains.stored_analysis(self._store, domains.MAX_FLOWS, self.day, self._stored)

    def data_set(self, name: str) -> pd.DataFrame | None:
        return data_sets.load(self._store, name, self.day) if name in DATA_SETS else None


def _only_mtu(analysis: Analysis, start: int) -> Analysis:
    return replace(analysis, domain=analysis.domain[analysis.domain["start"] == start])
