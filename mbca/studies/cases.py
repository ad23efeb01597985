"""Clear, verify and export case folders, with no database."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mbca.auction.clearing import clear
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort
from mbca.auction.verification import Fault, find_faults
from mbca.auction.whole_model import WholeModel, whole_model
from mbca.formats.outputs import check_may_replace, write_output
from mbca.formats.own.folders import read_case_tables, read_result, result_paths, write_result
from mbca.formats.read_context import Hints, ReadContext
from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.case import Case
from mbca.market.errors import refuse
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


def clear_folder(
    folder: Path, out: Path, settings: Settings, hints: Hints, progress: Progress = silent, engine: str | None = None
) -> Result:
    check_may_replace(result_paths(out))
    progress(f"Reading {folder}")
    case = with_capacity_checked(read_case(folder, settings, hints))
    if engine is None:
        result = clear(case, effort(settings.solver, progress))
    else:
        result = _second_opinion(case, effort(settings.solver, progress), engine)
    write_result(out, result)
    return result


def _second_opinion(case: Case, search: Effort, engine_name: str) -> Result:
    from mbca.engines import Engine

    engine = Engine(engine_name)
    result = clear(case, search, engine.solve)
    remark = Remark(f"Solved by {engine.name}. The lower bound rests on its word that it reached the gap.")
    return replace(result, summary=result.summary.with_notices_first(remark))


def export_model(folder: Path, out: Path, settings: Settings, hints: Hints, progress: Progress = silent) -> WholeModel:
    from mbca import engines

    suffix = out.suffix.lower()
    if suffix not in engines.FILE_SUFFIXES:
        raise refuse("the name must end in .mps or .lp", "Change --out.", str(out))
    progress(f"Reading {folder}")
    model = whole_model(
        auction_of(with_capacity_checked(read_case(folder, settings, hints))), effort(settings.solver, progress)
    )
    progress(f"Writing {out}")
    write_output(out, [engines.model_file(model.program, model.column_labels, model.row_labels, suffix)])
    return model


class Verified(NamedTuple):
    faults: list[Fault]
    names_price_rule: bool


def verify_folder(case: Path, result: Path, settings: Settings, hints: Hints) -> Verified:
    posed = read_case(case, settings, hints)
    stated = read_result(result, ReadContext(settings.market, hints))
    return Verified(find_faults(posed, stated), "pricing" in stated.summary)
