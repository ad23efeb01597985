"""Published runs. They are only ever added to."""

import hashlib
import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.case import Case
from mbca.market.notices import Cancelled, Notice, Withdrawn
from mbca.market.result import RESULT_LAYOUTS, Result
from mbca.market.rules import LEGAL
from mbca.market.summary import Summary
from mbca.market.tables import BORDER_LIMITS, CASE_LAYOUTS, DOMAIN, REDUCED, TAKEN, UNAVAILABLE, Layout, joined_domains
from mbca.settings import Settings, parse_settings
from mbca.store import day_log, earlier_releases, packing
from mbca.store.database import Store, column_list
from mbca.store.day_log import Action, Entry
from mbca.store.inputs import domain_parts

FORECAST = "forecast"
MARKUPS = "markups"
_KEPT_ONLY_WITH_ROWS = {layout.name: layout for layout in (BORDER_LIMITS, UNAVAILABLE, TAKEN, REDUCED)}
_IS_WITHDRAWN = "exists (select 1 from day_log where run_id = runs.id and action in ('withdraw', 'cancel'))"
_IS_LATEST = """revision =
    (select max(revision) from runs as other where other.day = runs.day and other.reserve = runs.reserve)"""
_HOLDS = f"{_IS_LATEST} and not {_IS_WITHDRAWN}"
_OF_AUCTION = "day = ? and reserve = ?"


@dataclass(frozen=True)
class Run:
    """One published revision of an auction."""

    id: int
    auction: AuctionKey
    revision: int
    published_at: int
    product_version: str
    input_sha256: str
    fetched_until: int  # the last import whose fetched prices and capacity it could use
    stated_settings: dict[str, Any]
    summary: Summary
    actor: str
    reason: str
    withdrawal: Entry | None  # the withdrawal or cancellation that ended it

    @property
    def day(self) -> date:
        return self.auction.day

    @property
    def reserve(self) -> Reserve:
        return self.auction.reserve

    @property
    def is_cancelled(self) -> bool:
        """Whether it held until its auction was cancelled."""
        return self.withdrawal is not None and self.withdrawal.action is Action.CANCEL

    @property
    def notices(self) -> tuple[Notice, ...]:
        """All that must be shown with its result."""
        if self.withdrawal is None:
            return self.summary.notices
        ending = Cancelled if self.is_cancelled else Withdrawn
        return ending(self.revision, self.withdrawal.at, self.withdrawal.reason), *self.summary.notices

    @property
    def settings(self) -> Settings:
        return parse_settings(self.stated_settings, f"the run of {self.auction}")


def _runs(store: Store, where: str, *parameters: Any) -> list[Run]:
    rows = store.rows(f"select * from runs where {where} order by day, reserve, revision", *parameters)
    return [_run(store, row) for row in rows]


def _run(store: Store, row: sqlite3.Row) -> Run:
    by_action = {entry.action: entry for entry in day_log.of_run(store, row["id"])}
    publication = by_action.get(Action.PUBLISH)
    summary = Summary.from_stored(earlier_releases.summary(json.loads(row["summary"])))
    return Run(
        id=row["id"],
        auction=AuctionKey.from_stored(row["day"], row["reserve"]),
        revision=row["revision"],
        published_at=row["published_at"],
        product_version=row["product_version"],
        input_sha256=row["input_sha256"],
        fetched_until=row["fetched_until"],
        stated_settings=earlier_releases.settings(json.loads(row["settings"]), summary),
        summary=summary,
        actor=publication.actor.name if publication else "",
        reason=earlier_releases.public_reason(store, publication) if publication else "",
        withdrawal=by_action.get(Action.WITHDRAW) or by_action.get(Action.CANCEL),
    )


def revisions(store: Store, auction: AuctionKey) -> list[Run]:
    """Withdrawn ones too."""
    return _runs(store, _OF_AUCTION, *auction.stored())


def of_revision(store: Store, auction: AuctionKey, revision: int) -> Run:
    (run,) = _runs(store, f"{_OF_AUCTION} and revision = ?", *auction.stored(), revision)
    return run


def latest(store: Store, auction: AuctionKey) -> Run | None:
    """Even if it is withdrawn."""
    return next(iter(_runs(store, f"{_OF_AUCTION} and {_IS_LATEST}", *auction.stored())), None)


def current_runs(store: Store, first: date = date.min, last: date = date.max, only: Reserve | None = None) -> list[Run]:
    """The result that holds for each auction: its latest revision, unless that is withdrawn."""
    where = f"day between ? and ? and reserve = coalesce(?, reserve) and {_HOLDS}"
    return _runs(store, where, first.isoformat(), last.isoformat(), only)


def current_of_day(store: Store, day: date) -> dict[Reserve, Run]:
    """In the order in which they were published, so that the last was cleared on what the first leaves."""
    return {run.reserve: run for run in sorted(current_runs(store, day, day), key=lambda run: run.id)}


def current(store: Store, auction: AuctionKey) -> Run | None:
    return next(iter(_runs(store, f"{_OF_AUCTION} and {_HOLDS}", *auction.stored())), None)


def current_before(store: Store, day: date, reserve: Reserve) -> Run | None:
    """That of the last earlier day for which a result holds."""
    sql = f"select day from runs where day < ? and reserve = ? and {_HOLDS} order by day desc limit 1"
    earlier = store.value(sql, day.isoformat(), reserve.value)
    return None if earlier is None else current(store, AuctionKey.from_stored(earlier, reserve))


