"""What the grid commands read: a study, its tables, and the model of each period."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from mbca.formats.own.settings_file import read_toml
from mbca.formats.own.tables import read_flow_errors, read_zone_table
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet
from mbca.formats.source import load
from mbca.grid.model_file import REDUCE_IT, ModelFiles
from mbca.grid.network import FACTORS_PER_BATCH, Network
from mbca.grid.study import Scenario, StudySettings
from mbca.market.days import HOUR, MARKET_TIME, ONE_DAY, QUARTER, day_end, day_start
from mbca.market.errors import quoted, refuse
from mbca.market.input_limits import MAX_MODEL_BYTES, MAX_ROW_DAYS, too_large
from mbca.settings import parse_section


@dataclass(frozen=True)
class GridInputs:
    """The files that the user names."""

    network: Path
    study: Path | None = None
    zones: Path | None = None
    flows: Path | None = None
    boundaries: Sequence[Path] = ()


class ScenarioSpan(NamedTuple):
    start: int
    end: int


class NetworkFile(NamedTuple):
    """A network file, under the name of its scenario."""

    scenario: str
    path: Path


class GridStudy:
    """The study and its tables, read. What a model leaves out, and why, goes into the context's notes."""

    def __init__(self, given: GridInputs, context: ReadContext) -> None:
        self._given = given
        self._context = context
        self.settings = parse_section(
            StudySettings, read_toml(given.study) if given.study else {}, str(given.study), "docs/grid.md"
        )
        self._zone_table = read_zone_table(open_sheet(load(given.zones), context)) if given.zones else None
        self.flow_errors = read_flow_errors(open_sheet(load(given.flows), context)) if given.flows else None

    @contextmanager
    def network(self, path: Path, factors_per_batch: int = FACTORS_PER_BATCH) -> Iterator[Network]:
        """Fewer `factors_per_batch` need less memory."""
        for file in (path, *self._given.boundaries):
            _check_network_file(file)
        files = ModelFiles(path, self._given.boundaries, self._zone_table)
        network = Network(files, self.settings, self._context.topology, factors_per_batch=factors_per_batch)
        yield network
        for note in network.notes:
            self._context.note(str(path), note)

    def periods_by_model(self, day: date | None, mtu_seconds: int) -> dict[NetworkFile, list[ScenarioSpan]]:
        return _periods_by_model(self._given, self.settings, day, mtu_seconds, self._context)


def _check_network_file(path: Path) -> None:
    if path.is_dir():
        raise refuse("this is a folder", "Give a file. Put the files of a CGMES model in one zip.", str(path))
    if not path.is_file():
        raise refuse("there is no such file", "Check the path.", str(path))
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise too_large(str(path), f"{MAX_MODEL_BYTES >> 20} MiB", REDUCE_IT)


def _periods_by_model(
    given: GridInputs, study: StudySettings, day: date | None, mtu_seconds: int, context: ReadContext
) -> dict[NetworkFile, list[ScenarioSpan]]:
    """With a day, each MTU takes the scenario that covers it, else the network. Without, each is one period."""
    scenarios = _scenarios(study, str(given.study), mtu_seconds if day else QUARTER)
    if day:
        periods = [
            ScenarioSpan(start, start + mtu_seconds) for start in range(day_start(day), day_end(day), mtu_seconds)
        ]
    elif scenarios:
        periods = list(scenarios)
    else:
        raise refuse("no period is given", "Pass --day, or name scenarios in a study file.")
    base = NetworkFile("base", given.network)
    by_model: dict[NetworkFile, list[ScenarioSpan]] = {}
    for period in periods:
        covering = (model for span, model in scenarios.items() if span.start <= period.start < span.end)
        by_model.setdefault(next(covering, base), []).append(period)
    if day and scenarios and list(by_model) == [base]:
        context.note(str(given.study), f"no scenario covers {day}, so {given.network} stands for the whole day.")
    return by_model


def _scenarios(study: StudySettings, study_file: str, grain_seconds: int) -> dict[ScenarioSpan, NetworkFile]:
    """The study's scenarios, checked and in order of time."""
    scenarios = {}
    previous_end = 0
    for scenario in sorted(study.scenarios, key=lambda scenario: _instant(scenario.start)):
        period = _period_of(scenario)
        if fault := _fault(period, previous_end, grain_seconds):
            remedy = "Correct its start or end. An end that is a day is included."
            raise refuse(f"the scenario {quoted(scenario.name)} {fault}", remedy, study_file, field="scenarios")
        scenarios[period] = NetworkFile(scenario.name, Path(study_file).parent / scenario.network)
        previous_end = period.end
    return scenarios


def _fault(period: ScenarioSpan, previous_end: int, grain_seconds: int) -> str | None:
    if period.end <= period.start:
        return "does not end after its start"
    if period.end > period.start + MAX_ROW_DAYS * 24 * HOUR:
        return "is longer than a year"
    if period.start < previous_end:
        return "overlaps the one before it"
    if period.start % grain_seconds or period.end % grain_seconds:
        return f"does not start and end on a multiple of {grain_seconds // 60} minutes"
    return None


def _period_of(scenario: Scenario) -> ScenarioSpan:
    end = scenario.end if isinstance(scenario.end, datetime) else scenario.end + ONE_DAY
    return ScenarioSpan(_instant(scenario.start), _instant(end))


def _instant(moment: datetime | date) -> int:
    """Seconds since the epoch. A day means its start, and a time without a zone is market time."""
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return int(exact.replace(tzinfo=exact.tzinfo or MARKET_TIME).timestamp())
