"""The `mbca` command. Commands parse arguments and print; the work is in `operations`, `studies` and `publication`."""

import click

from mbca.cli import (
    auction,
    backtest,
    day,
    demo,
    domain,
    export,
    forecast,
    grid,
    impact,
    importing,
    installation,
    looking,
    monitor,
    operation,
    providers,
    site,
    users,
    whatif,
)
from mbca.cli.root import main, whole_summary

__all__ = ["main"]

_MODULES = (
    demo,
    importing,
    export,
    forecast,
    auction,
    monitor,
    site,
    users,
    operation,
    day,
    looking,
    installation,
    backtest,
    whatif,
    providers,
    domain,
    grid,
    impact,
)


def _register(command: click.Command) -> None:
    main.add_command(command)
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            subcommand.short_help = whole_summary(subcommand)


for _module in _MODULES:
    for _command in _module.COMMANDS:
        _register(_command)
