"""A database, for notebooks. The studies are imported when they are used, so that `import mbca` stays quick."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.api.arguments import type_checked
from mbca.api.auction import AuctionResult, public_result
from mbca.api.frames import (
    Config,
    Day,
    FilePath,
    auction_given,
    day_given,
    frame_of,
    pass_on,
    reserve_given,
    settings_of,
    sheet_of,
)
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import IMPORT_KINDS, read_table
from mbca.market.days import day_range
from mbca.market.errors import quoted, refuse
from mbca.market.guards import Despite
from mbca.market.tables import joined
from mbca.operations.records.published import published_result, published_runs
from mbca.operations.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Study:
    """Tables by name, as `study["days"]`, and what they say in sentences."""

    tables: dict[str, pd.DataFrame]
    findings: list[str]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def __repr__(self) -> str:
        return "\n".join([f"Study with the tables {', '.join(self.tables)}.", *self.findings])


def _study(tables: Mapping[str, pd.DataFrame], findings: list[str]) -> Study:
    return Study({name: frame_of(table) for name, table in tables.items()}, findings)


class Database:
    """mbca's database. Each method gives what the command of its name shows; see docs/python-api.md."""

    @type_checked
    def __init__(self, path: FilePath = "mbca.db", *, config: Config = None, create: bool = False) -> None:
        self._workspace = Workspace(Path(path), settings_of(config))
        with self._workspace.open(create=create) as store:
            is_invented = store.is_invented
        if is_invented:
            pass_on(["All data in this database is invented. It comes from mbca's demo, not from any market."])

    def __repr__(self) -> str:
        return f"Database({str(self._workspace.database)!r})"

    def _with_solver(self, gap: float | None, workers: int | None) -> Workspace:
        return replace(self._workspace, settings=self._workspace.settings.with_solver(gap=gap, workers=workers))

    @type_checked
    def import_files(
        self,
        kind: str,
        *files: FilePath,
        replace: bool = False,
        unit: str | None = None,
        holds: str | None = None,
        issued: str | None = None,
        reserve: str | None = None,
        despite: Sequence[str] = (),
        reason: str | None = None,
    ) -> pd.DataFrame:
        """Check files and store them, as `mbca import` does."""
        from mbca.operations.intake.files import Channel, take_in

        if kind not in IMPORT_KINDS:
            raise refuse(f"{quoted(kind)} is no kind of input", f"Use one of {', '.join(IMPORT_KINDS)}.", "kind")
        if not files:
            raise refuse("no file is named", "Name at least one.", "files")
        paths = [Path(file) for file in files]
        channel = Channel(replacing=replace, despite=Despite.of(despite, reason), reason=reason or "")
        hints = Hints(unit=unit, holds=holds, reserve=reserve_given(reserve), issued=issued)
        imported = take_in(self._workspace, kind.replace("-", "_"), paths, hints, channel)
        pass_on(imported.notes)
        return imported.files

    @type_checked
    def runs(self, first_day: Day | None = None, last_day: Day | None = None) -> pd.DataFrame:
        """A row for each auction whose result holds."""
        first = date.min if first_day is None else day_given(first_day)
        last = date.max if last_day is None else day_given(last_day)
        return published_runs(self._workspace, first, last)

    @type_checked
    def result(self, day: Day, *, reserve: str = "afrr", revision: int | None = None) -> AuctionResult:
        result = published_result(self._workspace, auction_given(day, reserve), revision)
        pass_on(result.summary.notices)
        return public_result(result)

    @type_checked
    def markups(
        self, first_day: Day, last_day: Day, *, policy: str | None = None, method: str | None = None
    ) -> pd.DataFrame:
        from mbca.studies.forecasting import chosen_forecaster

        first = day_given(first_day)
        last = day_given(last_day)
        with self._workspace.open() as store:
            forecaster = chosen_forecaster(store, self._workspace.settings, last, policy, method)
        table = forecaster.markups(first, last)
        pass_on(
            [
                *forecaster.prices_left_out(first, last),
                *forecaster.short_history(first, last),
                *forecaster.stand_ins(day_range(first, last)),
            ]
        )
        return table

    @type_checked
    def monitor(
        self,
        first_day: Day,
        last_day: Day,
        *,
        policy: str | None = None,
        method: str | None = None,
        reserve: str | None = None,
        border: str | None = None,
        clear: bool = True,
    ) -> Study:
        """With `clear`, the extra clearings that are missing are made and stored."""
        from mbca.monitoring.adequacy import adequacy_findings
        from mbca.monitoring.borders import chosen_crossings
        from mbca.monitoring.sentences.forecast import narrowing
        from mbca.studies import monitoring

        first = day_given(first_day)
        last = day_given(last_day)
        crossings = chosen_crossings(border, self._workspace.settings.market)
        if clear:
            monitoring.clear_counterfactuals(self._workspace, first, last)
        found = monitoring.monitor(self._workspace, first, last, policy, method, reserve_given(reserve))
        found = found.narrowed(crossings)
        pass_on(found.warnings)
        findings = [found.method, found.challenge.finding] if found.challenge else [found.method]
        return _study(found.tables(), [*findings, *narrowing(crossings), *adequacy_findings(found.adequacy)])

    @type_checked
    def settlement(
        self,
        first_day: Day,
        last_day: Day,
        *,
        daily: bool = False,
        provider: str | None = None,
        reserve: str | None = None,
    ) -> pd.DataFrame:
        from mbca.publication.providers import settlement

        found = settlement(
            self._workspace, day_given(first_day), day_given(last_day), daily, provider, reserve_given(reserve)
        )
        pass_on(found.warnings)
        return frame_of(found.table)

    @type_checked
    def explain(
        self,
        day: Day,
        *,
        bid: str | None = None,
        provider: str | None = None,
        reserve: str = "afrr",
        revision: int | None = None,
        clear: bool = True,
    ) -> pd.DataFrame:
        """A row for each bid and MTU. With `clear`, one `bid` also gets the price at which it would have won."""
        from mbca.publication import providers

        auction = auction_given(day, reserve)
        if bid is not None:
            found = [providers.explain_bid(self._workspace, auction, bid, provider, revision, reclear=clear)]
        elif provider is not None:
            found = providers.explain_provider(self._workspace, auction, provider, revision)
        else:
            raise refuse("no bid is named", "Give bid, provider or both.", "bid")
        pass_on(found[0].notices)
        table = joined(providers.explanation_table(each).assign(bid_id=each.bid.bid_id) for each in found)
        return frame_of(table[["bid_id", *table.columns.drop("bid_id")]])

    @type_checked
    def whatif(
        self,
        day: Day,
        *,
        bids: pd.DataFrame | None = None,
        demand: pd.DataFrame | None = None,
        values: pd.DataFrame | None = None,
        capacity: pd.DataFrame | None = None,
        limits: pd.DataFrame | None = None,
        border_limits: pd.DataFrame | None = None,
        without_bids: Sequence[str] = (),
        without_providers: Sequence[str] = (),
        settings: Mapping[str, Any] | None = None,
        reserve: str | None = None,
        revision: int | None = None,
        gap: float | None = None,
    ) -> Study:
        from mbca.studies.whatif import FILE_KINDS, Changes, what_if

        only = reserve_given(reserve)
        context = ReadContext(self._workspace.settings.market, Hints(reserve=only))
        frames = zip(FILE_KINDS, [bids, demand, values, capacity, limits, border_limits], strict=True)
        tables = [
            read_table(kind, sheet_of(kind, frame, context), context) for kind, frame in frames if frame is not None
        ]
        changes = Changes(tables, without_bids, without_providers, settings or {})
        found = what_if(self._with_solver(gap, workers=None), day_given(day), revision, changes, only)
        pass_on([*context.notes, *found.warnings])
        return _study(found.tables, [found.finding])

    @type_checked
    def backtest(
        self,
        first_day: Day,
        last_day: Day,
        *,
        variants: Sequence[str | Mapping[str, Any]] = (),
        bids: Day = "stored",
        every: int = 1,
        relaxed: bool = False,
        reserve: str | None = None,
        border: str | None = None,
        gap: float | None = None,
        workers: int | None = None,
        study: FilePath | None = None,
    ) -> Study:
        from mbca.monitoring.borders import chosen_crossings
        from mbca.studies import backtest
        from mbca.studies.variants import variants_of

        if every < 1:
            raise refuse("it must be at least 1", "1 clears every day.", "every")
        workspace = self._with_solver(gap, workers)
        plan = backtest.Plan(
            day_given(first_day),
            day_given(last_day),
            variants_of(workspace.settings, (), (), variants),
            bids=bids if bids in (backtest.STORED, backtest.NO_BIDS) else day_given(bids),
            every=every,
            study=None if study is None else Path(study),
            relaxed=relaxed,
            in_threads=True,
            only=reserve_given(reserve),
            crossings=chosen_crossings(border, workspace.settings.market),
        )
        found = backtest.backtest(workspace, plan)
        pass_on(found.warnings)
        return _study(found.tables, [*found.about, *found.adequacy_findings, *found.findings])
