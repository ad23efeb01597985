"""Clear, verify and export case folders, with no database."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mbca.auction.clearing import clear
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort
from mbca.auction.sequence import Cases, cases_of, clear_in_turn, faults_in_turn, in_order
from mbca.auction.verification import Fault
from mbca.auction.whole_model import WholeModel, whole_model
from mbca.formats.outputs import check_may_replace, write_output
from mbca.formats.own.folders import read_case_tables, read_result, result_paths, write_results
from mbca.formats.read_context import Hints, ReadContext
from mbca.market.assembly import with_capacity_checked
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.errors import refuse
from mbca.market.notices import Remark
from mbca.market.reserves import case_after
from mbca.market.result import Result
from mbca.market.topology import arrow
from mbca.operations.workspace import Progress, effort, silent
from mbca.settings import Settings

_ORDER = "cleared_first"  # a key of both summaries, which says whose result limits the other's


def read_cases(folder: Path, settings: Settings, context: ReadContext) -> Cases:
    tables = read_case_tables(folder, context)
    kept_closed = set(settings.market.crossings) - set(settings.market.open_crossings)
    values = tables["values"]
    if opened := sorted(kept_closed & set(zip(values["from_zone"], values["to_zone"], strict=True))):
        names = ", ".join(map(arrow, opened))
        context.note(str(folder), f"its values open {names}, which the daily run keeps closed (market.open_borders).")
    return cases_of(tables, settings.market, settings.auction, context.notes)


def _cases_to_clear(folder: Path, settings: Settings, hints: Hints, first: Reserve | None) -> Cases:
    cases = in_order(read_cases(folder, settings, ReadContext(settings.market, hints)), first)
    return {reserve: with_capacity_checked(case) for reserve, case in cases.items()}


def result_folders(out: Path, reserves: Collection[Reserve]) -> dict[Reserve, Path]:
    return {reserve: out / reserve.value if len(reserves) > 1 else out for reserve in reserves}


def clear_folder(
    folder: Path,
    out: Path,
    settings: Settings,
    hints: Hints,
    progress: Progress = silent,
    engine: str | None = None,
    first: Reserve | None = None,
) -> dict[Reserve, Result]:
    """Each auction has the whole time limit."""
    progress(f"Reading {folder}")
    cases = _cases_to_clear(folder, settings, hints, first)
    folders = result_folders(out, cases)
    check_may_replace(path for each in folders.values() for path in result_paths(each))

    def clear_one(reserve: Reserve, case: Case) -> Result:
        if len(cases) > 1:
            progress(f"Clearing {reserve.spelled}")
        search = effort(settings.solver, progress)
        return clear(case, search) if engine is None else _second_opinion(case, search, engine)

    results = clear_in_turn(cases, clear_one)
    about = {_ORDER: next(iter(cases)).value} if len(cases) > 1 else {}
    write_results({folders[reserve]: result for reserve, result in results.items()}, about)
    return results


def _second_opinion(case: Case, search: Effort, engine_name: str) -> Result:
    from mbca.engines import Engine

    engine = Engine(engine_name)
    result = clear(case, search, engine.solve)
    remark = Remark(f"Solved by {engine.name}. The lower bound rests on its word that it reached the gap.")
    return replace(result, summary=result.summary.with_notices_first(remark))


def export_model(
    folder: Path,
    out: Path,
    settings: Settings,
    hints: Hints,
    progress: Progress = silent,
    reserve: Reserve | None = None,
    first: Reserve | None = None,
) -> WholeModel:
    """By default the first auction's. For the second's, the first is cleared."""
    from mbca import engines

    suffix = out.suffix.lower()
    if suffix not in engines.FILE_SUFFIXES:
        raise refuse("the name must end in .mps or .lp", "Change --out.", str(out))
    progress(f"Reading {folder}")
    cases = _cases_to_clear(folder, settings, hints, first)
    first_case = next(iter(cases.values()))
    case = next(iter(in_order(cases, reserve).values()))
    if case is not first_case:
        case = case_after(case, first_case.bids, clear(first_case, effort(settings.solver, progress)))
    model = whole_model(auction_of(case), effort(settings.solver, progress))
    progress(f"Writing {out}")
    write_output(out, [engines.model_file(model.program, model.column_labels, model.row_labels, suffix)])
    return model


class Verified(NamedTuple):
    faults: list[Fault]
    names_price_rule: bool


def verify_folder(case: Path, result: Path, settings: Settings, hints: Hints) -> Verified:
    context = ReadContext(settings.market, hints, takes_odd_names=True)
    cases = read_cases(case, settings, context)
    if len(cases) > 1 and result.name in map(str, cases) and not (result / Reserve.AFRR.value).exists():
        remedy = f"Name the folder that holds both results, {result.parent}."
        raise refuse("the case has both reserves, which are verified together", remedy, str(result))
    stated = {reserve: read_result(folder, context) for reserve, folder in result_folders(result, cases).items()}
    is_reversed = all(each.summary.get(_ORDER) == Reserve.MFRR.value for each in stated.values())
    found = faults_in_turn(in_order(cases, Reserve.MFRR if is_reversed else None), stated)
    faults = [
        replace(fault, rule=f"{reserve.spelled} {fault.rule}") if len(cases) > 1 else fault
        for reserve in found
        for fault in found[reserve]
    ]
    return Verified(faults, all("pricing" in each.summary for each in stated.values()))
