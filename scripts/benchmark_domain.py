"""Time a day's net position extremes and maximum exchanges against one fresh LP for each figure.

    python scripts/benchmark_domain.py [DOMAIN_FILE]

Both hand their programs straight to HiGHS. Without a file the domain is invented.
"""

import sys
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.polytope import Polytope
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import load
from mbca.market.days import HOUR, Floats
from mbca.market.topology import Topology
from mbca.solver import Program, Rows, Solver
from mbca.studies.demo import invented_case


def fresh(polytope: Polytope, objective: Floats, pair: tuple[str, str] | None = None) -> float:
    columns, real = np.arange(len(polytope.hubs)), np.isin(polytope.hubs, polytope.zones)
    sums = polytope.balances if pair is None else np.vstack([polytope.balances, real])
    balances = Rows.at_most(sums, columns, np.zeros(len(sums)))
    rows = Rows.stacked([replace(balances, lower=balances.upper), Rows.at_most(polytope.ptdf, columns, polytope.ram)])
    reach = np.where(real & ~np.isin(polytope.hubs, pair or polytope.hubs), 0, np.inf)
    return -Solver(Program(-objective, -reach, reach, columns < 0, rows)).solve().objective


if __name__ == "__main__":
    given = load(Path(sys.argv[1])) if sys.argv[1:] else None
    table = (
        read_table("domain", given, ReadContext(Topology()))[1]
        if given
        else invented_case(date(2025, 10, 20), 0, 1, HOUR)["domain"]
    )
    analysis, began = Analysis(table, Topology()), time.perf_counter()
    ours = np.r_[analysis.extremes()[["min_mw", "max_mw"]].to_numpy().ravel(), analysis.exchanges()["max_exchange_mw"]]
    middle, polytopes = time.perf_counter(), list(analysis.polytopes())
    plain = [sign * fresh(r, sign * r.unit(hub)) for r in polytopes for hub in r.hubs for sign in (-1, 1)]
    plain += [fresh(r, r.unit(pair[0]), pair) for r in polytopes for pair in r.crossings]
    fast, slow = middle - began, time.perf_counter() - middle
    print(f"{len(ours):,} figures: {fast:.2f} s against {slow:.1f} s, {slow / fast:.1f} times as fast")
    print(f"The largest difference is {np.abs(ours - plain).max():.4f} MW.")
