"""Published mark-ups. They are only ever added to: a correction is a further revision of its day."""

from datetime import date

import pandas as pd

from mbca.store.database import Store, column_list

_KEYS = ["day", "from_zone", "to_zone"]
_FIGURES = ["markup_eur_per_mwh", "average_error_eur_per_mwh"]
_TYPES = dict.fromkeys(_KEYS, "str") | dict.fromkeys(_FIGURES, "float64")


def published(store: Store, last: date, policy: str | None = None, first: date = date.min) -> pd.DataFrame:
    """Each day's latest revision. With `policy`, only those published under it."""
    columns = column_list([*_KEYS, *_FIGURES])
    wanted = "day between ? and ? and policy = coalesce(?, policy)"
    wanted_values = first.isoformat(), last.isoformat(), policy
    sql = f"""select {columns} from markups where {wanted} and day not in (select day from markup_corrections)
        union all select {columns} from markup_corrections as latest where {wanted}
        and revision = (select max(revision) from markup_corrections where day = latest.day)"""
    return store.frame(sql, *wanted_values, *wanted_values, types=_TYPES)


def policy_names(store: Store, first: date, last: date) -> dict[date, str]:
    """For each published day, the policy of its latest revision."""
    period = str(first), str(last)
    sql = """select day, policy, 1 as revision from markups where day between ? and ?
        union select day, policy, revision from markup_corrections where day between ? and ? order by revision"""
    return {date.fromisoformat(day): policy for day, policy, _ in store.execute(sql, *period, *period)}


def of_revision(store: Store, day: date, revision: int) -> pd.DataFrame:
    """The day's mark-ups as they were first published, which is revision 1, or as a correction has them."""
    columns = column_list([*_KEYS, *_FIGURES])
    if revision == 1:
        return store.frame(f"select {columns} from markups where day = ?", str(day), types=_TYPES)
    sql = f"select {columns} from markup_corrections where day = ? and revision = ?"
    return store.frame(sql, str(day), revision, types=_TYPES)


def publish(store: Store, markups: pd.DataFrame, policy: str, now: int) -> None:
    """Add the rows that are not published yet. Another process may have published them since they were read."""
    for day, rows in markups.groupby("day"):
        known = store.execute("select from_zone, to_zone from markups where day = ?", day).fetchall()
        is_new = ~pd.MultiIndex.from_frame(rows[["from_zone", "to_zone"]]).isin(known)
        store.insert("markups", rows.loc[is_new, [*_KEYS, *_FIGURES]].assign(policy=policy, published_at=now))


def correct(store: Store, day: date, markups: pd.DataFrame, policy: str, now: int) -> int:
    """Returns the new revision's number. The first publication is revision 1."""
    revision = int(store.value("select coalesce(max(revision), 1) + 1 from markup_corrections where day = ?", str(day)))
    rows = markups[[*_KEYS, *_FIGURES]].assign(revision=revision, policy=policy, published_at=now)
    store.insert("markup_corrections", rows)
    return revision


def correction_count(store: Store) -> int:
    return int(store.value("select count(*) from markup_corrections"))


def corrected_days(store: Store, first: date, last: date) -> list[date]:
    sql = "select distinct day from markup_corrections where day between ? and ? order by day"
    return [date.fromisoformat(day) for (day,) in store.execute(sql, str(first), str(last))]


def is_published(store: Store, day: date) -> bool:
    return bool(store.value("select 1 from markups where day = ?", day.isoformat()))


def first_published_at(store: Store, day: date) -> int:
    return int(store.value("select min(published_at) from markups where day = ?", str(day)))


def published_days(store: Store) -> list[date]:
    return [date.fromisoformat(day) for (day,) in store.execute("select distinct day from markups order by day")]
