"""The day-ahead market with and without a run's reservations, or under two kinds of capacity."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.flowbased.capacities import after_reservations, ntcs_after
from mbca.flowbased.coupling import WELFARE_COLUMNS, Coupled, Links, couple
from mbca.formats.own.folders import read_result
from mbca.formats.own.tables import read_orders
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.invented.orders import flat_orders, sloped_orders
from mbca.market.auction_key import Reserve
from mbca.market.days import HOUR, day_end, day_start, iso
from mbca.market.errors import records, refuse, suggestion
from mbca.market.intervals import clip, longest_step, split, uncovered
from mbca.market.reserves import reserved_mwh_by_reserve, reserved_together
from mbca.market.tables import DOMAIN, NTC, ORDERS, joined, kept_aac_mw, with_kept_aac
from mbca.market.topology import Topology
from mbca.operations.records.published import find_runs, reservations_of
from mbca.operations.workspace import Workspace
from mbca.store import inputs, runs

TABLES = ("comparison", "zones", "borders", "constraints")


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
class Impact:
    """The coupled scenarios' tables and figures. With two scenarios, `comparison` is the second less the first."""

    start: int
    end: int
    scenarios: list[str]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, float]
    warnings: list[str]
    invented: bool


@dataclass(frozen=True, eq=False)
class _Given:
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


def impact(workspace: Workspace, named: ImpactInputs, links: Links, context: ReadContext) -> Impact:
    """Couple the market without and with the reservations, or else under each kind of capacity that is given."""
    given = _read(workspace, named, context)
    _check_ntcs_fit(given, context)
    if given.reservations is None or named.compare_capacity:
        if named.compare_capacity and len(given.capacity) < 2:
            raise refuse("this comparison needs both a domain and NTCs", "Add --domain or --ntc.")
        scenarios = _by_kind_of_capacity(given)
        forecast_loss_eur = None
        by_reserve = {}
    else:
        reservations = _in_orders_mtus(given.reservations, given, context)
        scenarios = _without_and_with(reservations, given, context)
        forecast_eur_per_h = float(reservations["reserved_mw"] @ reservations["value_eur_per_mwh"])
        forecast_loss_eur = forecast_eur_per_h * given.mtu_seconds / HOUR
        by_reserve = {f"{name}_reserved_mwh": mwh for name, mwh in reserved_mwh_by_reserve(reservations).items()}
    outcomes = {}
    for label, capacity in scenarios.items():
        workspace.progress(f"Coupling the market: {label}")
        outcomes[label] = couple(given.orders, capacity, given.mtu_seconds, given.topology, links)
    comparison = _compared([outcome.zones for outcome in outcomes.values()], given.orders, context)
    warnings = [*context.notes, *(text for outcome in outcomes.values() for text in outcome.warnings)]
    return Impact(
        start=int(given.orders["start"].min()),
        end=int(given.orders["end"].max()),
        scenarios=list(scenarios),
        tables=_tables(comparison, outcomes),
        figures=_figures(comparison, len(scenarios), forecast_loss_eur)
        | (by_reserve if by_reserve.get("mfrr_reserved_mwh") else {}),
        warnings=list(dict.fromkeys(warnings)),
        invented=given.invented,
    )


def _figures(comparison: pd.DataFrame, scenario_count: int, forecast_loss_eur: float | None) -> dict[str, float]:
    welfare_eur = round(float(comparison["welfare_eur"].sum()), 2) + 0.0
    if forecast_loss_eur is not None:
        return {"simulated_loss_eur": -welfare_eur + 0.0, "forecast_loss_eur": round(forecast_loss_eur, 2)}
    if scenario_count == 1:
        return {"welfare_eur": welfare_eur}
    return {"welfare_change_eur": welfare_eur}


def _tables(comparison: pd.DataFrame, outcomes: dict[str, Coupled]) -> dict[str, pd.DataFrame]:
    return {
        "comparison": (comparison.round(2) + 0.0).reset_index(),
        "zones": joined(_labelled(outcome.zones, label) for label, outcome in outcomes.items()),
        "borders": joined(_labelled(outcome.borders, label) for label, outcome in outcomes.items()),
        "constraints": joined(_labelled(outcome.constraints, label) for label, outcome in outcomes.items()),
    }


def _labelled(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table.assign(scenario=scenario)[["scenario", *table.columns]]


def _read(workspace: Workspace, named: ImpactInputs, context: ReadContext) -> _Given:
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
    return replace(given, capacity=capacity)


def _from_files(named: ImpactInputs, context: ReadContext) -> _Given:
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
    return _Given(orders, capacity, reservations, context.topology)


def _completed_from_run(
    given: _Given, workspace: Workspace, day: date, context: ReadContext, *, has_orders: bool
) -> _Given:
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
        return _Given(orders, stored | given.capacity, reservations, topology, store.is_invented)


def _invented_orders(prices: pd.DataFrame, domain: pd.DataFrame, topology: Topology) -> pd.DataFrame:
    """Sloped books, around the outcome that flat books at these prices have in the domain."""
    return sloped_orders(couple(flat_orders(prices), domain, HOUR, topology, Links()).zones)


def _by_kind_of_capacity(given: _Given) -> dict[str, pd.DataFrame]:
    kinds = {"NTC": NTC.name, "flow-based": DOMAIN.name}
    return {label: given.capacity[name] for label, name in kinds.items() if name in given.capacity}


def _in_orders_mtus(reservations: pd.DataFrame, given: _Given, context: ReadContext) -> pd.DataFrame:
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


def _without_and_with(reservations: pd.DataFrame, given: _Given, context: ReadContext) -> dict[str, pd.DataFrame]:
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


def _compared(outcomes: list[pd.DataFrame], orders: pd.DataFrame, context: ReadContext) -> pd.DataFrame:
    """By zone: the one scenario's figures, or the second's less the first's."""
    means = {f"mean_{column}": (column, "mean") for column in ("price_eur_per_mwh", "net_position_mw")}
    sums = [
        zones.groupby("zone").agg(**means, **{column: (column, "sum") for column in WELFARE_COLUMNS})
        for zones in outcomes
    ]
    comparison = sums[0] if len(sums) == 1 else sums[1].sub(sums[0], fill_value=0)
    if idle := sorted(set(comparison.index) - set(orders["zone"])):
        comparison.loc[idle, "mean_price_eur_per_mwh"] = np.nan
        context.notes.append(f"No orders are given for {', '.join(idle)}, so a price there may be arbitrary.")
    return comparison


def _check_ntcs_fit(given: _Given, context: ReadContext) -> None:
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
