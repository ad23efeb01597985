"""Case folders and result folders."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from numpy.typing import NDArray

from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.outputs import is_own, write_outputs
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.formats.own.tables import DIRECTIONS
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet, read_table
from mbca.formats.source import load
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_period
from mbca.formats.tabular.to_text import csv_text
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.errors import refuse, suggestion
from mbca.market.reserves import marked
from mbca.market.result import RESULT_LAYOUTS, Result, StatedResult
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND, DOMAIN, VALUES, Layout

_ENDINGS = (".csv", ".csv.gz", ".json", ".json.gz", ".xlsx")
_SUMMARY = "summary.json"
_FAILURE = "failure.txt"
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
    _refuse_unknown_tables(folder, paths)
    return {name: read_table(name, load(path), context).table for name, path in paths.items() if path}


def _refuse_unknown_tables(folder: Path, paths: dict[str, Path | None]) -> None:
    """It may be one of the case's under a wrong name. JSON is often something else, unless its name is close."""
    for path in sorted(set(folder.iterdir()) - set(paths.values())):
        name = path.name.lower()
        stem, _, _ = name.partition(".")
        meant = suggestion(stem, list(paths))
        is_table = name.endswith(_ENDINGS) and (meant or ".json" not in name) and not name.startswith((".", "~"))
        if is_table and not is_own(path):
            remedy = f"{meant}A case's tables are {', '.join(paths)}. Rename this one, or move it away."
            raise refuse("this table would not be read", remedy, str(path))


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
    return sheet.table({**series, **read_period(sheet, list(series.values())), **columns}, {}, mention_rest=False)


def _key_column(sheet: Sheet, name: str) -> NDArray[Any]:
    if name == "direction":
        return sheet.choice(name, DIRECTIONS)
    if name == "bid_id":
        return sheet.names(name)
    return sheet.zones(name)


def result_paths(folder: Path) -> list[Path]:
    return [*(folder / f"{layout.name}.csv" for layout in RESULT_LAYOUTS), folder / _SUMMARY]


def _result_files(folder: Path, result: Result, about: dict[str, Any], verbatim: list[str]) -> dict[Path, bytes]:
    files = {folder / f"{name}.csv": csv_text(table, verbatim).encode() for name, table in result.tables.items()}
    summary = json.dumps(result.summary.public() | about, indent=2, allow_nan=False)
    return files | {folder / _SUMMARY: f"{summary}\n".encode()}


def write_results(by_folder: dict[Path, Result], about: dict[str, Any]) -> None:
    """Bid ids are spelled as in the user's own case folder, so that scripts can join the two."""
    files: dict[Path, bytes] = {}
    for folder, result in by_folder.items():
        files |= _result_files(folder, result, about, verbatim=["bid_id"])
    write_outputs(files)


def case_files(folder: Path, tables: dict[str, pd.DataFrame], settings: dict[str, Any]) -> dict[Path, bytes]:
    files = {folder / CONFIG_NAME: tomli_w.dumps(settings).encode()}
    for layout in CASE_LAYOUTS:
        table = tables[layout.name]
        if len(table) or layout in _NEEDED_IN_A_CASE:
            text = csv_text(in_jao_layout(table) if layout is DOMAIN else table)
            files[folder / f"{layout.name}.csv"] = text.encode()
    return files


def write_folders(
    folder: Path,
    reserve: Reserve,
    case: Case,
    settings: dict[str, Any],
    result: Result,
    about: dict[str, Any],
    failure: str | None,
) -> None:
    """An auction's input as `case`, and its result as `result`. `about` adds keys to the summary."""
    files = case_files(folder / "case", marked(reserve, case.tables), settings)
    files |= _result_files(folder / "result", result, about, verbatim=[])
    if failure:
        files[folder / _FAILURE] = failure.encode()
    # Any other table would join this case unasked.
    others = [folder / "case" / f"{layout.name}{ending}" for layout in CASE_LAYOUTS for ending in _ENDINGS]
    write_outputs(files, outdated=[*others, folder / _FAILURE])
