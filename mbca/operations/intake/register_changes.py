"""How new rows join the register of providers. Its rows stand for years, so they are cut and never split."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import attrgetter
from typing import Any

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.errors import Problem, Problems, quoted, records
from mbca.market.tables import PROVIDERS
from mbca.operations.intake.batch import REPLACE_REMEDY, Change
from mbca.store import inputs
from mbca.store.database import Store


def apply(store: Store, table: pd.DataFrame, reserve: Reserve, *, replacing: bool) -> Change:
    change = Change()
    problems = Problems()
    start = int(table["start"].min())
    end = int(table["end"].max())
    stored = inputs.stored_rows(store, PROVIDERS, start, end, reserve)
    series_of = attrgetter(*PROVIDERS.keys)
    # Each series is in order of time, and none of its rows overlap.
    kept: defaultdict[object, list[Any]] = defaultdict(list)
    for row in records(stored):
        kept[series_of(row)].append(row)
    for row in records(table[stored.columns]):
        series = kept[series_of(row)]
        first = bisect_right(series, row.start, key=attrgetter("end"))
        last = bisect_left(series, row.end, key=attrgetter("start"))
        met = series[first:last]
        differing = [
            name for name in PROVIDERS.contents if any(getattr(old, name) != getattr(row, name) for old in met)
        ]
        covered_s = sum(min(old.end, row.end) - max(old.start, row.start) for old in met)
        if not differing and covered_s == row.end - row.start:
            change += Change(unchanged=1)
            continue
        if differing and not replacing:
            message = f"{quoted(row.provider)} in {row.zone} {row.direction} differs from the stored register"
            problems.add(Problem(message, REPLACE_REMEDY, row.file, row.row, differing[0]))
        change += Change(replaced=1) if differing else Change(new=1)
        before = [old._replace(end=row.start) for old in met if old.start < row.start]
        after = [old._replace(start=row.end) for old in met if old.end > row.end]
        series[first:last] = [*before, row, *after]
    problems.raise_if_any()
    inputs.delete_register(store, start, end, reserve)
    rows = pd.DataFrame([row for series in kept.values() for row in series], columns=stored.columns)
    inputs.insert(store, PROVIDERS, rows, reserve)
    return change
