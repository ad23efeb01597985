"""The orders, capacity and reservations of an impact study, from files and a day's run."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from mbca.flowbased.coupling import Links, couple
from mbca.formats.own.folders import read_result
from mbca.formats.own.tables import read_orders
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.invented.orders import flat_orders, sloped_orders
from mbca.market.auction_key import Reserve
from mbca.market.days import HOUR, day_end, day_start, iso
from mbca.market.errors import records, refuse, suggestion
from mbca.market.intervals import clip, longest_step, uncovered
from mbca.market.reserves import reserved_together
from mbca.market.tables import DOMAIN, NTC, ORDERS, with_kept_aac
from mbca.market.topology import Topology
from mbca.operations.records.published import find_runs, reservations_of
from mbca.operations.workspace import Workspace
from mbca.store import inputs, runs


@dataclass(frozen=True)
class ImpactInputs:
    """What the user names. A file takes the place of what the run of `day` has stored."""

    orders: Path | None = None
    day: date | None = None
    domain: Path | None = None
    ntc: Path | None = None
    result: Path | None = None
    compare_capacity: bool = False


@dataclass(frozen=True, eq=False)
class GivenTables:
    """The tables that were read. `capacity` has a domain, NTCs or both, by the layout's name."""

    orders: pd.DataFrame
    capacity: dict[str, pd.DataFrame]
    reservations: pd.DataFrame | None
    topology: Topology
    invented: bool = False

    @cached_property
    def mtu_seconds(self) -> int:
        tables = [self.orders, *self.capacity.values()]
        if self.reservations is not None:
            tables.append(self.reservations)
        return longest_step(*tables)


def read_tables(workspace: Workspace, named: ImpactInputs, context: ReadContext) -> GivenTables:
    """The named files and the day's run, with the capacity cut to the period of the orders."""
    given = _from_files(named, context)
    if named.day:
        given = _completed_from_run(given, workspace, named.day, context, has_orders=named.orders is not None)
    if given.orders.empty:
        problem = f"there are no orders for {named.day}" if named.day else "there are no orders"
        file = str(named.orders) if named.orders else None
        raise refuse(problem, "Give a file of order books; only the demo invents its own.", file)
    if not given.capacity:
        raise refuse("there is no capacity", "Give --domain, --ntc, or the --day of a run.")
    period = int(given.orders["start"].min()), int(given.orders["end"].max())
    capacity = {name: clip(table, *period) for name, table in given.capacity.items()}
    if DOMAIN.name in capacity:
        capacity[DOMAIN.name] = with_kept_aac(capacity[DOMAIN.name], workspace.settings.auction.kept_aac_share)
    given = replace(given, capacity=capacity)
    _check_ntcs_fit(given, context)
    return given


def _from_files(named: ImpactInputs, context: ReadContext) -> GivenTables:
    orders = read_orders(open_sheet(load(named.orders), context)) if named.orders else ORDERS.table()
    files = {DOMAIN.name: named.domain, NTC.name: named.ntc}
    capacity = {name: read_table(name, load(path), context).table for name, path in files.items() if path}
    reservations = None
    if named.result:
        folders = {reserve: named.result / reserve for reserve in Reserve if (named.result / reserve).is_dir()}
        results = {reserve: read_result(folder, context) for reserve, folder in folders.items()}
        results = results or {Reserve.AFRR: read_result(named.result, context)}
        reservations = reserved_together(
            {reserve: result.reservations.astype({"reserved_mw": int}) for reserve, result in results.items()}
        )
    return GivenTables(orders, capacity, reservations, context.topology)


def _completed_from_run(
    given: GivenTables, workspace: Workspace, day: date, context: ReadContext, *, has_orders: bool
) -> GivenTables:
    """The day's part of the orders, with the run's tables wherever no file gives one."""
    with workspace.open() as store:
        holding = find_runs(store, day)
        run = next(iter(holding.values()))
        topology = run.settings.market
        stored = {name: runs.input_table(store, run, name) for name in (DOMAIN.name, NTC.name)}
        stored[DOMAIN.name] = with_kept_aac(stored[DOMAIN.name], run.settings.auction.kept_aac_share)
        stored = {name: table for name, table in stored.items() if len(table)}
        reservations = given.reservations
        if reservations is None:
            reservations = reservations_of(store, holding)
        context.notes += [str(notice) for each in holding.values() for notice in each.summary.notices]
        orders = given.orders
        if store.is_invented and not has_orders:
            prices = inputs.load_prices(store, day_start(day), day_end(day))
            orders = _invented_orders(prices, stored[DOMAIN.name], topology)
        orders = clip(orders, day_start(day), day_end(day))
        return GivenTables(orders, stored | given.capacity, reservations, topology, store.is_invented)


def _invented_orders(prices: pd.DataFrame, domain: pd.DataFrame, topology: Topology) -> pd.DataFrame:
    """Sloped books, around the outcome that flat books at these prices have in the domain."""
    return sloped_orders(couple(flat_orders(prices), domain, HOUR, topology, Links()).zones)


def _check_ntcs_fit(given: GivenTables, context: ReadContext) -> None:
    """Check the NTCs against the orders. They name no closed set of crossings, so a slip would pass for a closure."""
    ntc = given.capacity.get(NTC.name)
    if ntc is not None and len(ntc):
        _check_zones_have_ntcs(given.orders, ntc, context)
        _check_ntcs_have_no_gap(given.orders, ntc)


def _check_zones_have_ntcs(orders: pd.DataFrame, ntc: pd.DataFrame, context: ReadContext) -> None:
    joined_zones = sorted({*ntc["from_zone"], *ntc["to_zone"]})
    for row in records(orders[~orders["zone"].isin(joined_zones)].drop_duplicates("zone")):
        if row.zone not in context.topology.zones:
            remedy = f"{suggestion(row.zone, joined_zones)}Use one of {', '.join(joined_zones)}."
            raise refuse(f"neither the NTCs nor the settings know {row.zone}", remedy, row.file, row.row, "zone")
        context.notes.append(f"{row.zone} has no NTC, so under NTCs it clears alone.")


def _check_ntcs_have_no_gap(orders: pd.DataFrame, ntc: pd.DataFrame) -> None:
    for (from_zone, to_zone), rows in ntc.groupby(list(NTC.keys)):
        for start, end in uncovered(rows, orders["start"].min(), orders["end"].max()):
            if len(clip(orders, start, end)):
                problem = f"the NTC of {from_zone}>{to_zone} has a gap from {iso(start)} to {iso(end)}"
                file = rows["file"].iloc[0] if "file" in rows else None
                raise refuse(problem, "Add the rows, with 0 where the border is closed.", file)