def latest_id(store: Store) -> int:
    return int(store.value("select coalesce(max(id), 0) from runs"))


def every_run(store: Store) -> list[Run]:
    return _runs(store, "true")


def last_day_with_run(store: Store, reserve: Reserve) -> date | None:
    """Even if that is withdrawn."""
    day = store.value("select max(day) from runs where reserve = ?", reserve.value)
    return None if day is None else date.fromisoformat(day)


def forecast_methods(store: Store) -> dict[date, str]:
    """For each day with a run, the method of its latest revision."""
    sql = f"select day, coalesce(json_extract(summary, '$.forecast_method'), ?) from runs where {_IS_LATEST}"
    return {date.fromisoformat(day): method for day, method in store.execute(sql, LEGAL)}


def _parts(case: Case) -> dict[str, list[pd.DataFrame]]:
    parts = {name: domain_parts(table) if name == DOMAIN.name else [table] for name, table in case.tables.items()}
    # A case without these keeps the fingerprint that it had before they existed.
    return {name: own for name, own in parts.items() if name not in _KEPT_ONLY_WITH_ROWS or len(own[0])}


def fingerprint(case: Case) -> str:
    """Equal for two cases that pose the same auction. The price rule is no part of that, as it selects nothing."""
    tables = {name: [packing.digest(part) for part in parts] for name, parts in _parts(case).items()}
    rules = case.rules.model_dump(mode="json", exclude={"pricing", "groups_share_mw_from"}, exclude_defaults=True)
    return hashlib.sha256(json.dumps([tables, rules, case.topology.links], sort_keys=True).encode()).hexdigest()


def publish(
    store: Store,
    auction: AuctionKey,
    revision: int,
    *,
    case: Case,
    further_inputs: Mapping[str, pd.DataFrame],
    result: Result,
    settings: Settings,
    version: str,
    fetched_until: int,
    now: int,
) -> int:
    """Returns the run's id. `further_inputs` are kept beside the case's tables, such as the whole forecast."""
    run_id = store.insert_one(
        "runs",
        day=auction.day.isoformat(),
        reserve=auction.reserve.value,
        fetched_until=fetched_until,
        revision=revision,
        published_at=now,
        product_version=version,
        input_sha256=fingerprint(case),
        settings=json.dumps(settings.of_run()),
        summary=json.dumps(result.summary.stored(), allow_nan=False),
    )
    for name, parts in (_parts(case) | {name: [table] for name, table in further_inputs.items()}).items():
        for number, part in enumerate(parts):
            store.insert_one("run_inputs", run_id=run_id, name=name, part=number, sha256=packing.put(store, part))
    for name, table in result.tables.items():
        store.insert(f"run_{name}", table.assign(run_id=run_id))
    return run_id


def input_table(store: Store, run: Run, name: str) -> pd.DataFrame:
    hashes = store.execute("select sha256 from run_inputs where run_id = ? and name = ? order by part", run.id, name)
    parts = [packing.get(store, sha256) for (sha256,) in hashes.fetchall()]
    if layout := _KEPT_ONLY_WITH_ROWS.get(name):
        return earlier_releases.with_later_columns(layout, parts[0]) if parts else layout.table()
    return joined_domains([DOMAIN.table(), *parts]) if name == DOMAIN.name else parts[0]


def has_domain(store: Store, run: Run) -> bool:
    return bool(store.value("select 1 from run_inputs where run_id = ? and name = ?", run.id, DOMAIN.name))


def unpublished_markups(store: Store, run: Run) -> pd.DataFrame | None:
    """Those that the run used, if they rested on too short a history to be published."""
    sha256 = store.value("select sha256 from run_inputs where run_id = ? and name = ?", run.id, MARKUPS)
    return None if sha256 is None else packing.get(store, sha256)


def input_tables(store: Store, run: Run) -> dict[str, pd.DataFrame]:
    return {layout.name: input_table(store, run, layout.name) for layout in CASE_LAYOUTS}


def result_table(store: Store, run: Run, layout: Layout) -> pd.DataFrame:
    sql = f"select {column_list(layout.columns)} from run_{layout.name} where run_id = ? order by rowid"
    return store.frame(sql, run.id, types=layout.types)


def result(store: Store, run: Run) -> Result:
    return Result(summary=run.summary, **{layout.name: result_table(store, run, layout) for layout in RESULT_LAYOUTS})


def keep_failure(store: Store, run: Run, report: str) -> None:
    store.insert_one("run_failures", run_id=run.id, report=report)


def failure(store: Store, run: Run) -> str | None:
    """The faults and tracebacks behind a run's solver fallback. They can name bids, so they are not public."""
    report = store.value("select report from run_failures where run_id = ?", run.id)
    return None if report is None else str(report)


def counterfactual(store: Store, run: Run, kind: str, prices_sha256: str = "") -> dict[str, Any] | None:
    """The stored summary of the run's auction cleared another way, unless the prices that it rests on have changed."""
    sql = "select summary from counterfactuals where run_id = ? and kind = ? and prices_sha256 = ?"
    summary = store.value(sql, run.id, kind, prices_sha256)
    return None if summary is None else dict(json.loads(summary))


def put_counterfactual(
    store: Store, run: Run, kind: str, prices_sha256: str, stored: Mapping[str, Any], now: int
) -> None:
    sql = "insert or replace into counterfactuals values (?, ?, ?, ?, ?)"
    with store.writing():
        store.execute(sql, run.id, kind, prices_sha256, json.dumps(stored), now)
