"""Between callers' DataFrames and the internal tables. A DataFrame is checked exactly as a file is."""

import os
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.formats.own.settings_file import read_settings
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import load
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.to_text import TIME_COLUMNS
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import parse_day, timestamps
from mbca.market.errors import quoted, refuse
from mbca.market.notices import Notice
from mbca.market.tables import ORIGIN
from mbca.settings import Settings, parse_settings

FilePath = str | os.PathLike[str]
Config = FilePath | Mapping[str, Any] | None
Day = str | date


def settings_of(config: Config) -> Settings:
    if config is None or isinstance(config, Mapping):
        return parse_settings(config or {}, "config")
    return read_settings(Path(config))


def day_given(day: Day) -> date:
    if isinstance(day, datetime):
        day = day.date()
    return parse_day(str(day))


def reserve_given(name: str | None, argument: str = "reserve") -> Reserve | None:
    if name is not None and name not in tuple(Reserve):
        raise refuse(f"{quoted(name)} is no reserve", f"Use {' or '.join(Reserve)}.", argument)
    return None if name is None else Reserve(name)


def auction_given(day: Day, reserve: str) -> AuctionKey:
    return AuctionKey(day_given(day), reserve_given(reserve) or Reserve.AFRR)


def sheet_of(name: str, frame: pd.DataFrame, context: ReadContext) -> Sheet:
    """A caller's frame for the readers. An index of times, or one with a name, becomes a column."""
    if not isinstance(frame, pd.DataFrame):
        raise refuse(f"a DataFrame is needed, not {type(frame).__name__}", "See docs/python-api.md.", name)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=str(frame.index.name or "start"))
    elif any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    return Sheet.of_frame(name, frame, context)


def table_of(kind: str, frame: pd.DataFrame, context: ReadContext) -> pd.DataFrame:
    """A caller's frame as a checked, internal table."""
    _, table = read_table(kind, sheet_of(kind, frame, context), context)
    return table


def table_in_file(kind: str, file: FilePath, context: ReadContext) -> pd.DataFrame:
    _, table = read_table(kind, load(Path(file)), context)
    return table


def frame_of(table: pd.DataFrame) -> pd.DataFrame:
    """An internal table for the caller, with times as UTC timestamps."""
    times = {column: timestamps(table[column]).as_unit("us") for column in TIME_COLUMNS if column in table}
    return table.drop(columns=list(ORIGIN), errors="ignore").reset_index(drop=True).assign(**times)


def pass_on(remarks: Iterable[Notice | str]) -> None:
    """Issue Python warnings. Call it straight from a public function, so that they point at the caller's line."""
    for remark in remarks:
        warnings.warn(str(remark), stacklevel=4)  # past this function, the public one, and its type check
