"""Case folders and result folders."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from mbca.formats.jao.replies import TIME
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.formats.own.tables import DIRECTIONS
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.to_text import csv_text
from mbca.market.errors import refuse, suggestion
from mbca.market.intervals import implied_ends
from mbca.market.result import RESULT_LAYOUTS, Result, StatedResult
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND, DOMAIN, VALUES, Layout

_ENDINGS = (".csv", ".csv.gz", ".json", ".json.gz", ".xlsx")
_SUMMARY = "summary.json"
# Another program's result may have only these; mbca's own adds more.
_RESULT_FIGURES = {
    "accepted": ["accepted_mw"],
    "exchanges": ["exchange_mw"],
    "reservations": ["reserved_mw", "raised_mw", "value_eur_per_mwh"],
    "prices": ["price_eur_per_mw_h", "demand_mw", "procured_mw", "shortfall_mw"],
}
_CHECKED_IF_PRESENT = ("congestion_income_eur", "czc_price_eur_per_mw_h", "net_import_mw", "limited", "short")


def _find(folder: Path, name: str, *, needed: bool) -> Path | None:
    if not folder.is_dir():
        raise refuse("there is no such folder", "Check the path.", str(folder))
    found = sorted(path for path in folder.iterdir() if path.name.lower() in [name + ending for ending in _ENDINGS])
    if len(found) > 1:
        raise refuse(f"both {found[0].name} and {found[1].name} are here", "Remove one.", str(folder))
    if needed and not found:
        raise refuse(f"{name}.csv is missing", "See docs/formats.md for what the folder holds.", str(folder))
    return found[0] if found else None


def read_case_tables(folder: Path, context: ReadContext) -> dict[str, pd.DataFrame]:
    paths = {
        layout.name: _find(folder, layout.name, needed=layout in (BIDS, DEMAND, VALUES)) for layout in CASE_LAYOUTS
    }
    for path in sorted(set(folder.iterdir()) - set(paths.values())):
        name = path.name.lower()
        meant = suggestion(name.partition(".")[0], list(paths))
        if name.endswith(_ENDINGS) and (meant or ".json" not in name):
            context.note(str(path), f"this file is not read. {meant}A case's tables are {', '.join(paths)}.")
    return {name: read_table(name, load(path), context)[1] for name, path in paths.items() if path}


def read_result(folder: Path, context: ReadContext) -> StatedResult:
    tables = {layout.name: layout.table() for layout in RESULT_LAYOUTS}
    for layout in RESULT_LAYOUTS:
        if layout.name in _RESULT_FIGURES and (path := _find(folder, layout.name, needed=True)):
            tables[layout.name] = result_table(layout, open_sheet(load(path), context))
    summary = load(folder / _SUMMARY).json()
    if not isinstance(summary, dict):
        raise refuse("the summary is not a JSON object", "See docs/formats.md.", str(folder / _SUMMARY))
    return StatedResult(summary=summary, **tables)


def result_table(layout: Layout, sheet: Sheet, figures: list[str] | None = None) -> pd.DataFrame:
    """The figures are read as they stand: judging them is the verifier's job."""
    if layout.name not in _RESULT_FIGURES:
        return layout.table()
    figures = figures or _RESULT_FIGURES[layout.name]
    sheet.require([*layout.keys, "start", "end", *figures], f"a result's table {layout.name}")
    series = {
        name: sheet.choice(name, DIRECTIONS)
        if name == "direction"
        else sheet.text(name)
        if name == "bid_id"
        else sheet.zones(name)
        for name in layout.keys
    }
    columns: dict[str, Any] = {name: sheet.numbers(name) for name in figures}
    for name in _CHECKED_IF_PRESENT:
        if name in layout.types and sheet.has(name):
            columns[name] = sheet.flags(name, False) if layout.types[name] == "bool" else sheet.numbers(name)
    if sheet.has("set_by"):
        columns["set_by"] = sheet.text("set_by", "")
    return sheet.table({**series, **sheet.period(list(series.values())), **columns}, {}, mention_rest=False)


def in_jao_layout(domain: pd.DataFrame) -> pd.DataFrame:
    """`end` is kept only where the times alone would give the rows another length."""
    implied = (implied_ends(domain["start"].to_numpy()) == domain["end"]).all()
    return domain.drop(columns=["end"] if implied else []).rename(columns={"start": TIME})


def write_text(path: Path, text: str) -> None:
    """Whoever reads the file sees all of the old or all of the new."""
    write_bytes(path, text.encode())


def write_bytes(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_case(folder: Path, tables: dict[str, pd.DataFrame], settings: dict[str, Any]) -> None:
    for layout in CASE_LAYOUTS:
        # A table left by an earlier export would join this case unasked.
        for ending in _ENDINGS:
            (folder / f"{layout.name}{ending}").unlink(missing_ok=True)
        table = tables[layout.name]
        if len(table) or layout in (BIDS, DEMAND, VALUES):
            write_text(folder / f"{layout.name}.csv", csv_text(in_jao_layout(table) if layout is DOMAIN else table))
    write_text(folder / CONFIG_NAME, tomli_w.dumps(settings))


def write_result(
    folder: Path, result: Result, *, about: dict[str, Any] | None = None, ids_verbatim: bool = False
) -> None:
    """`about` adds keys to the summary.

    With `ids_verbatim`, bid ids are spelled as in the user's own case folder, so that scripts can join the two.
    """
    for name, table in result.tables.items():
        write_text(folder / f"{name}.csv", csv_text(table, ["bid_id"] if ids_verbatim else []))
    write_text(folder / _SUMMARY, json.dumps(result.summary.public() | (about or {}), indent=2, allow_nan=False) + "\n")
