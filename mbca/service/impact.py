"""The day-ahead market with and without a run's reservations, or under two kinds of capacity."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.flowbased.capacities import after_reservations
from mbca.flowbased.coupling import Links, couple
from mbca.formats.folders import read_result
from mbca.formats.own_tables import read_orders
from mbca.formats.readers import open_sheet, read_table
from mbca.formats.reading import Reading
from mbca.formats.source import load
from mbca.invented.orders import flat_orders, sloped_orders
from mbca.market.days import HOUR, QUARTER, day_end, day_start, iso
from mbca.market.errors import records, refuse, suggestion
from mbca.market.intervals import clip, split, uncovered
from mbca.market.result import RESERVATIONS
from mbca.market.tables import DOMAIN, NTC, joined
from mbca.service.daily_run import find_run
from mbca.service.workspace import Workspace
from mbca.store import inputs, runs

TABLES = ("comparison", "zones", "borders", "constraints")
_MONEY = ["consumer_surplus_eur", "producer_surplus_eur", "congestion_income_eur", "welfare_eur"]


@dataclass(frozen=True)
class Sources:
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


def impact(workspace: Workspace, sources: Sources, links: Links, reading: Reading) -> Impact:
    orders = read_orders(open_sheet(load(sources.orders), reading)) if sources.orders else None
    capacity = {
        name: read_table(name, load(path), reading)[1]
        for name, path in ((DOMAIN.name, sources.domain), (NTC.name, sources.ntc))
        if path
    }
    reservations = (
        read_result(sources.result, reading).reservations.astype({"reserved_mw": int}) if sources.result else None
    )
    invented, topology = False, reading.topology
    if day := sources.day:
        with workspace.open() as store:
            run, invented = find_run(store, day), store.is_invented
            stored = {
                name: table for name in (DOMAIN.name, NTC.name) if len(table := runs.input_table(store, run, name))
            }
            capacity, topology = stored | capacity, run.settings.market
            reservations = runs.result_table(store, run, RESERVATIONS) if reservations is None else reservations
            reading.notes += run.summary["warnings"]
            if orders is None and invented:
                flat = flat_orders(inputs.load_prices(store, day_start(day), day_end(day)))
                orders = sloped_orders(couple(flat, stored[DOMAIN.name], HOUR, topology, Links()).zones)
        orders = None if orders is None else clip(orders, day_start(day), day_end(day))
    if orders is None or orders.empty:
        raise refuse(
            "there are no orders" + f" for {day}" * bool(day),
            "Give a file of order books; only the demo invents its own.",
        )
    if not capacity:
        raise refuse("there is no capacity", "Give --domain, --ntc, or the --day of a run.")
    timed = [orders, *capacity.values(), *([] if reservations is None else [reservations])]
    step = QUARTER if any((table[["start", "end"]] % HOUR).to_numpy().any() for table in timed) else HOUR
    period = int(orders["start"].min()), int(orders["end"].max())
    capacity = {name: clip(table, *period) for name, table in capacity.items()}
    _check_fit(orders, capacity, reading)
    figures = {}
    if reservations is None or sources.compare_capacity:
        if sources.compare_capacity and len(capacity) < 2:
            raise refuse("this comparison needs both a domain and NTCs", "Add --domain or --ntc.")
        scenarios = {
            label: capacity[name]
            for label, name in (("NTC", NTC.name), ("flow-based", DOMAIN.name))
            if name in capacity
        }
    else:
        used = split(reservations, step).loc[lambda rows: rows["start"].isin(split(orders, step)["start"])]
        if lacking := sorted(set(split(orders, step)["start"]) - set(used["start"])):
            problem = f"the auction does not cover {len(lacking)} of the orders' MTUs, from {iso(lacking[0])} on"
            if used.empty:
                raise refuse(problem, "Give the orders and the result of the same day.")
            reading.notes.append(f"Nothing is reserved where {problem}.")
        if DOMAIN.name in capacity and (most := capacity[DOMAIN.name]["aac"].max()) > 0:
            reading.notes.append(
                f"The domain's aac, up to {most:g} MW, counts as earlier reservations, and is freed on both sides."
            )
        figures["forecast_loss_eur"] = round(float(used["reserved_mw"] @ used["value_eur_per_mwh"]) * step / HOUR, 2)
        if len(capacity) > 1:
            reading.notes.append("The market is coupled under the domain; the NTCs are not used.")
        scenarios = {
            label: after_reservations(capacity[DOMAIN.name], rows, topology)
            if DOMAIN.name in capacity
            else _ntcs_less(capacity[NTC.name], rows, step)
            for label, rows in (("without reservations", used.assign(reserved_mw=0)), ("with reservations", used))
        }
        before, after = (table["ram" if "ram" in table else "capacity_mw"] for table in scenarios.values())
        if (after.to_numpy() < np.minimum(0, before.to_numpy()) - 1e-6).any():
            reading.notes.append("Some reservations exceed this capacity. Was the auction cleared on another?")
    outcomes = {}
    for label, table in scenarios.items():
        workspace.progress(f"Coupling the market {label}")
        outcomes[label] = couple(orders, table, step, topology, links)
    tables = {
        name: joined(
            getattr(o, name).assign(scenario=label)[["scenario", *getattr(o, name).columns]]
            for label, o in outcomes.items()
        )
        for name in TABLES[1:]
    }
    sums = [
        o.zones.groupby("zone").agg(
            mean_price_eur_per_mwh=("price_eur_per_mwh", "mean"),
            mean_net_position_mw=("net_position_mw", "mean"),
            **{m: (m, "sum") for m in _MONEY},
        )
        for o in outcomes.values()
    ]
    comparison = sums[0] if len(sums) == 1 else sums[1].sub(sums[0], fill_value=0)
    if idle := sorted(set(comparison.index) - set(orders["zone"])):
        comparison.loc[idle, "mean_price_eur_per_mwh"] = np.nan
        reading.notes.append(f"No orders are given for {', '.join(idle)}, so a price there may be arbitrary.")
    welfare = round(float(comparison["welfare_eur"].sum()), 2) + 0.0
    figures = (
        {"simulated_loss_eur": -welfare + 0.0, **figures}
        if figures
        else {"welfare_eur" if len(sums) == 1 else "welfare_change_eur": welfare}
    )
    warnings = list(
        dict.fromkeys([*reading.notes, *(text for outcome in outcomes.values() for text in outcome.warnings)])
    )
    return Impact(
        list(scenarios),
        {"comparison": (comparison.round(2) + 0.0).reset_index(), **tables},
        figures,
        warnings,
        invented,
    )


def _check_fit(orders: pd.DataFrame, capacity: dict[str, pd.DataFrame], reading: Reading) -> None:
    """NTCs name no closed set of zones or directions, so a slip there would pass for a closed border."""
    ntc = capacity.get(NTC.name)
    if ntc is None or ntc.empty:
        return
    joined_zones = sorted({*ntc["from_zone"], *ntc["to_zone"]})
    for row in records(orders[~orders["zone"].isin(joined_zones)].drop_duplicates("zone")):
        if row.zone not in reading.topology.zones:
            remedy = f"{suggestion(row.zone, joined_zones)}Use one of {', '.join(joined_zones)}."
            raise refuse(f"neither the NTCs nor the settings know {row.zone}", remedy, row.file, row.row, "zone")
        reading.notes.append(f"{row.zone} has no NTC, so under NTCs it clears alone.")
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
