"""Clear and verify case folders, with no database."""

from dataclasses import replace
from pathlib import Path

from mbca.auction.clearing import clear
from mbca.auction.verification import Fault, find_faults
from mbca.formats.folders import read_case_tables, read_result, write_result
from mbca.formats.reading import Hints, Reading
from mbca.market.assembly import assemble_case
from mbca.market.case import Case
from mbca.market.result import Result
from mbca.market.settings import Settings
from mbca.market.topology import arrow
from mbca.service.workspace import Progress, effort, silent


def read_case(folder: Path, settings: Settings, hints: Hints | None = None) -> Case:
    reading = Reading(settings.market, hints or Hints())
    case = assemble_case(read_case_tables(folder, reading), settings.market, settings.auction)
    kept_closed = set(settings.market.directions) - set(settings.market.open_directions)
    if opened := sorted(kept_closed & set(zip(case.values["from_zone"], case.values["to_zone"], strict=True))):
        names = ", ".join(map(arrow, opened))
        reading.note(str(folder), f"its values open {names}, which the daily run keeps closed (market.open_borders).")
    return replace(case, warnings=(*case.warnings, *reading.notes))


def clear_folder(folder: Path, out: Path, settings: Settings, hints: Hints, progress: Progress = silent) -> Result:
    progress(f"Reading {folder}")
    result = clear(read_case(folder, settings, hints), effort(settings.solver, progress))
    write_result(out, result, ids_verbatim=True)
    return result


def verify_folder(case: Path, result: Path, settings: Settings, hints: Hints) -> list[Fault]:
    return find_faults(read_case(case, settings, hints), read_result(result, Reading(settings.market, hints)))
