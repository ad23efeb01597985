"""The capacity that the day-ahead market has in each scenario."""

import numpy as np
import pandas as pd

from mbca.flowbased.capacities import after_reservations, ntcs_after
from mbca.formats.read_context import ReadContext
from mbca.market.days import iso
from mbca.market.errors import refuse
from mbca.market.intervals import split
from mbca.market.tables import DOMAIN, NTC, kept_aac_mw
from mbca.studies.impact.inputs import GivenTables


def by_kind_of_capacity(given: GivenTables) -> dict[str, pd.DataFrame]:
    kinds = {"NTC": NTC.name, "flow-based": DOMAIN.name}
    return {label: given.capacity[name] for label, name in kinds.items() if name in given.capacity}


def in_orders_mtus(reservations: pd.DataFrame, given: GivenTables, context: ReadContext) -> pd.DataFrame:
    """The reservations, in the MTUs that have orders."""
    starts = set(split(given.orders, given.mtu_seconds)["start"])
    by_mtu = split(reservations, given.mtu_seconds)
    used = by_mtu[by_mtu["start"].isin(starts)]
    lacking = sorted(starts - set(used["start"]))
    if len(reservations) and lacking:
        problem = f"the auction does not cover {len(lacking)} of the orders' MTUs, from {iso(lacking[0])} on"
        if used.empty:
            raise refuse(problem, "Give the orders and the result of the same day.")
        context.notes.append(f"Nothing is reserved where {problem}.")
    return used


def without_and_with(reservations: pd.DataFrame, given: GivenTables, context: ReadContext) -> dict[str, pd.DataFrame]:
    """The capacity that the day-ahead market has without the reservations, and with them."""
    nothing_reserved = reservations.assign(reserved_mw=0)
    domain = given.capacity.get(DOMAIN.name)
    if domain is None:
        margin = "capacity_mw"
        ntc = split(given.capacity[NTC.name], given.mtu_seconds)
        before = ntcs_after(ntc, nothing_reserved)
        after = ntcs_after(ntc, reservations)
    else:
        margin = "ram"
        before = after_reservations(domain, nothing_reserved, given.topology)
        after = after_reservations(domain, reservations, given.topology)
        if NTC.name in given.capacity:
            context.notes.append("The market is coupled under the domain; the NTCs are not used.")
        if (most_mw := (domain["aac"] - kept_aac_mw(domain)).max()) > 0:
            context.notes.append(
                f"The domain's aac, up to {most_mw:g} MW, counts as earlier reservations, and is freed on both sides."
            )
    if (after[margin].to_numpy() < np.minimum(0, before[margin].to_numpy()) - 1e-6).any():
        context.notes.append("Some reservations exceed this capacity. Was the auction cleared on another?")
    return {"without reservations": before, "with reservations": after}
