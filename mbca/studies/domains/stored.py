"""The domain of a stored day: the one that its run used, or else the imported one."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.market.auction_key import Reserve
from mbca.market.days import day_end, day_start
from mbca.market.tables import DOMAIN
from mbca.market.topology import Topology
from mbca.operations.records.published import reservations_of
from mbca.store import inputs, runs
from mbca.store.database import Store
from mbca.store.runs import Run


class AnalysedDomain(NamedTuple):
    analysis: Analysis
    reservations: pd.DataFrame | None  # None unless a run used the domain
    state: str  # names the run or import, so that an analysis of an earlier one is known to be stale
    revisions: str = ""  # of the results whose reservations it has, as `r2` or `r2-mfrr-r1`

    @property
    def to_show(self) -> Analysis:
        return self.analysis if self.reservations is None else self.analysis.keeping_unexplained(self.reservations)

    def name_of(self, analysis: str) -> str:
        """What an analysis is stored under. Each revision keeps its own."""
        return f"{analysis}-{self.revisions}" if self.revisions else analysis


def stored_domain(
    store: Store, day: date, run: Run | None, topology: Topology, together: Mapping[Reserve, Run] | None = None
) -> AnalysedDomain:
    """The domain that the run used, or else the imported one.

    `together` has the results whose reservations count. By default, a run that holds comes with the day's other one.
    """
    if run:
        domain = runs.input_table(store, run, DOMAIN.name)
        if len(domain):
            holding = runs.current_of_day(store, day)
            usual = holding if run in holding.values() else {run.reserve: run}
            shown = dict(sorted((together or usual).items()))
            settings = run.settings
            analysis = Analysis(domain, settings.market).keeping(settings.auction.kept_aac_share)
            state = f"run {' and '.join(str(each.id) for each in shown.values())}"
            labels = [f"{each.auction.label}-r{each.revision}".removeprefix(f"{day}-") for each in shown.values()]
            return AnalysedDomain(analysis, reservations_of(store, shown), state, "-".join(labels))
    domain = inputs.load(store, DOMAIN, day_start(day), day_end(day))
    return AnalysedDomain(Analysis(domain, topology), None, f"import {inputs.domain_version(store, day)}")


def leading_run(store: Store, day: date) -> Run | None:
    """aFRR's, if that holds."""
    return next(iter(runs.current_runs(store, day, day)), None)
