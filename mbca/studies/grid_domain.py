"""From network files and a study to a domain file."""

from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

import pandas as pd

from mbca.formats.jao.data_sets import check_domain_name, write_domain
from mbca.formats.own.settings_file import read_toml
from mbca.formats.own.tables import read_flow_errors, read_zone_table
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet
from mbca.formats.source import MAX_BYTES, load, too_large
from mbca.grid.margins import domain_of
from mbca.grid.network import Network
from mbca.grid.study import Study
from mbca.market.checks import MAX_ROW_DAYS
from mbca.market.days import HOUR, MARKET_TIME, ONE_DAY, QUARTER, day_end, day_start
from mbca.market.errors import quoted, refuse
from mbca.market.tables import joined_domains
from mbca.operations.workspace import Progress
from mbca.settings import parse_section


@dataclass(frozen=True)
class GridInputs:
    network: Path
    study: Path | None = None
    zones: Path | None = None
    flows: Path | None = None


def _instant(moment: datetime | date) -> int:
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return int(exact.replace(tzinfo=exact.tzinfo or MARKET_TIME).timestamp())


def _periods(
    given: GridInputs, study: Study, day: date | None, step: int
) -> dict[tuple[str, Path], list[tuple[int, int]]]:
    """With a day, each MTU takes the scenario that covers it, else the network. Without, each is one period."""
    file, spans, reached = str(given.study), {}, 0
    for scenario in sorted(study.scenarios, key=lambda scenario: _instant(scenario.start)):
        last = scenario.end if isinstance(scenario.end, datetime) else scenario.end + ONE_DAY
        start, end, grain = _instant(scenario.start), _instant(last), step if day else QUARTER
        faults = {
            "does not end after its start": end <= start,
            "is longer than a year": end > start + MAX_ROW_DAYS * 24 * HOUR,
            "overlaps the one before it": start < reached,
            f"does not start and end on a multiple of {grain // 60} minutes": start % grain or end % grain,
        }
        if fault := next((text for text, applies in faults.items() if applies), None):
            problem = f"the scenario {quoted(scenario.name)} {fault}"
            raise refuse(
                problem, "Correct its start or end. An end that is a day is included.", file, field="scenarios"
            )
        spans[start, end], reached = (scenario.name, Path(file).parent / scenario.network), end
    if day is None and not spans:
        raise refuse("no period is given", "Pass --day, or name scenarios in a study file.")
    periods: dict[tuple[str, Path], list[tuple[int, int]]] = {}
    for start, end in spans if day is None else ((at, at + step) for at in range(day_start(day), day_end(day), step)):
        chosen = next((found for span, found in spans.items() if span[0] <= start < span[1]), ("base", given.network))
        periods.setdefault(chosen, []).append((start, end))
    return periods


def write_grid_domain(
    given: GridInputs, day: date | None, step: int, out: Path, context: ReadContext, progress: Progress
) -> pd.DataFrame:
    """Returns a row about each scenario. What was left out, and why, goes into the reading's notes."""
    check_domain_name(out)
    study = parse_section(Study, read_toml(given.study) if given.study else {}, str(given.study), "docs/grid.md")
    zones = read_zone_table(open_sheet(load(given.zones), context)) if given.zones else None
    errors = read_flow_errors(open_sheet(load(given.flows), context)) if given.flows else None
    parts, about = [], []
    scenarios = _periods(given, study, day, step)
    if study.scenarios and list(scenarios) == [("base", given.network)] and day:
        context.note(str(given.study), f"no scenario covers {day}, so {given.network} stands for the whole day.")
    for (name, path), periods in scenarios.items():
        if path.is_dir():
            raise refuse("this is a folder", "Give a file. Put the files of a CGMES model in one zip.", str(path))
        if not path.is_file():
            raise refuse("there is no such file", "Check the path.", str(path))
        if path.stat().st_size > MAX_BYTES:
            raise too_large(str(path), f"{MAX_BYTES >> 20} MiB")
        progress(f"Calculating {name} from {path}")
        network = Network(path, zones, context.topology, ac=study.load_flow == "ac")
        rows = domain_of(network, study, errors, context.topology, progress)
        parts += [rows.assign(start=start, end=end, scenario=name) for start, end in periods]
        about.append((name, len(periods), " ".join(network.zones), len(rows), int(rows["significant"].sum())))
        for note in network.notes:
            context.note(str(path), note)
    write_domain(out, joined_domains(parts))
    return pd.DataFrame(about, columns=["scenario", "periods", "zones", "rows_in_each", "significant"])
