"""Kinds of fault that the rows of any table can have."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import Ints, iso
from mbca.market.errors import Problems, as_list, quoted
from mbca.market.intervals import with_previous
from mbca.market.tables import (
    BORDER,
)
from mbca.market.topology import arrow


def series_name(row: Any, keys: Sequence[str]) -> str:
    """What a message calls the series that a row belongs to, as `NO1 up` or `NO1>SE3`."""
    if tuple(keys) == ("bid_id",):
        return f"bid {quoted(row.bid_id)}"
    if "issued_at" in keys:
        return f"{row.zone} {row.kind}, as issued at {iso(row.issued_at)},"
    words = [str(getattr(row, key)) for key in keys if key not in BORDER]
    if "from_zone" in keys:
        words.insert(0, arrow((row.from_zone, row.to_zone)))
    return " ".join(word for word in words if word)


def flag_out_of_range(problems: Problems, table: pd.DataFrame, field: str, low: float, high: float) -> None:
    values = table[field].to_numpy()
    wrong = (values < low) | (values > high)
    remedy = f"Use {low:,} to {high:,}."
    problems.flag(table, wrong, field, lambda row: f"{getattr(row, field):.10g} is out of range", remedy)


def _other_row(number: float, file: str, seen_from_file: str) -> str:
    """What a message calls a second row. Its file is named only if that is another."""
    if file == seen_from_file:
        return f"row {number:.0f}"
    return f"row {number:.0f} of {file}"


def flag_overlaps(
    problems: Problems, table: pd.DataFrame, keys: Sequence[str], within: Sequence[str] = ()
) -> pd.DataFrame:
    """Flag rows that start before the last one of their series ends. Gives the rows as `with_previous` does.

    `within` are further keys of a series, which messages leave out.
    """

    def describe(row: Any) -> str:
        previous = _other_row(row.previous_row, row.previous_file, row.file)
        return f"{series_name(row, keys)} at {iso(row.start)} overlaps {previous}"

    ordered = with_previous(table, [*within, *keys])
    problems.flag(ordered, ordered["start"] < ordered["previous_end"], "start", describe, "Give each period once.")
    return ordered


def first_positions(table: pd.DataFrame, keys: Sequence[str]) -> Ints:
    """For each row, the position of the first with the same keys."""
    firsts: dict[tuple[object, ...], int] = {}
    rows = zip(*(as_list(table[key]) for key in keys), strict=True)
    return np.array([firsts.setdefault(row, position) for position, row in enumerate(rows)], dtype=np.int64)


def flag_disagreements(
    problems: Problems, table: pd.DataFrame, keys: list[str], fields: Sequence[str], noun: str, remedy: str
) -> None:
    """Flag rows whose `fields` differ from the first row with the same keys. The last key is the name of a `noun`."""
    firsts = first_positions(table, keys)

    def describe(field: str, row: Any) -> str:
        first_row = _other_row(row.first_row, row.first_file, row.file)
        name = quoted(getattr(row, keys[-1]))
        return f"{quoted(getattr(row, field))} differs from {first_row} in the same {noun}, {name}"

    for field in fields:
        values = np.asarray(table[field])
        differs = values != values[firsts]
        if differs.any():
            first = table.iloc[firsts]
            with_first = table.assign(first_file=first["file"].to_numpy(), first_row=first["row"].to_numpy())
            problems.flag(with_first, differs, field, partial(describe, field), remedy)
