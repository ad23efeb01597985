"""The analyses that the site shows. They are worked out beforehand, since a page solves nothing."""

from datetime import date

import pandas as pd

from mbca.operations.workspace import Workspace
from mbca.store import data_sets, imports, packing
from mbca.store.database import Store
from mbca.studies.domains.stored import AnalysedDomain, leading_run, stored_domain

RANGES = "mbca-net-position-ranges"
MAX_FLOWS = "mbca-max-flows"


def publish_analyses(workspace: Workspace, day: date) -> bool:
    """Work out and store what the site's domain pages show. False without a domain."""
    with workspace.open() as store:
        stored = stored_domain(store, day, leading_run(store, day), workspace.settings.market)
        if stored.analysis.domain.empty:
            return False
        if stored_analysis(store, RANGES, day, stored) is not None:
            return True
        workspace.progress(f"Analysing the domain of {day}")
        tables = _analyses(stored)
        with store.writing():
            for name, table in tables.items():
                digest = packing.digest(table)
                import_id = imports.record(
                    store, kind=name, file=stored.state, sha256=digest, at=workspace.now(), actor=workspace.actor.name
                )
                data_sets.put(store, stored.name_of(name), day, table.assign(state=stored.state), import_id)
    return True


def _analyses(stored: AnalysedDomain) -> dict[str, pd.DataFrame]:
    if stored.reservations is None:
        day_ahead = stored.analysis
        ranges = stored.analysis.extremes()
    else:
        day_ahead = stored.to_show.after(stored.reservations)
        ranges = stored.to_show.extremes_around(stored.reservations)
    max_flows = day_ahead.exchanges().merge(day_ahead.borders().drop(columns="status"), how="left")
    return {RANGES: ranges, MAX_FLOWS: max_flows}


def stored_analysis(store: Store, name: str, day: date, domain: AnalysedDomain) -> pd.DataFrame | None:
    """A published analysis, or None unless it is of this domain."""
    table = data_sets.load(store, domain.name_of(name), day)
    if table is None or (table["state"] != domain.state).any():
        return None
    return table.drop(columns="state")
