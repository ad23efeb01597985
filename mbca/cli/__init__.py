"""The `mbca` command. Commands parse arguments and print; the work is in `operations`, `studies` and `publication`."""

from mbca.cli import auction, backtest, data, demo, domain, forecast, operation, providers, publication, studies
from mbca.cli.root import main

for _module in (demo, data, forecast, auction, publication, operation, backtest, providers, domain, studies):
    for _command in _module.COMMANDS:
        main.add_command(_command)
        # click would cut each summary off at the end of the line.
        for _subcommand in getattr(_command, "commands", {}).values():
            _subcommand.short_help = _subcommand.get_short_help_str(200)

__all__ = ["main"]
