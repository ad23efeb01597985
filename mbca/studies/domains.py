"""Domains to analyse, from a file or a stored day; and the analyses that the site shows."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.shadow_prices import COST
from mbca.formats.jao.data_sets import SHADOW_PRICES, read_net_positions
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.market.days import QUARTER, Floats, day_end, day_start, local_clock, local_span, quarter_starts
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.intervals import clip, split, uncovered
from mbca.market.tables import DOMAIN
from mbca.market.topology import Topology
from mbca.operations.records.published import find_runs, reservations_of
from mbca.operations.workspace import Workspace
from mbca.store import data_sets, imports, inputs, packing, runs
from mbca.store.database import Store
from mbca.store.runs import Run

RANGES = "mbca-net-position-ranges"
MAX_FLOWS = "mbca-max-flows"


class AnalysedDomain(NamedTuple):
    analysis: Analysis
    reservations: pd.DataFrame | None  # None unless a run used the domain
    state: str  # names the run or import, so that an analysis of an earlier one is known to be stale
    revisions: str = ""  # of the results whose reservations it has, as `r2` or `r2-mfrr-r1`

    @property
    def to_show(self) -> Analysis:
        return self.analysis if self.reservations is None else self.analysis.keeping_unexplained(self.reservations)

    def name_of(self, analysis: str) -> str:
        """What an analysis is stored under. Each revision keeps its own."""
        return f"{analysis}-{self.revisions}" if self.revisions else analysis


class ChosenDomain(NamedTuple):
    analysis: Analysis
    reservations: pd.DataFrame | None


def stored_domain(store: Store, day: date, run: Run | None, topology: Topology) -> AnalysedDomain:
    """The domain that the run used, or else the imported one. A run that holds comes with the day's other one."""
    if run:
        domain = runs.input_table(store, run, DOMAIN.name)
        if len(domain):
            holding = runs.current_of_day(store, day)
            shown = dict(sorted(holding.items())) if run in holding.values() else {run.reserve: run}
            settings = run.settings
            analysis = Analysis(domain, settings.market).keeping(settings.auction.kept_aac_share)
            state = f"run {' and '.join(str(each.id) for each in shown.values())}"
            labels = [f"{each.auction.label}-r{each.revision}".removeprefix(f"{day}-") for each in shown.values()]
            return AnalysedDomain(analysis, reservations_of(store, shown), state, "-".join(labels))
    domain = inputs.load(store, DOMAIN, day_start(day), day_end(day))
    return AnalysedDomain(Analysis(domain, topology), None, f"import {inputs.domain_version(store, day)}")


def for_day_ahead(
    workspace: Workspace, day: date, mtu: str | None, kept_aac_share: float | None
) -> tuple[Analysis, pd.DataFrame]:
    """The day's own domain as it is stored now, and all reservations that hold. What a fallback borrowed is not it."""
    with workspace.open() as store, store.snapshot():
        holding = find_runs(store, day)
        run = next(iter(holding.values()))
        reservations = reservations_of(store, holding)
        domain = inputs.load_day(store, DOMAIN, day)
    remedy = "Supply it with `mbca import capacity FILE`."
    if domain.empty:
        raise refuse(f"no flow-based domain is stored for {day}", remedy)
    if mtu:
        domain = _only_mtu(domain, mtu)
    elif len(reservations) and (holes := uncovered(domain, reservations["start"].min(), reservations["end"].max())):
        raise refuse(f"the domain of {day} is missing from {local_span(*holes[0])}", remedy)
    analysis = Analysis(domain, run.settings.market, workspace.progress)
    for share in (kept_aac_share, run.settings.auction.kept_aac_share, workspace.settings.auction.kept_aac_share):
        analysis = analysis.keeping(share)
    analysis.check_aac_is_explained(reservations)
    return analysis, reservations


def choose(
    workspace: Workspace,
    context: ReadContext,
    file: Path | None,
    day: date | None,
    mtu: str | None,
    *,
    priced: bool = False,
) -> ChosenDomain:
    """A domain, and the reservations of its run if it has one. With `priced`, a stored day gives its shadow prices."""
    if file:
        chosen = _from_file(file, day, context)
    elif day:
        with workspace.open() as store:
            chosen = _shadow_prices_of(store, day, context) if priced else _domain_of(store, day, context)
    else:
        raise refuse("no domain is named", "Give a FILE, or --day for a stored one.")
    domain = chosen.analysis.domain
    if domain.empty:
        raise _nothing_there(file, day, priced=priced)
    if mtu:
        domain = _only_mtu(domain, mtu)
    return ChosenDomain(Analysis(domain, chosen.analysis.topology, workspace.progress), chosen.reservations)


