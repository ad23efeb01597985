"""How a file would be read. It needs no database, and stores nothing."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mbca.forecast.suspect_prices import suspicions
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.source import load
from mbca.market.days import NO_END, local_time
from mbca.market.reserves import with_reserves
from mbca.market.tables import ORIGIN, PRICES
from mbca.operations.intake.batch import Batch
from mbca.operations.intake.reading import read_file
from mbca.operations.workspace import Workspace


@dataclass(frozen=True, eq=False)
class CheckedFile:
    facts: dict[str, str]
    table: pd.DataFrame
    notes: list[str]


def check_file(workspace: Workspace, kind: str, path: Path, hints: Hints) -> CheckedFile:
    """What depends on stored data, such as a conflict with it, is not checked."""
    settings = workspace.settings
    context = ReadContext(settings.market, hints)
    read = read_file(settings, load(path), kind, context)
    if read.error:
        raise read.error
    batch = read.batches[0]
    own = [each for each in read.batches if each.layout is batch.layout]
    table = with_reserves({each.reserve: each.table for each in own})
    start = min(each.start for each in own)
    end = max(each.end for each in own)
    notes = context.notes
    if batch.layout is PRICES:
        suspect = suspicions(table, settings.market.zones, workspace.now(), settings.prices)
        notes = notes + [f"Suspect: {each}." for each in suspect[:3]]
    reading = context.reading
    facts = {
        "File": batch.name,
        "Kind": batch.layout.name.replace("_", " "),
        "Layout": "a CIM document" if read.is_document else "; ".join(sorted(reading.layouts)) or "columns by name",
        "Zones": ", ".join(_zones(table)) or "none",
        "Period": f"{local_time(start)} until {'further notice' if end == NO_END else local_time(end)}",
        "Time zone": "; ".join(sorted(reading.time_zones)) or "each time states its own",
        "Unit": _unit(batch, reading.units),
        "Rows": f"{len(table):,}",
    }
    if batch.is_of_one_reserve:
        facts["Reserve"] = " and ".join(each.reserve.spelled for each in own)
    return CheckedFile(facts, table.drop(columns=list(ORIGIN), errors="ignore"), notes)


def _zones(table: pd.DataFrame) -> list[str]:
    named = {zone for column in ("zone", "zones", "from_zone", "to_zone") if column in table for zone in table[column]}
    return sorted(named | {str(column).removeprefix("ptdf_") for column in table if str(column).startswith("ptdf_")})


def _unit(batch: Batch, found: set[str]) -> str:
    if batch.layout is PRICES:
        return f"EUR/MWh; in the file: {'; '.join(sorted(found))}"
    return "MW, and EUR/MW/h for prices" if "price_eur_per_mw_h" in batch.table else "MW"
