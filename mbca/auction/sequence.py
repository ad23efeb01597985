"""The auctions of one set of tables, in turn. The second has what the first leaves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from mbca.auction.verification import Fault, find_faults
from mbca.auction.verification.both import groups_sold_twice
from mbca.market.assembly import assemble_case
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.errors import refuse
from mbca.market.notices import Notice, Remark
from mbca.market.reserves import case_after, reserves_with_demand, tables_of
from mbca.market.result import Result, StatedResult
from mbca.market.rules import AuctionRules
from mbca.market.tables import BIDS, TAKEN, VALUES, reserve_of
from mbca.market.topology import Topology

Cases = Mapping[Reserve, Case]
"""In the order in which they are cleared, and each as if it were alone."""


def cases_of(
    tables: Mapping[str, pd.DataFrame], topology: Topology, rules: AuctionRules, remarks: Sequence[str] = ()
) -> dict[Reserve, Case]:
    """One for each reserve that has demand."""
    reserves = reserves_with_demand(tables) or [Reserve.AFRR]
    if len(reserves) > 1 and len(tables.get(TAKEN.name, ())):
        remedy = "Leave it out. It is for a second auction that is cleared alone."
        raise refuse("with demand for both reserves, the first auction decides what is taken", remedy, TAKEN.name)
    cases = {}
    for reserve in reserves:
        case = assemble_case(tables_of(reserve, tables), topology, rules)
        notices = (*case.notices, *_oddities(tables, reserve, reserves), *map(Remark, remarks))
        cases[reserve] = replace(case, notices=notices)
    return cases


def _oddities(tables: Mapping[str, pd.DataFrame], reserve: Reserve, with_demand: list[Reserve]) -> list[Notice]:
    notices: list[Notice] = []
    for other in set(map(Reserve, set(reserve_of(tables[BIDS.name])))) - set(with_demand):
        notices.append(Remark(f"There are {other.spelled} bids but no {other.spelled} demand, so they are left out."))
    values = tables[VALUES.name]
    if len(values) and reserve.value not in set(reserve_of(values)):
        notices.append(Remark(f"No row of the values is {reserve.spelled}'s, so all its borders are closed."))
    return notices


def in_order(cases: Cases, first: Reserve | None) -> Cases:
    if first is None:
        return cases
    if first not in cases:
        raise refuse(f"there is no {first.spelled} demand", f"Give some rows the reserve {first}.", "demand")
    return {first: cases[first], **cases}


def clear_in_turn(
    cases: Cases,
    clear: Callable[[Reserve, Case], Result],
    after: Callable[[Case, pd.DataFrame, Result], Case] = case_after,
) -> dict[Reserve, Result]:
    (first, first_case), *later = cases.items()
    results = {first: clear(first, first_case)}
    for reserve, case in later:
        results[reserve] = clear(reserve, after(case, first_case.bids, results[first]))
    return results


def faults_in_turn(cases: Cases, results: Mapping[Reserve, StatedResult]) -> dict[Reserve, list[Fault]]:
    """The second result is judged on what the first states. While that has faults, nothing can be said of it."""
    (first, first_case), *later = cases.items()
    faults = {first: find_faults(first_case, results[first])}
    for reserve, case in [] if faults[first] else later:
        faults[reserve] = [
            *groups_sold_twice(first_case, results[first], case, results[reserve]),
            *find_faults(case_after(case, first_case.bids, results[first]), results[reserve]),
        ]
    return faults
