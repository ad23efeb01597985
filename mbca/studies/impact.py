"""The day-ahead market with and without a run's reservations, or under two kinds of capacity."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.flowbased.capacities import after_reservations
from mbca.flowbased.coupling import WELFARE_COLUMNS, Links, couple
from mbca.formats.own.folders import read_result
from mbca.formats.own.tables import read_orders
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.invented.orders import flat_orders, sloped_orders
from mbca.market.days import HOUR, day_end, day_start, iso
from mbca.market.errors import records, refuse, suggestion
from mbca.market.intervals import clip, longest_step, split, uncovered
from mbca.market.result import RESERVATIONS
from mbca.market.tables import DOMAIN, NTC, joined
from mbca.market.topology import Topology
from mbca.operations.published import find_run
from mbca.operations.workspace import Workspace
from mbca.store import inputs, runs

TABLES = ("comparison", "zones", "borders", "constraints")


@dataclass(frozen=True)
class ImpactInputs:
    orders: Path | None = None
    day: date | None = None
    domain: Path | None = None
    ntc: Path | None = None
    result: Path | None = None
    compare_capacity: bool = False


@dataclass(frozen=True, eq=False)
class Impact:
    """With two scenarios, `comparison` is the second less the first."""

    scenarios: list[str]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, float]
    warnings: list[str]
    invented: bool


@dataclass(frozen=True, eq=False)
class _Given:
    orders: pd.DataFrame
    capacity: dict[str, pd.DataFrame]
    reservations: pd.DataFrame | None
    topology: Topology
    invented: bool

    @cached_property
    def step(self) -> int:
        timed = [self.orders, *self.capacity.values(), *([] if self.reservations is None else [self.reservations])]
        return longest_step(*timed)


def impact(workspace: Workspace, given_inputs: ImpactInputs, links: Links, context: ReadContext) -> Impact:
    given, figures = _read(workspace, given_inputs, context), dict[str, float]()
    _check_fit(given.orders, given.capacity, context)
    if given.reservations is None or given_inputs.compare_capacity:
        if given_inputs.compare_capacity and len(given.capacity) < 2:
            raise refuse("this comparison needs both a domain and NTCs", "Add --domain or --ntc.")
        kinds = {"NTC": NTC.name, "flow-based": DOMAIN.name}
        scenarios = {label: given.capacity[name] for label, name in kinds.items() if name in given.capacity}
    else:
        used = _in_orders_mtus(given.reservations, given, context)
        forecast = float(used["reserved_mw"] @ used["value_eur_per_mwh"]) * given.step / HOUR
        scenarios, figures = _without_and_with(used, given, context), {"forecast_loss_eur": round(forecast, 2)}
    outcomes = {}
    for label, table in scenarios.items():
        workspace.progress(f"Coupling the market: {label}")
        outcomes[label] = couple(given.orders, table, given.step, given.topology, links)
    comparison = _compared([outcome.zones for outcome in outcomes.values()], given.orders, context)
    welfare = round(float(comparison["welfare_eur"].sum()), 2) + 0.0
    if figures:
        figures = {"simulated_loss_eur": -welfare + 0.0, **figures}
    else:
        figures = {"welfare_eur" if len(outcomes) == 1 else "welfare_change_eur": welfare}
    tables = {"comparison": (comparison.round(2) + 0.0).reset_index()}
    for name in TABLES[1:]:
        parts = {label: getattr(outcome, name) for label, outcome in outcomes.items()}
        tables[name] = joined(part.assign(scenario=label)[["scenario", *part.columns]] for label, part in parts.items())
    warnings = dict.fromkeys([*context.notes, *(text for outcome in outcomes.values() for text in outcome.warnings)])
    return Impact(list(scenarios), tables, figures, list(warnings), given.invented)


def _read(workspace: Workspace, given_inputs: ImpactInputs, context: ReadContext) -> _Given:
    """A file takes the place of what the day's run has stored."""
    orders = read_orders(open_sheet(load(given_inputs.orders), context)) if given_inputs.orders else None
    files = {DOMAIN.name: given_inputs.domain, NTC.name: given_inputs.ntc}
    capacity = {name: read_table(name, load(path), context)[1] for name, path in files.items() if path}
    reservations = (
        read_result(given_inputs.result, context).reservations.astype({"reserved_mw": int})
        if given_inputs.result
        else None
    )
    invented, topology = False, context.topology
    if day := given_inputs.day:
        with workspace.open() as store:
            run, invented = find_run(store, day), store.is_invented
            stored = {name: table for name in files if len(table := runs.input_table(store, run, name))}
            capacity, topology = stored | capacity, run.settings.market
            reservations = runs.result_table(store, run, RESERVATIONS) if reservations is None else reservations
            context.notes += map(str, run.summary.notices)
            if orders is None and invented:
                flat = flat_orders(inputs.load_prices(store, day_start(day), day_end(day)))
                orders = sloped_orders(couple(flat, stored[DOMAIN.name], HOUR, topology, Links()).zones)
        orders = None if orders is None else clip(orders, day_start(day), day_end(day))
    if orders is None or orders.empty:
        problem = "there are no orders" + f" for {day}" * bool(day)
        file = str(given_inputs.orders) if given_inputs.orders else None
        raise refuse(problem, "Give a file of order books; only the demo invents its own.", file)
    if not capacity:
        raise refuse("there is no capacity", "Give --domain, --ntc, or the --day of a run.")
    period = int(orders["start"].min()), int(orders["end"].max())
    capacity = {name: clip(table, *period) for name, table in capacity.items()}
    return _Given(orders, capacity, reservations, topology, invented)


