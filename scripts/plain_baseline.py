"""The benchmark's baseline: mbca's own model with every limit in it, handed to HiGHS as one program."""

import argparse
import json
import time
from pathlib import Path

from mbca.auction.problem import auction_of
from mbca.auction.search import Effort
from mbca.auction.whole_model import search_with
from mbca.formats.own.settings_file import CONFIG_NAME, read_settings
from mbca.formats.read_context import ReadContext
from mbca.market.summary import Status
from mbca.settings import Settings
from mbca.solver import Program, SolveOutcome, Solver
from mbca.studies.cases import read_cases


def solve_plainly(program: Program, gap: float, seconds: float) -> SolveOutcome:
    return Solver(program).solve(seconds, gap=gap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--seconds", type=float, default=900)
    arguments = parser.parse_args()
    config = arguments.case / CONFIG_NAME
    settings = read_settings(config) if config.is_file() else Settings()
    (case,) = read_cases(arguments.case, settings, ReadContext(settings.market)).values()
    auction = auction_of(case)
    deadline = time.monotonic() + arguments.seconds
    outcome = search_with(solve_plainly, auction, Effort(arguments.gap, lambda: deadline - time.monotonic()))
    total_cost_eur = round(outcome.allocation.rank().cost_eur, 2) if outcome.status is Status.OPTIMAL else None
    print(json.dumps({"total_cost_eur": total_cost_eur}))


if __name__ == "__main__":
    main()
