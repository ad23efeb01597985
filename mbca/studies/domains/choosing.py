"""The domain that a command names: a file's or a stored day's, whole or for one MTU."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.formats.jao.data_sets import SHADOW_PRICES, read_net_positions
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.market.days import day_end, day_start, local_clock, local_span
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.intervals import clip, uncovered
from mbca.market.tables import DOMAIN
from mbca.operations.records.published import find_runs, reservations_of
from mbca.operations.workspace import Workspace
from mbca.store import data_sets, inputs
from mbca.store.database import Store
from mbca.studies.domains.stored import leading_run, stored_domain


class ChosenDomain(NamedTuple):
    analysis: Analysis
    reservations: pd.DataFrame | None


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


def _domain_of(store: Store, day: date, context: ReadContext) -> ChosenDomain:
    run = leading_run(store, day)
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
