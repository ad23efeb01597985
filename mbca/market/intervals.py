"""Arithmetic on tables whose rows hold from `start` to `end`."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.days import (
    HOUR,
    QUARTER,
    QUARTERS_ON_THE_CLOCK,
    Ints,
    day_end,
    day_numbers,
    day_of,
    day_start,
    wall_clock_quarters,
)


def clip(table: pd.DataFrame, start: int, end: int) -> pd.DataFrame:
    """The parts of the rows that lie in the period."""
    starts = table["start"].to_numpy()
    ends = table["end"].to_numpy()
    is_inside = (starts < end) & (ends > start)
    if (is_inside & (starts >= start) & (ends <= end)).all():
        return table.copy(deep=False)
    return table[is_inside].assign(start=np.maximum(starts[is_inside], start), end=np.minimum(ends[is_inside], end))


def by_day(table: pd.DataFrame) -> dict[date, pd.DataFrame]:
    """The rows of each delivery day that has any. A row that runs over midnight is cut there."""
    first_days = day_numbers(table["start"])
    counts = np.maximum(day_numbers(table["end"] - 1) - first_days + 1, 0)
    positions = np.repeat(np.arange(len(table)), counts)
    numbers = np.arange(len(positions)) + np.repeat(first_days - (np.cumsum(counts) - counts), counts)
    order = np.argsort(numbers, kind="stable")
    distinct, firsts = np.unique(numbers[order], return_index=True)
    days = map(date.fromordinal, distinct.tolist())
    of_days = np.split(positions[order], firsts)[1:]
    return {
        day: clip(table if len(own) == len(table) else table.iloc[own], day_start(day), day_end(day))
        for day, own in zip(days, of_days, strict=True)
    }


def split(table: pd.DataFrame, step: int = QUARTER) -> pd.DataFrame:
    """One row for each step that a row spans. The index still tells which row a part came from."""
    counts = ((table["end"] - table["start"]) // step).to_numpy()
    parts = table.iloc[np.repeat(np.arange(len(table)), counts)]
    first_part_of_row = np.cumsum(counts) - counts
    steps_into_row = np.arange(len(parts)) - np.repeat(first_part_of_row, counts)
    starts = parts["start"].to_numpy() + steps_into_row * step
    return parts.assign(start=starts, end=starts + step)


def cut_at(table: pd.DataFrame, edges: Ints) -> pd.DataFrame:
    """As `split`, at these sorted instants. They include every row's start and end."""
    first_edges = np.searchsorted(edges, table["start"])
    counts = np.searchsorted(edges, table["end"]) - first_edges
    first_part_of_row = np.cumsum(counts) - counts
    positions = np.arange(counts.sum()) + np.repeat(first_edges - first_part_of_row, counts)
    return table.iloc[np.repeat(np.arange(len(table)), counts)].assign(start=edges[positions], end=edges[positions + 1])


def rejoin(parts: pd.DataFrame) -> pd.DataFrame:
    """Undo `split` for the parts that are left: neighbours from one row become one row again."""
    if parts.empty:
        return parts
    source_row = parts.index.to_numpy()
    starts = parts["start"].to_numpy()
    ends = parts["end"].to_numpy()
    breaks = (source_row[1:] != source_row[:-1]) | (starts[1:] != ends[:-1])
    opens_a_row = np.r_[True, breaks]
    closes_a_row = np.r_[breaks, True]
    return parts[opens_a_row].assign(end=ends[closes_a_row])


def with_previous(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Each series in order of time, with the end and origin of the row before as `previous_*`."""
    series = [pd.factorize(np.asarray(table[key]), sort=True)[0] for key in keys]
    order = np.lexsort([table["end"].to_numpy(), table["start"].to_numpy(), *reversed(series)])
    before = np.roll(order, 1)
    has_previous = np.logical_and.reduce([np.arange(len(table)) > 0, *(each[order] == each[before] for each in series)])
    previous = {
        f"previous_{name}": np.where(has_previous, np.asarray(table[name])[before], np.nan)
        for name in ("end", "file", "row")
    }
    return pd.concat([table.take(order).reset_index(drop=True), pd.DataFrame(previous)], axis="columns")


def uncovered(table: pd.DataFrame, start: int, end: int) -> list[tuple[int, int]]:
    """The stretches of the period that no row covers."""
    holes = []
    reached = start
    for row_start, row_end in sorted(set(zip(table["start"].tolist(), table["end"].tolist(), strict=True))):
        if reached < min(row_start, end):
            holes.append((reached, min(row_start, end)))
        reached = max(reached, row_end)
    if reached < end:
        holes.append((reached, end))
    return holes


def longest_step(*tables: pd.DataFrame) -> int:
    """An hour if every row starts and ends on one, and else a quarter."""
    for table in tables:
        if any((table[column].to_numpy() % HOUR).any() for column in ("start", "end")):
            return QUARTER
    return HOUR


def implied_ends(starts: Ints) -> Ints:
    """Ends for rows that give only a start: 15 minutes on a day with any start off the hour, else 60."""
    times, time_of_row = np.unique(starts, return_inverse=True)
    days, day_of_time, times_per_day = np.unique(day_numbers(times), return_inverse=True, return_counts=True)
    day_is_quarterly = np.bincount(day_of_time, weights=times % HOUR != 0, minlength=len(days)) > 0
    if day_is_quarterly.any():
        # A lone time on the hour says nothing about its day, so the rest of the file decides.
        day_is_quarterly |= times_per_day == 1
    row_is_quarterly = day_is_quarterly[day_of_time][time_of_row]
    return np.asarray(starts + np.where(row_is_quarterly, QUARTER, HOUR))


def moved_to_day(table: pd.DataFrame, day: date) -> pd.DataFrame:
    """Rows of one 24-hour day, at the same wall-clock times of another.

    A row in the skipped spring hour vanishes, and one that ends with the repeated autumn hour holds through it.
    """
    if table.empty:
        return table
    # For each quarter on the clock from 00:00 to 24:00, the instant at which `day` first reaches it.
    latest_shown = np.maximum.accumulate(wall_clock_quarters(day))
    reached_at = day_start(day) + np.searchsorted(latest_shown, np.arange(QUARTERS_ON_THE_CLOCK + 1)) * QUARTER
    source_midnight = day_start(day_of(table["start"].min()))
    start_quarters = (table["start"].to_numpy() - source_midnight) // QUARTER
    end_quarters = (table["end"].to_numpy() - source_midnight) // QUARTER
    moved = table.assign(start=reached_at[start_quarters], end=reached_at[end_quarters])
    return moved[moved["start"] < moved["end"]]


def cut_at_midnight(table: pd.DataFrame) -> pd.DataFrame:
    crosses = day_numbers(table["start"]) != day_numbers(table["end"] - 1)
    return pd.concat([table[~crosses], *by_day(table[crosses]).values()], ignore_index=True)
