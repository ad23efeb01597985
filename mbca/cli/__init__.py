"""The `mbca` command. Commands parse arguments and print; the work is in `mbca.service`."""

from mbca.cli import auction, backtest, data, demo, domain, forecast, operation, providers, publication, studies
from mbca.cli.root import main

for _module in (demo, data, forecast, auction, publication, operation, backtest, providers, domain, studies):
    for _command in _module.COMMANDS:
        main.add_command(_command)

__all__ = ["main"]
