"""Time `mbca clear` against a plain one-model baseline, in turn, as whole processes at the same gap.

    python scripts/benchmark.py                          three invented days
    python scripts/benchmark.py --seeds 41-48 --maker MAKER.py --baseline OTHER.py
    python scripts/benchmark.py --seeds 41-43 --hard scarce --seconds 60 --workers 1
    python scripts/benchmark.py --invented 1 --scale 10 --no-baseline
    python scripts/benchmark.py CASE... --baseline OTHER.py

A maker takes `FOLDER SEED --minutes M [--hard KIND]` and writes a case. A baseline takes `CASE --gap G --seconds S` and
prints JSON with `total_cost_eur`, null if the gap was not proven.
Run it on an idle Linux or macOS machine.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

FIRST_DAY = date(2025, 10, 20)


def write_invented_case(folder: Path, seed: int, scale: float, mtu_minutes: int, hard: str | None) -> None:
    import numpy as np
    from hard_books import HARD_BOOKS

    from mbca.formats.outputs import write_outputs
    from mbca.formats.own.folders import case_files
    from mbca.studies.demo import invented_case

    tables = invented_case(FIRST_DAY + timedelta(days=seed), seed, scale, mtu_minutes * 60)
    if hard:
        tables = HARD_BOOKS[hard](tables, np.random.default_rng(seed))
    write_outputs(case_files(folder, tables, {}))


class Measurement(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


def measured(*arguments: object) -> Measurement:
    """Run Python with these arguments as a process of its own, and exit if it fails."""
    words = [str(argument) for argument in arguments]
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-B", *words], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = status  # or Popen would take the process to be still running
        if status:
            sys.exit(f"This failed: {' '.join(words)}")
        output.seek(0)
        units_per_mb = 1e6 if sys.platform == "darwin" else 1e3
        return Measurement(seconds, usage.ru_maxrss / units_per_mb, output.read())


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    if not seeds:
        raise ValueError(text)
    return seeds


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", type=Path)
    parser.add_argument("--invented", type=int, default=3, help="how many invented days, if no case is given")
    parser.add_argument("--seeds", type=seed_range, metavar="FIRST-LAST", help="these invented days instead")
    parser.add_argument("--maker", type=Path, help="another program that invents the days")
    parser.add_argument("--scale", type=float, default=1, help="times the bids, demand and grid capacity")
    parser.add_argument("--mtu-minutes", type=int, choices=[15, 60], default=60)
    parser.add_argument(
        "--hard", choices=["blocks", "groups", "tied", "indivisible", "scarce"], help="see hard_books.py"
    )
    parser.add_argument("--workers", type=int, help="of mbca; by default, one for each core")
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--seconds", type=float, default=900, help="the time limit of each program")
    parser.add_argument("--baseline", type=Path, default=Path(__file__).with_name("plain_baseline.py"))
    parser.add_argument("--keep", type=Path, help="a folder for the invented days and all results")
    parser.add_argument("--no-baseline", action="store_true")
    parser.add_argument("--write", type=Path, help="only write invented day number --invented to this folder")
    return parser.parse_args()


def invented_cases(scratch: Path, given: argparse.Namespace) -> list[Path]:
    """Write each invented day in a process of its own, as a child's peak memory starts from its parent's."""
    folders = []
    hard = ["--hard", given.hard] if given.hard else []
    for seed in given.seeds or range(given.invented):
        folder = scratch / f"invented-{seed}"
        if given.maker:
            measured(given.maker, folder, seed, "--minutes", given.mtu_minutes, *hard)
        else:
            size = ["--scale", given.scale, "--mtu-minutes", given.mtu_minutes]
            measured(__file__, "--write", folder, "--invented", seed, *size, *hard)
        folders.append(folder)
    return folders


def mbca_columns(run: Measurement, result_folder: Path) -> str:
    summary = json.loads((result_folder / "summary.json").read_text())
    return f"{run.seconds:>8.1f}{run.peak_mb:>6.0f}{summary['gap']:>8.3%}{summary['total_cost_eur']:>15,.2f}"


def baseline_columns(run: Measurement, mbca_seconds: float) -> str:
    cost_eur = json.loads(run.output)["total_cost_eur"]
    cost = "not proven" if cost_eur is None else f"{cost_eur:,.2f}"
    return f"{run.seconds:>9.1f}{run.peak_mb:>6.0f}{cost:>15}{run.seconds / mbca_seconds:>7.1f}"


def print_comparison(cases: list[Path], results: Path, given: argparse.Namespace) -> None:
    print(f"{'case':<16}{'mbca s':>8}{'MB':>6}{'gap':>8}{'cost':>15}{'plain s':>9}{'MB':>6}{'cost':>15}{'ratio':>7}")
    times_s = []
    ratios = []
    for case in cases:
        result_folder = results / case.name
        limits = ["--gap", given.gap, "--time-limit", given.seconds]
        if given.workers:
            limits += ["--workers", given.workers]
        clearing = measured("-m", "mbca", "clear", case, "--out", result_folder, *limits)
        times_s.append(clearing.seconds)
        line = f"{case.name:<16}{mbca_columns(clearing, result_folder)}"
        if not given.no_baseline:
            baseline = measured(given.baseline, case, "--gap", given.gap, "--seconds", given.seconds)
            ratios.append(baseline.seconds / clearing.seconds)
            line += baseline_columns(baseline, clearing.seconds)
        print(line, flush=True)
    print(f"mbca: median {median(times_s):.1f} s, from {min(times_s):.1f} to {max(times_s):.1f} s")
    if ratios:
        print(f"ratio: geometric mean {geometric_mean(ratios):.1f}, worst {min(ratios):.1f}, best {max(ratios):.1f}")


def main() -> None:
    given = parse_arguments()
    if given.write:
        write_invented_case(given.write, given.invented, given.scale, given.mtu_minutes, given.hard)
        return
    # An installed mbca has its bytecode, which a clone may lack.
    compileall.compile_dir(Path(__file__).parents[1] / "mbca", quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        print_comparison(given.cases or invented_cases(folder, given), folder / "results", given)


if __name__ == "__main__":
    main()
