"""The auction, for notebooks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.api.arguments import type_checked
from mbca.api.frames import Config, FilePath, frame_of, pass_on, reserve_given, settings_of, sheet_of, table_of
from mbca.auction import clearing
from mbca.auction.sequence import Cases, cases_of, clear_in_turn, faults_in_turn, in_order
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.own.folders import read_case_tables, result_table
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.formats.read_context import ReadContext
from mbca.market.assembly import with_capacity_checked
from mbca.market.auction_key import Reserve
from mbca.market.errors import refuse
from mbca.market.result import PRICE_DIFFERENCES, RESULT_LAYOUTS, Result, StatedResult
from mbca.operations.workspace import effort
from mbca.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class AuctionResult:
    """The summary and the tables of a result folder; see docs/formats.md."""

    summary: dict[str, Any]
    accepted: pd.DataFrame
    exchanges: pd.DataFrame
    reservations: pd.DataFrame
    prices: pd.DataFrame
    limiting: pd.DataFrame
    regions: pd.DataFrame
    price_differences: pd.DataFrame = field(default_factory=lambda: frame_of(PRICE_DIFFERENCES.table()))

    def __repr__(self) -> str:
        return f"AuctionResult({self.summary})"


def public_result(result: Result) -> AuctionResult:
    frames = {name: frame_of(table) for name, table in result.tables.items()}
    return AuctionResult(summary=result.summary.public(), **frames)


@type_checked
def read_case(folder: FilePath, *, config: Config = None) -> dict[str, pd.DataFrame]:
    """A case folder's tables by name, ready for `clear(**tables)`."""
    own_config = Path(folder) / CONFIG_NAME
    if config is None and own_config.is_file():
        config = own_config
        pass_on([f"The case has settings of its own. Pass config={str(own_config)!r} to `clear` and `verify` too."])
    context = ReadContext(settings_of(config).market)
    tables = dict(read_case_tables(Path(folder), context))
    pass_on(context.notes)
    if "domain" in tables:
        tables["domain"] = in_jao_layout(tables["domain"])
    return {name: frame_of(table) for name, table in tables.items()}


def _cases(settings: Settings, first: str | None, **frames: pd.DataFrame | None) -> Cases:
    context = ReadContext(settings.market)
    tables = {name: table_of(name, frame, context) for name, frame in frames.items() if frame is not None}
    cases = cases_of(tables, settings.market, settings.auction, context.notes)
    return in_order(cases, reserve_given(first, "first"))


def _cleared(cases: Cases, settings: Settings) -> dict[str, AuctionResult]:
    checked = {reserve: with_capacity_checked(case) for reserve, case in cases.items()}
    results = clear_in_turn(checked, lambda _, case: clearing.clear(case, effort(settings.solver)))
    return {reserve.value: public_result(result) for reserve, result in results.items()}


@type_checked
def clear(
    bids: pd.DataFrame,
    demand: pd.DataFrame,
    values: pd.DataFrame,
    *,
    domain: pd.DataFrame | None = None,
    ntc: pd.DataFrame | None = None,
    limits: pd.DataFrame | None = None,
    border_limits: pd.DataFrame | None = None,
    taken: pd.DataFrame | None = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    workers: int | None = None,
    config: Config = None,
) -> AuctionResult:
    """Clear, price and verify an auction. The crossings in `values` are the open ones."""
    settings = settings_of(config).with_solver(gap=gap, time_limit_s=time_limit_s, workers=workers)
    capacity = {"domain": domain, "ntc": ntc, "border_limits": border_limits, "taken": taken}
    cases = _cases(settings, None, bids=bids, demand=demand, values=values, limits=limits, **capacity)
    if len(cases) > 1:
        raise refuse("there is demand for both aFRR and mFRR", "Use clear_both, which gives both results.", "demand")
    (result,) = _cleared(cases, settings).values()
    pass_on(result.summary["warnings"])
    return result


@type_checked
def clear_both(
    bids: pd.DataFrame,
    demand: pd.DataFrame,
    values: pd.DataFrame,
    *,
    domain: pd.DataFrame | None = None,
    ntc: pd.DataFrame | None = None,
    limits: pd.DataFrame | None = None,
    border_limits: pd.DataFrame | None = None,
    first: str | None = None,
    gap: float | None = None,
    time_limit_s: float | None = None,
    workers: int | None = None,
    config: Config = None,
) -> dict[str, AuctionResult]:
    """Clear each reserve that has demand, the second on what the first leaves. The results are in that order."""
    settings = settings_of(config).with_solver(gap=gap, time_limit_s=time_limit_s, workers=workers)
    capacity = {"domain": domain, "ntc": ntc, "border_limits": border_limits}
    cases = _cases(settings, first, bids=bids, demand=demand, values=values, limits=limits, **capacity)
    results = _cleared(cases, settings)
    pass_on([f"{Reserve(name).spelled}: {text}" for name in results for text in results[name].summary["warnings"]])
    return results


@type_checked
def verify(
    result: AuctionResult | Mapping[str, AuctionResult],
    bids: pd.DataFrame,
    demand: pd.DataFrame,
    values: pd.DataFrame,
    *,
    domain: pd.DataFrame | None = None,
    ntc: pd.DataFrame | None = None,
    limits: pd.DataFrame | None = None,
    border_limits: pd.DataFrame | None = None,
    taken: pd.DataFrame | None = None,
    config: Config = None,
) -> pd.DataFrame:
    """The rules that a result breaks, as `rule, message`. An empty table means none."""
    settings = settings_of(config)
    first = None if isinstance(result, AuctionResult) else next(iter(result), None)
    capacity = {"domain": domain, "ntc": ntc, "border_limits": border_limits, "taken": taken}
    cases = _cases(settings, first, bids=bids, demand=demand, values=values, limits=limits, **capacity)
    results = {next(iter(cases)).value: result} if isinstance(result, AuctionResult) else result
    if list(results) != list(cases) or not all(isinstance(each, AuctionResult) for each in results.values()):
        remedy = "Pass what clear_both gives."
        raise refuse(f"one result is needed for each of {', '.join(cases)}", remedy, "result")
    stated = {Reserve(name): _stated(each, settings) for name, each in results.items()}
    rows = [
        (fault.rule, f"{reserve.spelled}: {fault.message}" if len(cases) > 1 else fault.message)
        for reserve, faults in faults_in_turn(cases, stated).items()
        for fault in faults
    ]
    return pd.DataFrame(rows, columns=["rule", "message"])


def _stated(result: AuctionResult, settings: Settings) -> StatedResult:
    """A result's frames, read as its files would be, since the caller may have changed them."""
    context = ReadContext(settings.market)
    tables = {}
    for layout in RESULT_LAYOUTS:
        sheet = sheet_of(layout.name, getattr(result, layout.name), context)
        tables[layout.name] = result_table(layout, sheet)
    return StatedResult(summary=result.summary, **tables)
