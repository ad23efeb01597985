"""Make a working folder, and check that one is fit for the daily run."""

import os
import stat
from dataclasses import dataclass
from enum import StrEnum
from importlib.resources import files as package_files
from pathlib import Path

from mbca.formats.files import make_folder, write_text
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.market.days import CLOCK_TOLERANCE_S, local_second
from mbca.market.errors import MbcaError
from mbca.operations.delivery import journal
from mbca.operations.delivery.statements import lost_statements
from mbca.operations.intake import fetching
from mbca.operations.intake.arrivals import CORRECTIONS, PROVIDERS
from mbca.operations.records.register import has_register
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import day_log, events, files
from mbca.store.database import Store


def make_working_folder(folder: Path) -> list[Path]:
    """Returns what was made. What is there already is left as it is."""
    defaults = Settings()
    inbox = folder / defaults.scheduler.inbox
    made = [
        path
        for path in (inbox, inbox / CORRECTIONS, inbox / PROVIDERS, folder / defaults.cim.outbox)
        if not path.is_dir()
    ]
    for path in made:
        make_folder(path)
    config = folder / CONFIG_NAME
    if not config.exists():
        write_text(config, package_files("mbca.settings").joinpath("example.toml").read_text(encoding="utf-8"))
        made.append(config)
    return made


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAULT = "fault"


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: Verdict
    detail: str


def check_installation(workspace: Workspace) -> list[Finding]:
    """It asks no source anything."""
    return [
        _folder("inbox", Path(workspace.settings.scheduler.inbox)),
        _folder("outbox", Path(workspace.settings.cim.outbox)),
        _eics(workspace.settings),
        _token(workspace),
        _webhook(workspace.settings),
        *_database(workspace),
    ]


def _folder(name: str, path: Path) -> Finding:
    if not os.path.lexists(path):
        return Finding(name, Verdict.WARNING, f"{path} does not exist yet. `mbca init` or the scheduler makes it.")
    if not path.is_dir() or not os.access(path, os.R_OK | os.W_OK | os.X_OK):
        return Finding(name, Verdict.FAULT, f"{path} is not a folder that this user may read and write.")
    if os.name != "nt" and path.stat().st_mode & (stat.S_IROTH | stat.S_IWOTH):
        return Finding(
            name, Verdict.WARNING, f"{path} is open to every user of this machine. Close it with chmod o-rw."
        )
    return Finding(name, Verdict.OK, str(path.resolve()))


def _eics(settings: Settings) -> Finding:
    if lacking := [zone for zone in settings.market.zones if zone not in settings.market.eics]:
        detail = f"market.eics has no code for {', '.join(lacking)}, so no result document can be written."
        return Finding("zones", Verdict.WARNING, detail)
    return Finding("zones", Verdict.OK, "Each has the EIC code that documents need.")


def _register(store: Store | None) -> Finding:
    if store and has_register(store):
        return Finding("providers", Verdict.OK, "Only those in the register may bid.")
    return Finding(
        "providers", Verdict.WARNING, "No register is stored, so anybody may bid. See `mbca import providers`."
    )


def _token(workspace: Workspace) -> Finding:
    variable = workspace.settings.sources.entsoe_token_variable
    if fetching.entsoe_token(workspace):
        return Finding("token", Verdict.OK, f"{variable} is set. `mbca fetch prices` shows whether ENTSO-E takes it.")
    return Finding("token", Verdict.WARNING, f"{variable} is not set, so prices must come through the inbox.")


def _webhook(settings: Settings) -> Finding:
    if settings.scheduler.webhook_url:
        return Finding("alerts", Verdict.OK, "They go to the log and to scheduler.webhook_url.")
    return Finding("alerts", Verdict.WARNING, "They go only to the log. Set scheduler.webhook_url to be told of them.")


def _database(workspace: Workspace) -> list[Finding]:
    if not workspace.database.exists():
        detail = f"{workspace.database} does not exist yet. The first import or the scheduler makes it."
        return [Finding("database", Verdict.WARNING, detail), _register(None), _clock(workspace, None)]
    try:
        with workspace.open() as store:
            return [_content(workspace, store), _register(store), _clock(workspace, _last_written(workspace, store))]
    except (MbcaError, OSError) as error:
        return [Finding("database", Verdict.FAULT, str(error)), _clock(workspace, None)]


def _content(workspace: Workspace, store: Store) -> Finding:
    if damage := files.damage(store):
        return Finding(
            "database", Verdict.FAULT, f"It is damaged ({damage}). Put a backup in place with `mbca restore`."
        )
    if store.is_invented:
        return Finding("database", Verdict.WARNING, "It is the demo's, on which the scheduler does not run.")
    journal.catch_up(workspace, store)
    if lost := lost_statements(workspace, store):
        detail = f"Results for {lost[0].auction} have gone out that it does not know. See docs/operations.md."
        return Finding("database", Verdict.FAULT, detail)
    return Finding("database", Verdict.OK, f"{workspace.database.resolve()} passes SQLite's quick check.")


def _last_written(workspace: Workspace, store: Store) -> int:
    return max([events.heartbeat(store) or 0, *(entry.at for entry in day_log.since(store, workspace.now()))])


def _clock(workspace: Workspace, last_written: int | None) -> Finding:
    now = local_second(workspace.now())
    if last_written and last_written > workspace.now() + CLOCK_TOLERANCE_S:
        detail = f"It is {now}, but the database was written at {local_second(last_written)}. Correct the clock."
        return Finding("clock", Verdict.FAULT, detail)
    return Finding("clock", Verdict.OK, f"It is {now}, by which the gate closes. Compare that with a good clock.")
