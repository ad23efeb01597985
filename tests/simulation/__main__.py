"""python -m tests.simulation runs three years. It prints its counts, and exits 1 on a violation."""

import argparse
import logging
import os
import sys
import tempfile
import time
from collections import Counter
from datetime import date
from pathlib import Path

from tests.simulation import checks, script, two_reserves


def show_counts(record, every_check, file):
    labels = [day.label for day in record.days.values() if day.label]
    counts = record.counts | {
        "days at the end": Counter("cancelled" if label == "cancelled" else "published" for label in labels),
        "violations": {check: record.counts["violations"][check] for check in every_check},
    }
    for group in ("totals", "faults", "actions", "results", "days at the end", "alerts owed", "violations"):
        print(group, file=file)
        for kind, number in sorted(counts[group].items()):
            print(f"  {number:6}  {kind}", file=file)
    for violation in record.violations:
        print(violation, file=file)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1096)
    parser.add_argument("--first-day", type=date.fromisoformat, default=date(2026, 1, 1))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--boldness", type=float, default=1, help="multiplies the chance of each fault and action")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="end early, after so long")
    parser.add_argument("--both", action="store_true", help="the script of two reserves")
    options = parser.parse_args()
    simulate = two_reserves.simulate if options.both else script.simulate
    every_check = two_reserves.ALL if options.both else checks.ALL
    os.environ["NO_PROXY"] = "127.0.0.1"
    logging.disable()
    started = time.monotonic()

    def must_stop(record):
        if record.counts["totals"]["days"] in range(50, options.days, 50):
            show_counts(record, every_check, sys.stderr)
        return time.monotonic() - started > 60 * options.minutes

    with tempfile.TemporaryDirectory() as folder:
        record = simulate(Path(folder), options.first_day, options.days, options.seed, options.boldness, must_stop)
    show_counts(record, every_check, sys.stdout)
    print(f"{time.monotonic() - started:.0f} s, of which {time.process_time():.0f} s on the processor")
    return 1 if record.violations else 0


if __name__ == "__main__":
    sys.exit(main())
