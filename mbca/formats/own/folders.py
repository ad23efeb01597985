"""Case folders and result folders."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from numpy.typing import NDArray

from mbca.formats.files import write_text
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.formats.own.tables import DIRECTIONS
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.to_text import csv_text
from mbca.market.errors import refuse, suggestion
from mbca.market.result import RESULT_LAYOUTS, Result, StatedResult
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND, DOMAIN, VALUES, Layout

_ENDINGS = (".csv", ".csv.gz", ".json", ".json.gz", ".xlsx")
_SUMMARY = "summary.json"
_NEEDED_IN_A_CASE = (BIDS, DEMAND, VALUES)
# Another program's result may have only these; mbca's own adds more.
_RESULT_FIGURES = {
    "accepted": ["accepted_mw"],
    "exchanges": ["exchange_mw"],
    "reservations": ["reserved_mw", "raised_mw", "value_eur_per_mwh"],
    "prices": ["price_eur_per_mw_h", "demand_mw", "procured_mw", "shortfall_mw"],
}
_CHECKED_IF_PRESENT = ("congestion_income_eur", "czc_price_eur_per_mw_h", "net_import_mw", "limited", "short")


def _find(folder: Path, name: str, *, needed: bool) -> Path | None:
    """The file of a table, in whichever format."""
    if not folder.is_dir():
        raise refuse("there is no such folder", "Check the path.", str(folder))
    file_names = [name + ending for ending in _ENDINGS]
    found = sorted(path for path in folder.iterdir() if path.name.lower() in file_names)
    if len(found) > 1:
        raise refuse(f"both {found[0].name} and {found[1].name} are here", "Remove one.", str(folder))
    if needed and not found:
        raise refuse(f"{name}.csv is missing", "See docs/formats.md for what the folder holds.", str(folder))
    return found[0] if found else None


def read_case_tables(folder: Path, context: ReadContext) -> dict[str, pd.DataFrame]:
    paths = {layout.name: _find(folder, layout.name, needed=layout in _NEEDED_IN_A_CASE) for layout in CASE_LAYOUTS}
    _note_unread_files(folder, paths, context)
    return {name: read_table(name, load(path), context).table for name, path in paths.items() if path}


def _note_unread_files(folder: Path, paths: dict[str, Path | None], context: ReadContext) -> None:
    """Point out files that may be tables under a wrong name. JSON is often something else, unless its name is close."""
    for path in sorted(set(folder.iterdir()) - set(paths.values())):
        name = path.name.lower()
        stem, _, _ = name.partition(".")
        meant = suggestion(stem, list(paths))
        if name.endswith(_ENDINGS) and (meant or ".json" not in name):
            context.note(str(path), f"this file is not read. {meant}A case's tables are {', '.join(paths)}.")


def read_result(folder: Path, context: ReadContext) -> StatedResult:
    """Read a result folder, which another program may have written."""
    tables = {layout.name: layout.table() for layout in RESULT_LAYOUTS}
    for layout in RESULT_LAYOUTS:
        if layout.name in _RESULT_FIGURES and (path := _find(folder, layout.name, needed=True)):
            tables[layout.name] = result_table(layout, open_sheet(load(path), context))
    summary = load(folder / _SUMMARY).json()
    if not isinstance(summary, dict):
        raise refuse("the summary is not a JSON object", "See docs/formats.md.", str(folder / _SUMMARY))
    return StatedResult(summary=summary, **tables)


def result_table(layout: Layout, sheet: Sheet, figures: list[str] | None = None) -> pd.DataFrame:
    """Read one table of a result. The figures are taken as they stand: judging them is the verifier's job."""
    if layout.name not in _RESULT_FIGURES:
        return layout.table()
    figures = figures or _RESULT_FIGURES[layout.name]
    sheet.require([*layout.keys, "start", "end", *figures], f"a result's table {layout.name}")
    series = {name: _key_column(sheet, name) for name in layout.keys}
    columns: dict[str, Any] = {name: sheet.numbers(name) for name in figures}
    for name in _CHECKED_IF_PRESENT:
        if name in layout.types and sheet.has(name):
            columns[name] = sheet.flags(name, False) if layout.types[name] == "bool" else sheet.numbers(name)
    if sheet.has("set_by"):
        columns["set_by"] = sheet.text("set_by", "")
    return sheet.table({**series, **sheet.period(list(series.values())), **columns}, {}, mention_rest=False)


def _key_column(sheet: Sheet, name: str) -> NDArray[Any]:
    if name == "direction":
        return sheet.choice(name, DIRECTIONS)
    if name == "bid_id":
        return sheet.text(name)
    return sheet.zones(name)


def write_case(folder: Path, tables: dict[str, pd.DataFrame], settings: dict[str, Any]) -> None:
    for layout in CASE_LAYOUTS:
        # A table left by an earlier export would join this case unasked.
        for ending in _ENDINGS:
            (folder / f"{layout.name}{ending}").unlink(missing_ok=True)
        table = tables[layout.name]
        if len(table) or layout in _NEEDED_IN_A_CASE:
            if layout is DOMAIN:
                table = in_jao_layout(table)
            write_text(folder / f"{layout.name}.csv", csv_text(table))
    write_text(folder / CONFIG_NAME, tomli_w.dumps(settings))


def write_result(
    folder: Path, result: Result, *, about: dict[str, Any] | None = None, ids_verbatim: bool = False
) -> None:
    """Write a result folder. `about` adds keys to the summary.

    With `ids_verbatim`, bid ids are spelled as in the user's own case folder, so that scripts can join the two.
    """
    verbatim = ["bid_id"] if ids_verbatim else []
    for name, table in result.tables.items():
        write_text(folder / f"{name}.csv", csv_text(table, verbatim))
    summary = result.summary.public() | (about or {})
    write_text(folder / _SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")
