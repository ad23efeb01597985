"""Published runs, read back: as a case again, or as folders for an auditor."""

from datetime import date
from pathlib import Path

from mbca.formats.files import write_text
from mbca.formats.own.folders import write_case, write_result
from mbca.market.assembly import assemble_case
from mbca.market.case import Case
from mbca.market.days import iso
from mbca.market.errors import refuse
from mbca.operations.workspace import Workspace
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run


def find_run(store: Store, day: date, revision: int | None = None) -> Run:
    """The latest revision, unless another is named."""
    found = runs.revisions(store, day)
    if not found:
        raise refuse(f"no run is published for {day}", f"Clear the day with `mbca run --day {day}`.")
    if revision is None:
        return found[-1]
    if not 1 <= revision <= len(found):
        raise refuse(f"{day} has no revision {revision}", f"Its latest is revision {len(found)}.")
    return found[revision - 1]


def case_of(store: Store, run: Run) -> Case:
    """The auction exactly as it was posed."""
    settings = run.settings
    return assemble_case(runs.input_tables(store, run), settings.market, settings.auction)


def export_run(workspace: Workspace, day: date, folder: Path, revision: int | None = None) -> Run:
    with workspace.open() as store:
        run = find_run(store, day, revision)
        case = case_of(store, run)
        result = runs.result(store, run)
        failure = runs.failure(store, run)
    about = {
        "day": str(day),
        "revision": run.revision,
        "published_at": iso(run.published_at),
        "version": run.product_version,
    }
    write_case(folder / "case", case.tables, run.settings_to_repeat)
    write_result(folder / "result", result, about=about)
    (folder / "failure.txt").unlink(missing_ok=True)
    if failure:
        write_text(folder / "failure.txt", failure)
    return run
