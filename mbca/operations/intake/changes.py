"""How new rows join the stored ones. A row that contradicts a stored one is refused, unless it is to replace it."""

from datetime import date

import numpy as np
import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS
from mbca.market.auction_key import Reserve
from mbca.market.days import HOUR, day_numbers, iso
from mbca.market.demand_profile import contradictions
from mbca.market.errors import Problems, refuse
from mbca.market.intervals import clip, cut_at, cut_at_midnight, rejoin
from mbca.market.row_checks import series_name
from mbca.market.tables import (
    BIDS,
    DEMAND_PROFILE,
    DOMAIN,
    DRIVERS,
    LIMITS,
    ORIGIN,
    PERIOD,
    PRICES,
    PROVIDERS,
    Layout,
    joined,
    joined_domains,
)
from mbca.operations.intake import bid_changes, register_changes
from mbca.operations.intake.batch import REPLACE_REMEDY, Batch, Change
from mbca.store import data_sets, imports, inputs, packing
from mbca.store.database import Store


def apply(store: Store, batch: Batch, import_id: int, *, replacing: bool) -> Change:
    layout = batch.layout
    if layout.name in DATA_SETS:
        return _add_data_set(store, layout.name, batch.table, import_id, replacing)
    table = batch.table.assign(import_id=import_id).reset_index(drop=True)
    if layout is BIDS:
        return bid_changes.apply(store, table, batch.reserve, batch.scope, replacing=replacing)
    if layout is DOMAIN:
        return _add_domain(store, table, replacing)
    if layout is DEMAND_PROFILE:
        return _add_profile(store, table, batch.reserve, replacing)
    if layout is PROVIDERS:
        return register_changes.apply(store, table, batch.reserve, replacing=replacing)
    if layout in (PRICES, DRIVERS):
        table = cut_at_midnight(table)
    removed = _remove_scope(store, batch) if batch.scope else 0
    added = _add_series(store, layout, inputs.as_stored(layout, table), batch.reserve, replacing)
    return added + Change(replaced=removed)


def _remove_scope(store: Store, batch: Batch) -> int:
    """A demand document replaces all the day's demand, and the limits that an earlier document set."""
    rows = inputs.stored_rows(store, batch.layout, batch.start, batch.end, batch.reserve)
    if batch.layout is LIMITS:
        rows = rows[rows["import_id"].isin(imports.of_documents(store))]
    inputs.delete(store, batch.layout, rows, batch.reserve)
    before = clip(rows, inputs.ALL_TIME[0], batch.start)
    after = clip(rows, batch.end, inputs.ALL_TIME[1])
    inputs.insert(store, batch.layout, joined([before, after]), batch.reserve)
    return len(rows)


def _add_series(store: Store, layout: Layout, table: pd.DataFrame, reserve: Reserve, replacing: bool) -> Change:
    """Rows are compared part by part, so that an hourly row agrees with four equal quarters."""
    if table.empty:
        return Change()
    stored = inputs.stored_rows(store, layout, table["start"].min(), table["end"].max(), reserve)
    if stored.empty:
        inputs.insert(store, layout, table, reserve)
        return Change(new=len(table))
    series = inputs.stored_layout(layout)
    (figure,) = series.contents
    keys = [*series.keys, "start"]
    edges = np.union1d(table[list(PERIOD)], stored[list(PERIOD)])
    # The index of each part tells which row it is of.
    offered = cut_at(table, edges)
    held = cut_at(stored, edges)
    twin = pd.MultiIndex.from_frame(held[keys]).get_indexer(pd.MultiIndex.from_frame(offered[keys]))
    is_known = twin >= 0
    differs = is_known & (held[figure].to_numpy()[twin] != offered[figure].to_numpy())
    if differs.any() and not replacing:
        _refuse_contradictions(series, offered[differs], held.iloc[twin[differs]])
    # A row that corrects anything goes in whole, so that it keeps its own length.
    corrects = offered.index.isin(offered.index[differs])
    is_displaced = np.isin(np.arange(len(held)), twin[corrects & is_known])
    touched_rows = held.index[is_displaced].unique()
    left_of_touched = held[held.index.isin(touched_rows) & ~is_displaced]
    inputs.delete(store, layout, stored.loc[touched_rows], reserve)
    inputs.insert(store, layout, joined([rejoin(left_of_touched), rejoin(offered[corrects | ~is_known])]), reserve)
    replaced = offered.index[corrects].nunique()
    new = offered.index[~is_known & ~corrects].nunique()
    return Change(new, len(table) - new - replaced, replaced)


