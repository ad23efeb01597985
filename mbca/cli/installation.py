"""Commands that set an installation up, check it, and keep its database safe."""

from pathlib import Path

import click
import pandas as pd

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.market.errors import InputError


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def init(folder: Path) -> None:
    """Make a working folder, with commented settings, templates of standing data, an inbox and an outbox.

    \b
    Example:
      mbca init market
    """
    from mbca.operations.upkeep.installation import make_working_folder

    made = make_working_folder(folder)
    for path in made:
        say(f"Made {path}.")
    if not made:
        say(f"{folder} is a working folder already, so nothing has changed.")
    say("In that folder, `mbca doctor` lists what is left to do. docs/first-day.md has the steps.")


@click.command()
@options.as_csv
@click.pass_obj
def doctor(invocation: Invocation, as_csv: bool) -> None:
    """Check the installation, and the input that the next auction needs. The exit status is 1 on a fault.

    \b
    Example:
      mbca doctor
    """
    from mbca.operations.upkeep.check import Check, Verdict
    from mbca.operations.upkeep.doctor import check_installation

    try:
        workspace = invocation.workspace()
    except InputError as error:
        checks = [Check("settings", Verdict.FAULT, str(error))]
    else:
        origin = str(invocation.config_path() or "There is no mbca.toml, so the defaults hold.")
        checks = [Check("settings", Verdict.OK, origin), *check_installation(workspace)]
    show(pd.DataFrame(checks).astype(str), as_csv)
    if any(check.verdict is Verdict.FAULT for check in checks):
        raise SystemExit(1)


@click.command()
@click.argument("file", type=options.NEW_FILE)
@click.pass_obj
def backup(invocation: Invocation, file: Path) -> None:
    """Copy the database to a new file and check the copy. It is safe while mbca runs.

    \b
    Example:
      mbca backup before-upgrade.db
    """
    from mbca.operations.upkeep import backups

    backups.back_up(invocation.workspace(), file)
    say(f"Wrote and checked {file}.")


@click.command()
@click.argument("file", type=options.PATH)
@options.actor
@click.pass_obj
def restore(invocation: Invocation, file: Path) -> None:
    """Put a backup in place, and take in again what the inbox has accepted since.

    FILE is one of the scheduler's daily folders, or a file that `mbca backup` wrote.

    \b
    Example:
      mbca restore backups/2026-03-10
    """
    from mbca.operations.upkeep import backups, daily_backups

    database = file
    if file.is_dir():
        database = file / daily_backups.DATABASE_NAME
        settings_file = invocation.config or Path(CONFIG_NAME)
        for remark in daily_backups.restore_companions(file, invocation.database_path, settings_file):
            say(remark)
    restored = backups.restore(invocation.workspace(), database)
    taken = sum(submission.accepted for submission in restored.retaken)
    say(f"Restored {file}. Files that the inbox had accepted since, and that were taken in again: {taken}.")
    if restored.replaced:
        say(f"The database that was there is now {restored.replaced}.")
    warn(restored.warnings)


COMMANDS = (init, doctor, backup, restore)
