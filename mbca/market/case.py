"""A case: all that one auction needs."""

from dataclasses import dataclass

import pandas as pd

from mbca.market.days import HOUR
from mbca.market.notices import Notice
from mbca.market.rules import AuctionRules
from mbca.market.tables import CASE_LAYOUTS
from mbca.market.topology import Topology


@dataclass(frozen=True, eq=False)
class Case:
    """Checked tables in canonical order, for the period from `start` to `end`. Built by `assemble_case`."""

    bids: pd.DataFrame
    demand: pd.DataFrame
    values: pd.DataFrame
    ntc: pd.DataFrame
    domain: pd.DataFrame
    limits: pd.DataFrame
    border_limits: pd.DataFrame
    taken: pd.DataFrame  # by the auction that was cleared first
    start: int
    end: int
    mtu_seconds: int
    topology: Topology
    rules: AuctionRules
    notices: tuple[Notice, ...] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {layout.name: getattr(self, layout.name) for layout in CASE_LAYOUTS}

    @property
    def mtu_starts(self) -> range:
        return range(self.start, self.end, self.mtu_seconds)

    @property
    def mtu_hours(self) -> float:
        return self.mtu_seconds / HOUR