def _from_file(file: Path, day: date | None, context: ReadContext) -> ChosenDomain:
    domain = read_table(DOMAIN.name, load(file), context).table
    if day:
        domain = clip(domain, day_start(day), day_end(day))
    return ChosenDomain(Analysis(domain, context.topology), None)


def _shadow_prices_of(store: Store, day: date, context: ReadContext) -> ChosenDomain:
    rows = data_sets.load(store, SHADOW_PRICES, day)
    return ChosenDomain(Analysis(DOMAIN.table() if rows is None else rows, context.topology), None)


def _leading_run(store: Store, day: date) -> Run | None:
    """aFRR's, if that holds."""
    return next(iter(runs.current_runs(store, day, day)), None)


def _domain_of(store: Store, day: date, context: ReadContext) -> ChosenDomain:
    run = _leading_run(store, day)
    stored = stored_domain(store, day, run, context.topology)
    if run and stored.reservations is not None:
        context.notes += [f"Fallback: {fallback.detail}" for fallback in run.summary.fallbacks]
    return ChosenDomain(stored.analysis, stored.reservations)


def _nothing_there(file: Path | None, day: date | None, *, priced: bool) -> InputError:
    problem = "there are no shadow prices" if priced else "there is no domain"
    if day:
        problem += f" for {day}"
    kind = SHADOW_PRICES if priced else "capacity"
    return refuse(problem, f"Supply it with `mbca import {kind} FILE`.", str(file) if file else None)


def _only_mtu(domain: pd.DataFrame, mtu: str) -> pd.DataFrame:
    """The rows that start at this market time. A bare HH:MM matches both MTUs of the hour that autumn repeats."""
    starts = [start for start in domain["start"].unique() if mtu in (local_clock(start), local_clock(start)[:5])]
    if not starts:
        raise refuse(f"no MTU starts at {quoted(mtu)}", "Give a market time such as 07:15.")
    return domain[domain["start"].isin(starts)]


def net_positions(path: Path | None, context: ReadContext) -> pd.DataFrame | None:
    return None if path is None else read_net_positions(open_sheet(load(path), context))


def publish_analyses(workspace: Workspace, day: date) -> bool:
    """Work out and store what the site's domain pages show, since a page solves nothing. False without a domain."""
    with workspace.open() as store:
        stored = stored_domain(store, day, _leading_run(store, day), workspace.settings.market)
        if stored.analysis.domain.empty:
            return False
        if stored_analysis(store, RANGES, day, stored) is not None:
            return True
        workspace.progress(f"Analysing the domain of {day}")
        tables = _analyses(stored)
        with store.writing():
            for name, table in tables.items():
                digest = packing.digest(table)
                import_id = imports.record(
                    store, kind=name, file=stored.state, sha256=digest, at=workspace.now(), actor=workspace.actor.name
                )
                data_sets.put(store, stored.name_of(name), day, table.assign(state=stored.state), import_id)
    return True


def _analyses(stored: AnalysedDomain) -> dict[str, pd.DataFrame]:
    if stored.reservations is None:
        day_ahead = stored.analysis
        ranges = stored.analysis.extremes()
    else:
        day_ahead = stored.to_show.after(stored.reservations)
        ranges = stored.to_show.extremes_around(stored.reservations)
    max_flows = day_ahead.exchanges().merge(day_ahead.borders().drop(columns="status"), how="left")
    return {RANGES: ranges, MAX_FLOWS: max_flows}


def stored_analysis(store: Store, name: str, day: date, domain: AnalysedDomain) -> pd.DataFrame | None:
    """A published analysis, or None unless it is of this domain."""
    table = data_sets.load(store, domain.name_of(name), day)
    if table is None or (table["state"] != domain.state).any():
        return None
    return table.drop(columns="state")


def reservation_costs(store: Store, topology: Topology, first: date, last: date) -> dict[date, Floats]:
    """For each day with shadow prices, EUR/MWh as [crossing, quarter-hour]; NaN where they are missing."""
    return {
        day: _reservation_costs_of(day, table, topology)
        for day, table in data_sets.each_day(store, SHADOW_PRICES, first, last)
    }


def _reservation_costs_of(day: date, shadow_prices: pd.DataFrame, topology: Topology) -> Floats:
    index_of = {crossing: index for index, crossing in enumerate(topology.crossings)}
    costs = np.full((len(index_of), len(quarter_starts(day))), np.nan)
    rows = split(Analysis(shadow_prices, topology).value())
    crossings = zip(rows["from_zone"], rows["to_zone"], strict=True)
    indices = np.array([index_of.get(crossing, -1) for crossing in crossings], dtype=int)
    quarters = (rows["start"].to_numpy(dtype=int) - day_start(day)) // QUARTER
    in_market = indices >= 0
    costs[indices[in_market], quarters[in_market]] = rows[COST].to_numpy()[in_market]
    return costs
