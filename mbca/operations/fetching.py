"""Fetch prices and capacity from the outside services into the store."""

import os
from collections.abc import Sequence
from datetime import date

import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS, read_data_set
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import CAPACITY, read_table
from mbca.market.days import day_end, day_range, day_start, iso, listed
from mbca.market.errors import refuse
from mbca.market.intervals import uncovered
from mbca.market.tables import NTC, PRICES, joined_domains
from mbca.operations.importing import Batch, Imported, checked_batch, data_set_layout, store_batches
from mbca.operations.workspace import Workspace
from mbca.sources import entsoe, jao
from mbca.sources.http import Client

_JAO_NAMES = {CAPACITY: "finalComputation", NTC.name: "maxBorderFlow", **DATA_SETS}
_ONLY_WHEN_IT_HAPPENS = ("validation-reductions", "backups")


def entsoe_token(workspace: Workspace) -> str:
    return os.environ.get(workspace.settings.sources.entsoe_token_variable, "").strip()


def _stored(workspace: Workspace, batches: Sequence[Batch], context: ReadContext, replacing: bool) -> Imported:
    with workspace.open(create=True) as store:
        imported = store_batches(workspace, store, batches, replacing=replacing)
    return Imported(imported.files, [*context.notes, *imported.notes])


def fetch_prices(
    workspace: Workspace, first: date, last: date, zones: Sequence[str] = (), *, replacing: bool = False
) -> tuple[Imported, list[str]]:
    """Stores what is published, and returns it with a sentence for each zone that lacks some days."""
    settings, token, days = workspace.settings, entsoe_token(workspace), day_range(first, last)
    if not token:
        raise refuse(
            "there is no ENTSO-E token", f"Put it in the environment variable {settings.sources.entsoe_token_variable}."
        )
    context, batches, lacking = ReadContext(settings.market), [], dict[str, list[str]]()
    with Client("ENTSO-E", settings.sources, [token]) as client:
        for zone in zones or settings.market.zones:
            workspace.progress(f"Fetching the prices of {zone}")
            table = entsoe.fetch_prices(client, settings.sources.entsoe_url, token, zone, first, last, context)
            batches += [checked_batch(workspace, f"ENTSO-E {zone}", PRICES, table)] if len(table) else []
            holes = uncovered(table, day_start(first), day_end(last))
            if short := [day for day in days if any(a < day_end(day) and b > day_start(day) for a, b in holes)]:
                lacking.setdefault(listed(short), []).append(zone)
    missing = [f"ENTSO-E has no complete prices for {', '.join(names)} on {when}." for when, names in lacking.items()]
    return _stored(workspace, batches, context, replacing), missing


def fetch_jao(
    workspace: Workspace, first: date, last: date, kind: str = CAPACITY, *, replacing: bool = False
) -> tuple[Imported, list[str]]:
    """Stores day by day, since one day's domain is large. Returns a sentence for each day that is incomplete."""
    settings, done, missing, data_set = workspace.settings, [], [], _JAO_NAMES[kind]
    token = os.environ.get(settings.sources.jao_token_variable, "").strip()
    with Client("JAO", settings.sources, [token]) as client:
        for day in day_range(first, last):
            workspace.progress(f"Fetching {data_set} for {day}")
            context = ReadContext(settings.market)
            sheets = jao.fetch_day(client, settings.sources.jao_url, token, data_set, day, context)
            parts = [
                (data_set_layout(kind), read_data_set(kind, sheet))
                if kind in DATA_SETS
                else read_table(kind, sheet, context)
                for sheet in sheets
            ]
            batches = (
                [checked_batch(workspace, f"JAO {data_set} {day}", parts[0][0], joined_domains(t for _, t in parts))]
                if parts
                else []
            )
            done.append(_stored(workspace, batches, context, replacing))
            if kind in _ONLY_WHEN_IT_HAPPENS:
                done[-1].notes.extend([f"JAO lists no {kind} for {day}."] * (not batches))
            elif not batches:
                missing.append(f"JAO has not published {data_set} for {day}.")
            elif holes := uncovered(batches[0].table, day_start(day), day_end(day)):
                missing.append(f"JAO's {data_set} for {day} has nothing from {iso(holes[0][0])} to {iso(holes[0][1])}.")
    files = [part.files for part in done if len(part.files)] or [done[0].files]
    return Imported(pd.concat(files), [note for part in done for note in part.notes]), missing