def _in_orders_mtus(reservations: pd.DataFrame, given: _Given, context: ReadContext) -> pd.DataFrame:
    starts = set(split(given.orders, given.step)["start"])
    used = split(reservations, given.step).loc[lambda rows: rows["start"].isin(starts)]
    if len(reservations) and (lacking := sorted(starts - set(used["start"]))):
        problem = f"the auction does not cover {len(lacking)} of the orders' MTUs, from {iso(lacking[0])} on"
        if used.empty:
            raise refuse(problem, "Give the orders and the result of the same day.")
        context.notes.append(f"Nothing is reserved where {problem}.")
    return used


def _without_and_with(reservations: pd.DataFrame, given: _Given, context: ReadContext) -> dict[str, pd.DataFrame]:
    sides = reservations.assign(reserved_mw=0), reservations
    if (domain := given.capacity.get(DOMAIN.name)) is None:
        margin, (before, after) = "capacity_mw", (_ntcs_less(given.capacity[NTC.name], r, given.step) for r in sides)
    else:
        margin, (before, after) = "ram", (after_reservations(domain, rows, given.topology) for rows in sides)
        if NTC.name in given.capacity:
            context.notes.append("The market is coupled under the domain; the NTCs are not used.")
        if (most := domain["aac"].max()) > 0:
            context.notes.append(
                f"The domain's aac, up to {most:g} MW, counts as earlier reservations, and is freed on both sides."
            )
    if (after[margin].to_numpy() < np.minimum(0, before[margin].to_numpy()) - 1e-6).any():
        context.notes.append("Some reservations exceed this capacity. Was the auction cleared on another?")
    return {"without reservations": before, "with reservations": after}


def _compared(outcomes: list[pd.DataFrame], orders: pd.DataFrame, context: ReadContext) -> pd.DataFrame:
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


def _check_fit(orders: pd.DataFrame, capacity: dict[str, pd.DataFrame], context: ReadContext) -> None:
    """NTCs name no closed set of zones or directions, so a slip there would pass for a closed border."""
    ntc = capacity.get(NTC.name)
    if ntc is None or ntc.empty:
        return
    joined_zones = sorted({*ntc["from_zone"], *ntc["to_zone"]})
    for row in records(orders[~orders["zone"].isin(joined_zones)].drop_duplicates("zone")):
        if row.zone not in context.topology.zones:
            remedy = f"{suggestion(row.zone, joined_zones)}Use one of {', '.join(joined_zones)}."
            raise refuse(f"neither the NTCs nor the settings know {row.zone}", remedy, row.file, row.row, "zone")
        context.notes.append(f"{row.zone} has no NTC, so under NTCs it clears alone.")
    for (a, b), rows in ntc.groupby(list(NTC.keys)):
        for start, end in uncovered(rows, orders["start"].min(), orders["end"].max()):
            if len(clip(orders, start, end)):
                problem = f"the NTC of {a}>{b} has a gap from {iso(start)} to {iso(end)}"
                raise refuse(
                    problem,
                    "Add the rows, with 0 where the border is closed.",
                    rows["file"].iloc[0] if "file" in rows else None,
                )


def _ntcs_less(ntc: pd.DataFrame, reservations: pd.DataFrame, step: int) -> pd.DataFrame:
    rows = split(ntc, step).merge(reservations[[*NTC.keys, "start", "reserved_mw"]], how="left")
    return rows.assign(capacity_mw=rows["capacity_mw"] - rows["reserved_mw"].fillna(0))