def _refuse_contradictions(series: Layout, offered: pd.DataFrame, held: pd.DataFrame) -> None:
    (figure,) = series.contents
    both = offered.assign(**{f"stored_{name}": held[name].to_numpy() for name in (figure, *ORIGIN)})
    problems = Problems()
    problems.flag(
        both,
        ~both.index.duplicated(),
        both["bound"].iloc[0] if "bound" in both else figure,
        lambda row: (
            f"{series_name(row, series.keys)} at {iso(row.start)} is {getattr(row, figure):.10g}, but "
            f"{getattr(row, f'stored_{figure}'):.10g} is stored (from {row.stored_file}, row {row.stored_row})"
        ),
        REPLACE_REMEDY,
    )
    problems.raise_if_any()


def _add_domain(store: Store, table: pd.DataFrame, replacing: bool) -> Change:
    """An MTU's domain is one whole, since a CNEC that is missing from it is a change too."""
    problems = Problems()
    first_rows = table.drop_duplicates("start").set_index("start", drop=False)
    remedy = "A study's longer periods work with `mbca domain` and `mbca clear`, but cannot be stored."
    too_long = first_rows["end"] - first_rows["start"] > HOUR
    problems.flag(first_rows, too_long, "end", "this MTU is longer than an hour", remedy)
    problems.raise_if_any()
    change = Change()
    for part in inputs.domain_parts(table.drop(columns="import_id")):
        start = int(part["start"].iloc[0])
        end = int(part["end"].max())
        stored = inputs.stored_rows(store, DOMAIN, start, end)
        sha256 = packing.put(store, part)
        if stored["sha256"].tolist() == [sha256]:
            change += Change(unchanged=len(part))
        elif len(stored) and not replacing:
            message = f"the domain of {iso(start)} differs from the stored one (from {stored['file'].iloc[0]})"
            problems.flag(first_rows.loc[[start]], [True], "dateTimeUtc", message, REPLACE_REMEDY)
        else:
            inputs.delete(store, DOMAIN, stored)
            inputs.insert(store, DOMAIN, first_rows.loc[[start]].reset_index(drop=True).assign(end=end, sha256=sha256))
            change += Change(replaced=len(part)) if len(stored) else Change(new=len(part))
    problems.raise_if_any()
    return change


def _add_profile(store: Store, table: pd.DataFrame, reserve: Reserve, replacing: bool) -> Change:
    """Rows are only added. Where two meet, the later holds."""
    stored = inputs.stored_rows(store, DEMAND_PROFILE, table["start"].min(), table["end"].max(), reserve)
    clashes = contradictions(table, stored)
    if len(clashes) and not replacing:
        problems = Problems()
        problems.flag(
            clashes,
            np.ones(len(clashes)),
            "demand_mw",
            lambda row: (
                f"{row.zone} {row.direction} is {row.demand_mw} MW in hours for which {row.demand_mw_other} MW is "
                f"stored (from {row.file_other}, row {row.row_other})"
            ),
            REPLACE_REMEDY,
        )
        problems.raise_if_any()
    differs = table["row"].isin(clashes["row"])
    columns = DEMAND_PROFILE.columns
    is_known = differs | pd.MultiIndex.from_frame(table[columns]).isin(pd.MultiIndex.from_frame(stored[columns]))
    inputs.insert(store, DEMAND_PROFILE, table[differs | ~is_known], reserve)
    return Change.of(is_known, differs)


def _add_data_set(store: Store, name: str, table: pd.DataFrame, import_id: int, replacing: bool) -> Change:
    """The rows of one MTU are one whole: they agree with the stored ones, or take their place."""
    change = Change()
    for number, offered in table.groupby(day_numbers(table["start"])):
        day = date.fromordinal(int(str(number)))
        rows = offered.drop(columns=list(ORIGIN))
        stored = data_sets.load(store, name, day)
        if stored is None:
            stored = rows.iloc[:0]
        is_known = rows["start"].isin(stored["start"])
        is_offered = stored["start"].isin(rows["start"])
        both = joined_domains([rows[is_known].drop_duplicates(), stored[is_offered].drop_duplicates()])
        differs = rows["start"].isin(both.drop_duplicates(keep=False)["start"])
        if differs.any() and not replacing:
            first = offered[differs].iloc[0]
            message = f"{name} of {iso(first['start'])} differ from the stored ones"
            raise refuse(message, REPLACE_REMEDY, first["file"], int(first["row"]), "dateTimeUtc")
        merged = joined_domains([stored[~is_offered], rows])
        data_sets.put(store, name, day, merged.sort_values("start", kind="stable"), import_id)
        change += Change.of(is_known, differs)
    return change
