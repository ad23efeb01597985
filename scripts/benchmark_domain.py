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
import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.polytope import Polytope
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import load
from mbca.market.days import HOUR, Floats
from mbca.market.topology import Crossing, Topology
from mbca.solver import Program, Rows, Solver
from mbca.studies.demo import invented_case


def fresh_maximum(polytope: Polytope, objective: Floats, crossing: Crossing | None = None) -> float:
    """The objective's maximum, from a new program with every row. With a crossing, only its two zones trade."""
    columns = np.arange(len(polytope.hubs))
    groups = polytope.balances
    reach_mw = np.full(len(columns), np.inf)
    if crossing:
        groups = np.vstack([groups, polytope.is_zone])
        reach_mw[polytope.is_zone & ~np.isin(polytope.hubs, crossing)] = 0
    balances = Rows.at_most(groups, columns, np.zeros(len(groups)))
    limits = Rows.at_most(polytope.ptdf, columns, polytope.ram_mw)
    rows = Rows.stacked([replace(balances, lower=balances.upper), limits])
    none_whole = np.zeros(len(columns), dtype=bool)
    return -Solver(Program(-objective, -reach_mw, reach_mw, none_whole, rows)).solve().objective


def figures_of_mbca(analysis: Analysis) -> Floats:
    extremes_mw = analysis.extremes()[["min_mw", "max_mw"]].to_numpy().ravel()
    return np.concatenate([extremes_mw, analysis.exchanges()["max_exchange_mw"]])


def figures_of_fresh_programs(analysis: Analysis) -> Floats:
    extremes_mw = []
    exchanges_mw = []
    for polytope in analysis.polytopes():
        for hub in polytope.hubs:
            extremes_mw.append(-fresh_maximum(polytope, -polytope.unit(hub)))
            extremes_mw.append(fresh_maximum(polytope, polytope.unit(hub)))
        for from_zone, to_zone in polytope.crossings:
            exchanges_mw.append(fresh_maximum(polytope, polytope.unit(from_zone), (from_zone, to_zone)))
    return np.array([*extremes_mw, *exchanges_mw])


def chosen_domain() -> pd.DataFrame:
    if len(sys.argv) > 1:
        return read_table("domain", load(Path(sys.argv[1])), ReadContext(Topology())).table
    return invented_case(date(2025, 10, 20), seed=0, scale=1, mtu_seconds=HOUR)["domain"]


def main() -> None:
    analysis = Analysis(chosen_domain(), Topology())
    began = time.perf_counter()
    ours = figures_of_mbca(analysis)
    ours_seconds = time.perf_counter() - began
    began = time.perf_counter()
    plain = figures_of_fresh_programs(analysis)
    plain_seconds = time.perf_counter() - began
    times = f"{ours_seconds:.2f} s against {plain_seconds:.1f} s"
    print(f"{len(ours):,} figures: {times}, {plain_seconds / ours_seconds:.1f} times as fast")
    print(f"The largest difference is {np.abs(ours - plain).max():.4f} MW.")


if __name__ == "__main__":
    main()
