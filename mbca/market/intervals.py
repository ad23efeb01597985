"""Arithmetic on tables whose rows hold from `start` to `end`."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.days import HOUR, QUARTER, Ints, day_numbers, day_of, day_start, wall_clock_quarters


def clip(table: pd.DataFrame, start: int, end: int) -> pd.DataFrame:
    """The parts of the rows that lie in the period."""
    inside = table[(table["start"] < end) & (table["end"] > start)]
    return inside.assign(start=inside["start"].clip(lower=start), end=inside["end"].clip(upper=end))


def split(table: pd.DataFrame, step: int = QUARTER) -> pd.DataFrame:
    """One row for each step that a row spans. The index still tells which row a part came from."""
    counts = ((table["end"] - table["start"]) // step).to_numpy()
    parts = table.iloc[np.repeat(np.arange(len(table)), counts)]
    starts = parts["start"].to_numpy() + (np.arange(len(parts)) - np.repeat(np.cumsum(counts) - counts, counts)) * step
    return parts.assign(start=starts, end=starts + step)


def rejoin(parts: pd.DataFrame) -> pd.DataFrame:
    """Undo `split` for the parts that are left: neighbours from one row become one row again."""
    if parts.empty:
        return parts
    source, starts, ends = parts.index.to_numpy(), parts["start"].to_numpy(), parts["end"].to_numpy()
    first = np.r_[True, (source[1:] != source[:-1]) | (starts[1:] != ends[:-1])]
    return parts[first].assign(end=ends[np.r_[first[1:], True]])


def with_previous(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Each series in order of time, with the end and origin of the row before as `previous_*`."""
    ordered = table.sort_values([*keys, "start", "end"], kind="stable", ignore_index=True)
    before = ordered.groupby(list(keys), sort=False)[["end", "file", "row"]].shift()
    return ordered.join(before.add_prefix("previous_"))


def uncovered(table: pd.DataFrame, start: int, end: int) -> list[tuple[int, int]]:
    """The stretches of the period that no row covers."""
    holes, reached = [], start
    for row_start, row_end in sorted(set(zip(table["start"].tolist(), table["end"].tolist(), strict=True))):
        if reached < min(row_start, end):
            holes.append((reached, min(row_start, end)))
        reached = max(reached, row_end)
    return [*holes, (reached, end)] if reached < end else holes


def longest_step(*tables: pd.DataFrame) -> int:
    """An hour if every row starts and ends on one, and else a quarter."""
    return QUARTER if any((table[["start", "end"]] % HOUR).to_numpy().any() for table in tables) else HOUR


def implied_ends(starts: Ints) -> Ints:
    """Ends for rows that give only a start: 15 minutes on a day with any start off the hour, else 60."""
    distinct, position = np.unique(starts, return_inverse=True)
    days, day_of_start, counts = np.unique(day_numbers(distinct), return_inverse=True, return_counts=True)
    quarterly = np.bincount(day_of_start, weights=distinct % HOUR != 0, minlength=len(days)) > 0
    # A lone time on the hour says nothing about its day, so the rest of the file decides.
    quarterly |= (counts == 1) & quarterly.any()
    return np.asarray(starts + np.where(quarterly[day_of_start][position], QUARTER, HOUR))


def moved_to_day(table: pd.DataFrame, day: date) -> pd.DataFrame:
    """Rows of one 24-hour day, at the same wall-clock times of another.

    A row in the skipped spring hour vanishes, and one that ends with the repeated autumn hour holds through it.
    """
    if table.empty:
        return table
    shown, source = np.maximum.accumulate(wall_clock_quarters(day)), day_start(day_of(table["start"].min()))
    edges = day_start(day) + np.searchsorted(shown, np.arange(97)) * QUARTER
    moved = table.assign(**{side: edges[(table[side].to_numpy() - source) // QUARTER] for side in ("start", "end")})
    return moved[moved["start"] < moved["end"]]
