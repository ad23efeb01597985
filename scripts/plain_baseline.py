"""The benchmark's baseline: mbca's own model with every limit in it, handed to HiGHS as one program."""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from mbca.auction.model import formulate
from mbca.auction.problem import auction_of
from mbca.auction.search import scarcity
from mbca.auction.search.effort import Effort, Progress
from mbca.auction.search.programs import with_rows
from mbca.operations.cases import read_case
from mbca.settings import Settings
from mbca.solver import Rows, Solver, Stop

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--seconds", type=float, default=900)
    given = parser.parse_args()
    form, deadline = formulate(auction_of(read_case(given.case, Settings()))), time.monotonic() + given.seconds
    limits = []
    for capacity, base, raised in zip(form.auction.capacity, form.base, form.raised, strict=True):
        limits.append(Rows.at_most(capacity.loading, base, capacity.limit_mw))
        limits.append(Rows.at_most(np.tile(capacity.loading, 2), np.r_[base, raised], capacity.scarcity_limit_mw))
    program = scarcity.within(form, np.zeros((len(form.base), 2)))
    outcome = Solver(with_rows(program, *limits)).solve(given.seconds, gap=given.gap)
    if outcome.stop is Stop.INFEASIBLE:
        program, _ = scarcity.least_in_all(Progress(form, Effort()))
        outcome = Solver(with_rows(program, *limits)).solve(deadline - time.monotonic(), gap=given.gap)
    print(json.dumps({"total_cost_eur": round(outcome.objective, 2) if outcome.stop is Stop.SOLVED else None}))
