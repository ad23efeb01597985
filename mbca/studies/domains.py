"""Domains to analyse, from a file or a stored day; and the analyses that the site shows."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.shadow_prices import COST
from mbca.formats.jao.data_sets import SHADOW_PRICES, read_net_positions
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.market.days import QUARTER, Floats, day_end, day_start, local_clock, quarter_starts
from mbca.market.errors import quoted, refuse
from mbca.market.intervals import clip, split
from mbca.market.result import RESERVATIONS
from mbca.market.tables import DOMAIN
from mbca.market.topology import Topology
from mbca.operations.workspace import Workspace
from mbca.store import data_sets, inputs, packing, runs
from mbca.store.database import Store

RANGES, MAX_FLOWS = "mbca-net-position-ranges", "mbca-max-flows"


def stored_domain(store: Store, day: date, topology: Topology) -> tuple[Analysis, pd.DataFrame | None, str]:
    """The domain that the day's run used, with its reservations, or else the stored one; and a name for that state."""
    if (revisions := runs.revisions(store, day)) and len(domain := runs.input_table(store, revisions[-1], DOMAIN.name)):
        run = revisions[-1]
        return Analysis(domain, run.settings.market), runs.result_table(store, run, RESERVATIONS), f"run {run.id}"
    domain = inputs.load(store, DOMAIN, day_start(day), day_end(day))
    return Analysis(domain, topology), None, f"import {inputs.domain_version(store, day)}"


def choose(
    workspace: Workspace,
    context: ReadContext,
    file: Path | None,
    day: date | None,
    mtu: str | None,
    *,
    priced: bool = False,
) -> tuple[Analysis, pd.DataFrame | None]:
    """A domain, and the reservations of its run if it has one. With `priced`, a stored day gives its shadow prices."""
    topology, reservations = context.topology, None
    if file:
        domain = read_table(DOMAIN.name, load(file), context)[1]
        domain = clip(domain, day_start(day), day_end(day)) if day else domain
    elif day:
        with workspace.open() as store:
            if priced:
                domain = DOMAIN.table() if (kept := data_sets.load(store, SHADOW_PRICES, day)) is None else kept
            else:
                analysis, reservations, _ = stored_domain(store, day, topology)
                domain, topology = analysis.domain, analysis.topology
                for run in runs.revisions(store, day)[-1:] if reservations is not None else ():
                    context.notes += [f"Fallback: {fallback.detail}" for fallback in run.summary.fallbacks]
    else:
        raise refuse("no domain is named", "Give a FILE, or --day for a stored one.")
    if domain.empty:
        what, kind = ("shadow prices", SHADOW_PRICES) if priced else ("domain", "capacity")
        raise refuse(
            f"there is no {what}" + f" for {day}" * bool(day),
            f"Supply it with `mbca import {kind} FILE`.",
            str(file) if file else None,
        )
    if mtu:
        starts = [start for start in domain["start"].unique() if mtu in (local_clock(start), local_clock(start)[:5])]
        if not starts:
            raise refuse(f"no MTU starts at {quoted(mtu)}", "Give a market time such as 07:15.")
        domain = domain[domain["start"].isin(starts)]
    return Analysis(domain, topology, workspace.progress), reservations


def net_positions(path: Path | None, context: ReadContext) -> pd.DataFrame | None:
    return None if path is None else read_net_positions(open_sheet(load(path), context))


def publish_analyses(workspace: Workspace, day: date) -> bool:
    """Work out and store what the site's domain pages show, since a page solves nothing. False without a domain."""
    with workspace.open() as store:
        analysis, reservations, state = stored_domain(store, day, workspace.settings.market)
        if analysis.domain.empty or stored_analysis(store, RANGES, day, state) is not None:
            return not analysis.domain.empty
        workspace.progress(f"Analysing the domain of {day}")
        left = analysis if reservations is None else analysis.after(reservations)
        tables = {
            RANGES: analysis.extremes() if reservations is None else analysis.extremes_around(reservations),
            MAX_FLOWS: left.exchanges().merge(left.borders().drop(columns="status"), how="left"),
        }
        with store.writing():
            for name, table in tables.items():
                import_id = inputs.record_import(store, name, state, packing.digest(table), workspace.now(), True)
                data_sets.put(store, name, day, table.assign(state=state), import_id)
    return True


def stored_analysis(store: Store, name: str, day: date, state: str) -> pd.DataFrame | None:
    """None unless it is of the domain as that now stands."""
    table = data_sets.load(store, name, day)
    return None if table is None or (table["state"] != state).any() else table.drop(columns="state")


def reservation_costs(store: Store, topology: Topology, first: date, last: date) -> dict[date, Floats]:
    """For each day with shadow prices, EUR/MWh as [direction, quarter-hour]; NaN where they are missing."""
    found, position = {}, {pair: index for index, pair in enumerate(topology.crossings)}
    for day, table in data_sets.each_day(store, SHADOW_PRICES, first, last):
        rows = split(Analysis(table, topology).value())
        crossing = np.array(
            [position.get(pair, -1) for pair in zip(rows["from_zone"], rows["to_zone"], strict=True)], dtype=int
        )
        costs = np.full((len(position) + 1, len(quarter_starts(day))), np.nan)
        costs[crossing, (rows["start"].to_numpy(dtype=int) - day_start(day)) // QUARTER] = rows[COST]
        found[day] = costs[:-1]
    return found
