"""All that an import brought is kept, so that no replacement destroys anything and any import can be undone."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import pandas as pd

from mbca.market.tables import DOMAIN, IMPORTED_LAYOUTS, Layout, joined_domains
from mbca.operations.intake.batch import Batch, Scope, data_set_layout
from mbca.store import earlier_releases, imports, inputs, packing
from mbca.store.database import Store
from mbca.store.imports import ImportPart


def keep(store: Store, batch: Batch, import_id: int) -> None:
    name = batch.layout.name
    if batch.layout is DOMAIN:
        _keep_domain(store, batch.table, import_id)
        return
    sha256 = packing.put(store, batch.table.drop(columns="file")) if len(batch.table) else None
    scope = batch.scope.stored() if batch.scope else None
    imports.add_part(store, ImportPart(import_id, name, batch.start, batch.end, sha256, None, scope, batch.reserve))


def _keep_domain(store: Store, domain: pd.DataFrame, import_id: int) -> None:
    """MTU by MTU, as the domain itself is stored, so that the two share their packed tables."""
    first_rows = domain.groupby("start")["row"].first()
    for mtu in inputs.domain_parts(domain):
        start = int(mtu["start"].iloc[0])
        part = ImportPart(
            import_id, DOMAIN.name, start, mtu["end"].max(), packing.put(store, mtu), first_rows[start], None
        )
        imports.add_part(store, part)


def kept_batches(store: Store, parts: list[ImportPart]) -> Iterator[tuple[int, Batch]]:
    """Each import's id, and each of its batches again. The parts are all of one table."""
    for (import_id, _, reserve), grouped in groupby(parts, key=lambda part: (part.import_id, part.scope, part.reserve)):
        own = list(grouped)
        layout = layout_named(own[0].name)
        file = imports.of_id(store, import_id).file
        table = joined_domains(_table_of(store, layout, part) for part in own).assign(file=file)
        scope = Scope.from_stored(own[0].scope) if own[0].scope else None
        yield import_id, Batch(file, "", layout, table, scope, reserve=reserve)


def _table_of(store: Store, layout: Layout, part: ImportPart) -> pd.DataFrame:
    if part.sha256 is None:
        return replace(layout, types=inputs.types_of(layout, part.reserve)).table(origin=True)
    table = earlier_releases.with_later_columns(layout, packing.get(store, part.sha256))
    return table if part.row is None else table.assign(row=part.row)


def layout_named(name: str) -> Layout:
    return next((layout for layout in IMPORTED_LAYOUTS if layout.name == name), data_set_layout(name))
