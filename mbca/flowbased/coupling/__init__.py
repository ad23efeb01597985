"""Day-ahead market coupling of stepwise order books, as one linear program for the greatest welfare."""

import pandas as pd

from mbca.flowbased.coupling.model import Links, Market
from mbca.flowbased.coupling.outcome import WELFARE_COLUMNS, Coupled, outcome_of
from mbca.flowbased.polytope import polytopes
from mbca.market.days import iso
from mbca.market.errors import refuse
from mbca.market.intervals import clip, split
from mbca.market.topology import Topology

__all__ = ["WELFARE_COLUMNS", "Coupled", "Links", "couple"]


def couple(orders: pd.DataFrame, capacity: pd.DataFrame, mtu_seconds: int, topology: Topology, links: Links) -> Coupled:
    """Clear the MTUs that have orders. `capacity` is a domain or NTCs."""
    market = Market(topology, links, mtu_seconds)
    for key, mtu_orders in split(orders, mtu_seconds).groupby("start"):
        start = int(str(key))
        mtu_capacity = clip(capacity, start, start + mtu_seconds)
        if mtu_capacity.empty:
            first = mtu_orders.iloc[0]
            remedy = "Give orders only for MTUs that have capacity."
            raise refuse(f"there is no capacity at {iso(start)}", remedy, first["file"], first["row"], "start")
        if "cnecName" in capacity:
            market.add_flow_based_mtu(start, mtu_orders, next(polytopes(mtu_capacity, topology)))
        else:
            market.add_ntc_mtu(start, mtu_orders, mtu_capacity)
    market.check_links_known()
    market.limit_ramps()
    return outcome_of(market, market.solve())
