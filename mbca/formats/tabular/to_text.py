"""Tables for export: times as ISO 8601 in UTC, and users' text safe in a spreadsheet."""

import csv
from collections.abc import Collection
from math import isfinite
from typing import Literal

import numpy as np
import pandas as pd

from mbca.formats.tabular.cells import protected

TIME_COLUMNS = ("start", "end", "at", "dateTimeUtc", "issued_at")


def with_iso_times(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its instants spelled out."""
    spelled = {}
    for column in TIME_COLUMNS:
        if column in table and table[column].dtype.kind == "i":
            distinct, positions = np.unique(table[column].to_numpy(), return_inverse=True)
            texts = np.datetime_as_string(distinct.astype("datetime64[s]"), timezone="UTC").astype(object)
            spelled[column] = texts[positions]
    return table.assign(**spelled)


def csv_text(table: pd.DataFrame, verbatim: Collection[str] = ()) -> str:
    """The table as CSV. Text is kept from becoming a formula, except in the columns in `verbatim`."""
    spelled = {}
    for column in table:
        values = table[column]
        if values.dtype.kind == "b":
            spelled[str(column)] = values.map({True: "true", False: "false"})
        elif values.dtype.kind == "O" and column not in verbatim:
            safe = {value: protected(value) if isinstance(value, str) else value for value in values.unique()}
            spelled[str(column)] = values.map(safe)
    ready = with_iso_times(table.assign(**spelled)).rename(columns=protected)
    # The writer would leave a lone carriage return unquoted, and a spreadsheet starts a new row there.
    quoting: Literal[0, 2] = csv.QUOTE_NONNUMERIC if _has_carriage_return(table) else csv.QUOTE_MINIMAL
    return ready.to_csv(index=False, lineterminator="\n", float_format="%.15g", quoting=quoting)


def _has_carriage_return(table: pd.DataFrame) -> bool:
    texts = [text for column in table if table[column].dtype.kind == "O" for text in table[column].unique()]
    return any(isinstance(text, str) and "\r" in text for text in [*texts, *table.columns])


def json_rows(table: pd.DataFrame) -> list[dict[str, object]]:
    """The rows as plain Python values, with null for NaN and infinity, which JSON lacks."""
    spelled = with_iso_times(table)
    columns = [[None if _is_lacking(value) else value for value in spelled[name].tolist()] for name in spelled]
    return [dict(zip(spelled.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def _is_lacking(value: object) -> bool:
    return value is pd.NA or (isinstance(value, float) and not isfinite(value))
