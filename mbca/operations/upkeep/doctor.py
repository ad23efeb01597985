"""The checklist of whether a working folder is fit for the daily run."""

import os
import sqlite3
import stat
from pathlib import Path
from tempfile import TemporaryDirectory

from mbca.market.days import CLOCK_TOLERANCE_S, ONE_DAY, local_second
from mbca.market.errors import MbcaError
from mbca.operations.delivery import journal
from mbca.operations.delivery.statements import lost_statements
from mbca.operations.intake import fetching
from mbca.operations.upkeep import daily_backups
from mbca.operations.upkeep.check import Check, Verdict
from mbca.operations.upkeep.input_checks import check_input
from mbca.operations.workspace import Workspace, can_time_arrivals
from mbca.settings import Settings
from mbca.store import day_log, events, files, safety
from mbca.store.database import Store
from mbca.store.opening import open_store

WRONG_PLATFORM = (
    "The scheduler and its inbox need Linux or macOS. On this system, a file that is moved into the inbox after the "
    "gate could count as in time. Use `mbca import` and `mbca run` here."
)


def check_installation(workspace: Workspace) -> list[Check]:
    """It asks no source anything."""
    return [
        _inbox(workspace.settings),
        _folder("outbox", Path(workspace.settings.cim.outbox)),
        _eics(workspace.settings),
        _token(workspace),
        _webhook(workspace.settings),
        _sqlite(),
        check_disk(workspace),
        *_database(workspace),
        _backups(workspace),
    ]


def _inbox(settings: Settings) -> Check:
    if not can_time_arrivals():
        return Check("inbox", Verdict.FAULT, WRONG_PLATFORM)
    return _folder("inbox", Path(settings.scheduler.inbox))


def _folder(name: str, path: Path) -> Check:
    if not os.path.lexists(path):
        return Check(name, Verdict.WARNING, f"{path} does not exist yet. `mbca init` or the scheduler makes it.")
    if not path.is_dir() or not os.access(path, os.R_OK | os.W_OK | os.X_OK):
        return Check(name, Verdict.FAULT, f"{path} is not a folder that this user may read and write.")
    if os.name != "nt" and path.stat().st_mode & (stat.S_IROTH | stat.S_IWOTH):
        return Check(name, Verdict.WARNING, f"{path} is open to every user of this machine. Close it with chmod o-rw.")
    return Check(name, Verdict.OK, str(path.resolve()))


def _eics(settings: Settings) -> Check:
    if lacking := [zone for zone in settings.market.zones if zone not in settings.market.eics]:
        detail = f"market.eics has no code for {', '.join(lacking)}, so no result document can be written."
        return Check("zones", Verdict.WARNING, detail)
    return Check("zones", Verdict.OK, "Each has the EIC code that documents need.")


def _token(workspace: Workspace) -> Check:
    variable = workspace.settings.sources.entsoe_token_variable
    if fetching.entsoe_token(workspace):
        return Check("token", Verdict.OK, f"{variable} is set. `mbca fetch prices` shows whether ENTSO-E takes it.")
    return Check("token", Verdict.WARNING, f"{variable} is not set, so prices must come through the inbox.")


def _webhook(settings: Settings) -> Check:
    if settings.scheduler.webhook_url:
        return Check("alerts", Verdict.OK, "They go to the log and to scheduler.webhook_url.")
    return Check("alerts", Verdict.WARNING, "They go only to the log. Set scheduler.webhook_url to be told of them.")


def _sqlite() -> Check:
    version = f"Python's SQLite is {sqlite3.sqlite_version}"
    if safety.has_wal_race():
        detail = f"{version}, in which a rare race can lose a commit. Use a Python with 3.51.3 or later."
        return Check("sqlite", Verdict.WARNING, detail)
    return Check("sqlite", Verdict.OK, f"{version}.")


def check_disk(workspace: Workspace) -> Check:
    if safety.is_on_network_share(workspace.database):
        detail = f"{workspace.database} is on a network share, where SQLite can lose data. Move it to a local disk."
        return Check("disk", Verdict.FAULT, detail)
    return Check("disk", Verdict.OK, "The database's folder is on no network share.")


def _backups(workspace: Workspace) -> Check:
    settings = workspace.settings.scheduler
    if not settings.backups_kept:
        return Check("backups", Verdict.WARNING, "scheduler.backups_kept is 0, so take your own with `mbca backup`.")
    days = daily_backups.backed_up_days(workspace)
    if not days:
        return Check("backups", Verdict.WARNING, "There is none yet. The scheduler takes one each day.")
    is_recent = days[-1] >= workspace.today() - ONE_DAY
    return Check("backups", Verdict.OK if is_recent else Verdict.WARNING, f"The last is {settings.backups}/{days[-1]}.")


def _database(workspace: Workspace) -> list[Check]:
    if not workspace.database.exists():
        detail = f"{workspace.database} does not exist yet. The first import or the scheduler makes it."
        # An empty one tells what a new market lacks, and leaves nothing behind.
        with TemporaryDirectory() as folder, open_store(Path(folder, "empty.db"), create=True) as empty:
            return [Check("database", Verdict.WARNING, detail), _clock(workspace, None), *check_input(workspace, empty)]
    try:
        with workspace.open() as store:
            clock = _clock(workspace, _last_written(workspace, store))
            return [_content(workspace, store), clock, *check_input(workspace, store)]
    except (MbcaError, OSError) as error:
        return [Check("database", Verdict.FAULT, str(error)), _clock(workspace, None)]


def _content(workspace: Workspace, store: Store) -> Check:
    if damage := files.damage(store):
        return Check("database", Verdict.FAULT, f"It is damaged ({damage}). Put a backup in place with `mbca restore`.")
    if store.is_invented:
        return Check("database", Verdict.WARNING, "It is the demo's, on which the scheduler does not run.")
    journal.catch_up(workspace, store)
    if lost := lost_statements(workspace, store):
        detail = f"Results for {lost[0].auction} have gone out that it does not know. See docs/operations.md."
        return Check("database", Verdict.FAULT, detail)
    return Check("database", Verdict.OK, f"{workspace.database.resolve()} passes SQLite's quick check.")


def _last_written(workspace: Workspace, store: Store) -> int:
    return max([events.heartbeat(store) or 0, *(entry.at for entry in day_log.since(store, workspace.now()))])


def _clock(workspace: Workspace, last_written: int | None) -> Check:
    now = local_second(workspace.now())
    if last_written and last_written > workspace.now() + CLOCK_TOLERANCE_S:
        detail = f"It is {now}, but the database was written at {local_second(last_written)}. Correct the clock."
        return Check("clock", Verdict.FAULT, detail)
    return Check("clock", Verdict.OK, f"It is {now}, by which the gate closes. Compare that with a good clock.")
