"""The benchmark's baseline: mbca's own model with every limit in it, handed to HiGHS as one program."""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from mbca.auction.model import Formulation, formulate
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, scarcity
from mbca.auction.search.state import SearchState
from mbca.operations.cases import read_case
from mbca.settings import Settings
from mbca.solver import Outcome, Rows, Solver, Stop


def every_limit(formulation: Formulation) -> Rows:
    rows = []
    for mtu, capacity in enumerate(formulation.auction.capacity):
        every = np.ones(len(capacity.limit_mw), dtype=bool)
        rows.append(formulation.normal_limits(mtu, every))
        rows.append(formulation.scarcity_limits(mtu, every))
    return Rows.stacked(rows)


def solve_plainly(formulation: Formulation, gap: float, seconds: float) -> Outcome:
    """The least cost without scarcity; or, if there is no such solution, with the least."""
    deadline = time.monotonic() + seconds
    limits = every_limit(formulation)
    outcome = Solver(scarcity.program_without(formulation).with_rows(limits)).solve(seconds, gap=gap)
    if outcome.stop is not Stop.INFEASIBLE:
        return outcome
    least = scarcity.least_in_whole_day(SearchState(formulation, Effort()))
    return Solver(least.program.with_rows(limits)).solve(deadline - time.monotonic(), gap=gap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--seconds", type=float, default=900)
    arguments = parser.parse_args()
    formulation = formulate(auction_of(read_case(arguments.case, Settings())))
    outcome = solve_plainly(formulation, arguments.gap, arguments.seconds)
    total_cost_eur = round(outcome.objective, 2) if outcome.stop is Stop.SOLVED else None
    print(json.dumps({"total_cost_eur": total_cost_eur}))


if __name__ == "__main__":
    main()
