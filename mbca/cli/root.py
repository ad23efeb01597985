"""The root command: global options, and the exit status of each kind of failure."""

from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import Any

import click

from mbca.cli.display import printable, progress_display, warn
from mbca.cli.options import ACTOR_HELP, one_line
from mbca.cli.remedies import remedy_for
from mbca.formats.own.settings_file import CONFIG_NAME, read_settings
from mbca.market.actors import Actor
from mbca.market.errors import InputError, MbcaError
from mbca.operations.day.refusals import RefusedError
from mbca.operations.workspace import Workspace, system_user
from mbca.publication.blocks import INVENTED
from mbca.settings import Settings


@dataclass
class Invocation:
    """The global options, and the settings and workspace that they lead to. Every command is handed one."""

    database: Path | None
    config: Path | None
    actor: str | None = None  # a command that acts takes --actor too
    met_invented: Event = field(default_factory=Event)  # set when a command opens a database of invented data

    @property
    def database_path(self) -> Path:
        return self.database or Path("mbca.db")

    def config_path(self, case: Path | None = None) -> Path | None:
        """--config, else the case folder's own file, else the current folder's."""
        if self.config:
            return self.config
        folders = [case, Path()] if case else [Path()]
        return next((folder / CONFIG_NAME for folder in folders if (folder / CONFIG_NAME).is_file()), None)

    def settings(self, case: Path | None = None) -> Settings:
        path = self.config_path(case)
        return read_settings(path) if path else Settings()

    def workspace(self, **solver: float | None) -> Workspace:
        return Workspace(
            self.database_path,
            self.settings().with_solver(**solver),
            progress_display(),
            on_invented=self.met_invented.set,
            actor=Actor(self.actor) if self.actor else system_user(),
        )


class _BadInput(click.ClickException):
    exit_code = 2


_SECTIONS = {
    "The daily run": ("demo", "import", "imports", "standing", "run", "day", "serve", "export"),
    "Its parts, one at a time": ("markups", "forecast", "clear", "verify"),
    "Unattended": ("init", "doctor", "scheduler", "fetch", "status", "deliveries", "backup", "restore"),
    "The desk": ("desk", "users"),
    "For providers": ("validate", "explain", "statement", "settlement"),
    "Studies": ("monitor", "report", "backtest", "whatif", "domain", "grid", "impact"),
}


def whole_summary(command: click.Command) -> str:
    """The first sentence of a command's help, which click by itself would cut off at the end of the line."""
    return command.get_short_help_str(limit=200)


class _Root(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(10), whole_summary(self.commands[name])) for name in names])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when a reader such as `head` has had enough
        except RefusedError as error:
            raise _BadInput(printable(f"{error} {remedy_for(error.refusal)}")) from error
        except InputError as error:
            raise _BadInput(printable(str(error))) from error
        except (MbcaError, OSError) as error:
            raise click.ClickException(printable(str(error))) from error
        except click.ClickException as error:
            # Changed in place, so that the error keeps its class, and with it the usage line and the exit status.
            vars(error)["message"] = printable(error.message)
            raise


@click.group("mbca", cls=_Root, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.option("--db", type=click.Path(dir_okay=False, path_type=Path), help="The database.  [default: mbca.db]")
@click.option("--config", type=click.Path(path_type=Path), help="The settings.  [default: mbca.toml, if present]")
@click.option("--actor", envvar="MBCA_ACTOR", callback=one_line, metavar="NAME", help=ACTOR_HELP)
@click.version_option(package_name="mbca")
@click.pass_context
def main(ctx: click.Context, db: Path | None, config: Path | None, actor: str | None) -> None:
    """Market-based allocation of cross-zonal capacity for the Nordic aFRR and mFRR capacity markets.

    \b
    Examples:
      mbca demo
      mbca import prices prices.csv
      mbca run --day 2026-03-10

    Exit status: 0 done, 2 bad input or usage, 1 any other failure.
    """
    ctx.obj = Invocation(db, config, actor)


@main.result_callback()
@click.pass_obj
def _label_invented_data(invocation: Invocation, /, *_: Any, **__: Any) -> None:
    if invocation.met_invented.is_set():
        warn([INVENTED])
