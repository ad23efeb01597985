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
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.to_text import TIME_COLUMNS
from mbca.market.days import parse_day, timestamps
from mbca.market.errors import refuse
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
    return parse_day(str(day.date() if isinstance(day, datetime) else day))


def sheet_of(name: str, frame: pd.DataFrame, context: ReadContext) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise refuse(f"a DataFrame is needed, not {type(frame).__name__}", "See docs/python-api.md.", name)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=str(frame.index.name or "start"))
    elif any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    return Sheet.of_frame(name, frame, context)


def table_of(kind: str, frame: pd.DataFrame, context: ReadContext) -> pd.DataFrame:
    return read_table(kind, sheet_of(kind, frame, context), context)[1]


def frame_of(table: pd.DataFrame) -> pd.DataFrame:
    """With times as UTC timestamps."""
    times = {column: timestamps(table[column]).as_unit("us") for column in TIME_COLUMNS if column in table}
    return table.drop(columns=list(ORIGIN), errors="ignore").reset_index(drop=True).assign(**times)


def pass_on(remarks: Iterable[Notice | str]) -> None:
    for remark in remarks:
        warnings.warn(str(remark), stacklevel=3)
