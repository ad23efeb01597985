"""The auction, for notebooks."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.api.arguments import type_checked
from mbca.api.frames import Config, FilePath, frame_of, pass_on, settings_of, sheet_of, table_of
from mbca.auction import clearing
from mbca.auction.verification import find_faults
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.own.folders import read_case_tables, result_table
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.formats.read_context import ReadContext
from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.case import Case
from mbca.market.notices import Remark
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


def _case(settings: Settings, **frames: pd.DataFrame | None) -> Case:
    context = ReadContext(settings.market)
    tables = {name: table_of(name, frame, context) for name, frame in frames.items() if frame is not None}
    case = assemble_case(tables, settings.market, settings.auction)
    return replace(case, notices=(*case.notices, *map(Remark, context.notes)))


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
    gap: float | None = None,
    time_limit_s: float | None = None,
    workers: int | None = None,
    config: Config = None,
) -> AuctionResult:
    """Clear, price and verify an auction. The crossings in `values` are the open ones."""
    settings = settings_of(config).with_solver(gap=gap, time_limit_s=time_limit_s, workers=workers)
    case = _case(
        settings,
        bids=bids,
        demand=demand,
        values=values,
        domain=domain,
        ntc=ntc,
        limits=limits,
        border_limits=border_limits,
    )
    result = clearing.clear(with_capacity_checked(case), effort(settings.solver))
    pass_on(result.summary.notices)
    return public_result(result)


@type_checked
def verify(
    result: AuctionResult,
    bids: pd.DataFrame,
    demand: pd.DataFrame,
    values: pd.DataFrame,
    *,
    domain: pd.DataFrame | None = None,
    ntc: pd.DataFrame | None = None,
    limits: pd.DataFrame | None = None,
    border_limits: pd.DataFrame | None = None,
    config: Config = None,
) -> pd.DataFrame:
    """The rules that a result breaks, as `rule, message`. An empty table means none."""
    settings = settings_of(config)
    case = _case(
        settings,
        bids=bids,
        demand=demand,
        values=values,
        domain=domain,
        ntc=ntc,
        limits=limits,
        border_limits=border_limits,
    )
    faults = find_faults(case, _stated(result, settings))
    return pd.DataFrame([(fault.rule, fault.message) for fault in faults], columns=["rule", "message"])


def _stated(result: AuctionResult, settings: Settings) -> StatedResult:
    """A result's frames, read as its files would be, since the caller may have changed them."""
    context = ReadContext(settings.market)
    tables = {}
    for layout in RESULT_LAYOUTS:
        sheet = sheet_of(layout.name, getattr(result, layout.name), context)
        tables[layout.name] = result_table(layout, sheet)
    return StatedResult(summary=result.summary, **tables)
