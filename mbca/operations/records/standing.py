"""The standing data that is in force, in the columns that `import` takes."""

from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.days import NO_END, Ints, day_end, day_of, day_start, iso
from mbca.market.errors import records
from mbca.market.reserves import shown_by_reserve
from mbca.market.tables import (
    BORDER_LIMITS,
    DEMAND_PROFILE,
    LIMITS,
    PERIOD,
    PRODUCT,
    PROVIDERS,
    RESERVE,
    Layout,
    joined,
    typed_table,
)
from mbca.operations.workspace import Workspace
from mbca.store import inputs
from mbca.store.database import Store

STANDING_KINDS = {
    "providers": PROVIDERS,
    "border-limits": BORDER_LIMITS,
    "demand-profile": DEMAND_PROFILE,
    "limits": LIMITS,
}
_PROFILE_COLUMNS = [*PRODUCT, "first_day", "last_day", "hours", "weekdays", "demand_mw"]
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_UNSET = -1


def file_columns(layout: Layout) -> list[str]:
    return _PROFILE_COLUMNS if layout is DEMAND_PROFILE else layout.columns


def standing_table(workspace: Workspace, layout: Layout, day: date | None) -> pd.DataFrame:
    """The whole rows that hold on the day; without one, those that hold today or later."""
    start = day_start(day or workspace.today())
    end = day_end(day) if day else NO_END
    with workspace.open() as store, store.snapshot():
        table = joined(_rows(store, layout, reserve, start, end).assign(reserve=reserve.value) for reserve in Reserve)
    table = table.sort_values([RESERVE, *layout.keys, "start"], kind="stable")
    if layout is DEMAND_PROFILE:
        table = table.assign(
            first_day=[str(day_of(instant)) for instant in table["start"]],
            last_day=["" if instant == NO_END else str(day_of(instant - 1)) for instant in table["end"]],
        )
    else:
        table = table.assign(end=["" if instant == NO_END else iso(instant) for instant in table["end"]])
    has_mfrr = bool((table[RESERVE] == Reserve.MFRR.value).any())
    return shown_by_reserve(table[[*file_columns(layout), RESERVE]], has_mfrr=has_mfrr)


def _rows(store: Store, layout: Layout, reserve: Reserve, start: int, end: int) -> pd.DataFrame:
    if layout is DEMAND_PROFILE:
        profile = _without_overlaps(inputs.stored_rows(store, layout, *inputs.ALL_TIME, reserve))
        return profile[(profile["start"] < end) & (profile["end"] > start)]
    rows = inputs.as_in_file(layout, inputs.stored_rows(store, layout, start, end, reserve))
    # Each bound of a limit is stored as a row of its own.
    return rows.groupby([*layout.keys, *PERIOD], as_index=False)[layout.contents].first()


def _without_overlaps(profile: pd.DataFrame) -> pd.DataFrame:
    """A correction only adds rows, of which the later holds. These say what comes of that."""
    rows = []
    for (zone, direction), series in profile.sort_values(["import_id", "row"]).groupby(list(PRODUCT)):
        start_of_open: dict[tuple[str, str, int], int] = {}
        for start in sorted({*series["start"], *series["end"]}):
            holding = _terms(_week_mw(series[(series["start"] <= start) & (start < series["end"])]))
            for terms in [terms for terms in start_of_open if terms not in holding]:
                rows.append((zone, direction, start_of_open.pop(terms), start, *terms))
            start_of_open = dict.fromkeys(holding, start) | start_of_open
    columns = [*PRODUCT, *PERIOD, "hours", "weekdays", "demand_mw"]
    return typed_table(rows, columns, {**PRODUCT, **PERIOD, "demand_mw": "int64"})


def _week_mw(series: pd.DataFrame) -> Ints:
    """As [weekday, hour]."""
    mw = np.full((len(_WEEKDAYS), 24), _UNSET)
    for row in records(series):
        mw[[int(number) - 1 for number in row.weekdays], row.first_hour : row.end_hour] = row.demand_mw
    return mw


def _terms(week_mw: Ints) -> list[tuple[str, str, int]]:
    """The hours, weekdays and MW of each row that a week needs."""
    weekdays_by_run: dict[tuple[str, int], list[str]] = {}
    for weekday, by_hour in zip(_WEEKDAYS, week_mw.tolist(), strict=True):
        first_hour = 0
        for mw, run in groupby(by_hour):
            end_hour = first_hour + len(list(run))
            if mw != _UNSET:
                weekdays_by_run.setdefault((f"{first_hour}-{end_hour}", mw), []).append(weekday)
            first_hour = end_hour
    return [
        (hours, "" if len(weekdays) == len(_WEEKDAYS) else ",".join(weekdays), mw)
        for (hours, mw), weekdays in weekdays_by_run.items()
    ]
