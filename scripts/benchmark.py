"""Time `mbca clear` against a plain one-model baseline, in turn, as whole processes at the same gap.

    python scripts/benchmark.py                          three invented days
    python scripts/benchmark.py --invented 1 --scale 10 --no-baseline
    python scripts/benchmark.py CASE... --baseline OTHER.py

A baseline takes `CASE --gap G --seconds S` and prints JSON with `total_cost_eur`, null if the gap was not proven.
Run it on an idle Linux or macOS machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

FIRST_DAY = date(2025, 10, 20)


def write_invented_case(folder: Path, seed: int, scale: float, mtu_minutes: int) -> None:
    from mbca.formats.own.folders import write_case
    from mbca.studies.demo import invented_case

    write_case(folder, invented_case(FIRST_DAY + timedelta(days=seed), seed, scale, mtu_minutes * 60), {})


def measured(*command: object) -> tuple[float, float, str]:
    """Seconds, peak memory in MB, and standard output."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-B", *map(str, command)], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        if status:
            sys.exit(f"This failed: {' '.join(map(str, command))}")
        output.seek(0)
        return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output.read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", type=Path)
    parser.add_argument("--invented", type=int, default=3, help="how many invented days, if no case is given")
    parser.add_argument("--scale", type=float, default=1, help="times the bids, demand and grid capacity")
    parser.add_argument("--mtu-minutes", type=int, choices=[15, 60], default=60)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--seconds", type=float, default=900, help="the time limit of each program")
    parser.add_argument("--baseline", type=Path, default=Path(__file__).with_name("plain_baseline.py"))
    parser.add_argument("--no-baseline", action="store_true")
    parser.add_argument("--write", type=Path, help="only write invented day number --invented to this folder")
    given = parser.parse_args()
    if given.write:
        return write_invented_case(given.write, given.invented, given.scale, given.mtu_minutes)
    with tempfile.TemporaryDirectory() as scratch:
        cases = given.cases or [Path(scratch, f"invented-{seed}") for seed in range(given.invented)]
        print(
            f"{'case':<16}{'mbca s':>8}{'MB':>6}{'gap':>8}{'cost':>15}{'plain s':>9}{'MB':>6}{'cost':>15}{'ratio':>7}"
        )
        ours = theirs = 0.0
        for seed, case in enumerate(cases):
            if not given.cases:
                # In a process of its own: a child's peak memory starts from its parent's.
                measured(
                    __file__,
                    "--write",
                    case,
                    "--invented",
                    seed,
                    "--scale",
                    given.scale,
                    "--mtu-minutes",
                    given.mtu_minutes,
                )
            out = Path(scratch, "result")
            seconds, memory, _ = measured(
                "-m", "mbca", "clear", case, "--out", out, "--gap", given.gap, "--time-limit", given.seconds
            )
            summary, ours = json.loads((out / "summary.json").read_text()), ours + seconds
            line = f"{case.name:<16}{seconds:>8.1f}{memory:>6.0f}{summary['gap']:>8.3%}"
            line += f"{summary['total_cost_eur']:>15,.2f}"
            if not given.no_baseline:
                plain, memory, text = measured(given.baseline, case, "--gap", given.gap, "--seconds", given.seconds)
                cost, theirs = json.loads(text)["total_cost_eur"], theirs + plain
                proven = "not proven" if cost is None else f"{cost:,.2f}"
                line += f"{plain:>9.1f}{memory:>6.0f}{proven:>15}{plain / seconds:>7.1f}"
            print(line, flush=True)
        print(f"{'sum':<16}{ours:>8.1f}" + ("" if given.no_baseline else f"{theirs:>38.1f}{theirs / ours:>28.1f}"))
    return None


if __name__ == "__main__":
    main()
