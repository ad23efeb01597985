"""Clear and verify case folders, with no database."""

from dataclasses import replace
from pathlib import Path

from mbca.auction.clearing import clear
from mbca.auction.verification import Fault, find_faults
from mbca.formats.own.folders import read_case_tables, read_result, write_result
from mbca.formats.read_context import Hints, ReadContext
from mbca.market.assembly import assemble_case
from mbca.market.case import Case
from mbca.market.notices import Remark
from mbca.market.result import Result
from mbca.market.topology import arrow
from mbca.operations.workspace import Progress, effort, silent
from mbca.settings import Settings


def read_case(folder: Path, settings: Settings, hints: Hints | None = None) -> Case:
    context = ReadContext(settings.market, hints or Hints())
    case = assemble_case(read_case_tables(folder, context), settings.market, settings.auction)
    kept_closed = set(settings.market.crossings) - set(settings.market.open_crossings)
    if opened := sorted(kept_closed & set(zip(case.values["from_zone"], case.values["to_zone"], strict=True))):
        names = ", ".join(map(arrow, opened))
        context.note(str(folder), f"its values open {names}, which the daily run keeps closed (market.open_borders).")
    return replace(case, notices=(*case.notices, *map(Remark, context.notes)))


def clear_folder(folder: Path, out: Path, settings: Settings, hints: Hints, progress: Progress = silent) -> Result:
    progress(f"Reading {folder}")
    result = clear(read_case(folder, settings, hints), effort(settings.solver, progress))
    write_result(out, result, ids_verbatim=True)
    return result


def verify_folder(case: Path, result: Path, settings: Settings, hints: Hints) -> list[Fault]:
    return find_faults(read_case(case, settings, hints), read_result(result, ReadContext(settings.market, hints)))
