"""Check the auction against plain versions of its rules on many awkward markets, on all cores."""

import argparse
import os

from environment import installed, run

TESTS = "tests/auction/test_awkward_markets.py"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=2000, help="how many markets (default: %(default)s)")
    count = parser.parse_args().count
    if count < 1:
        parser.error("the count must be at least 1")
    os.environ["MBCA_AWKWARD_MARKETS"] = str(count)
    run(installed("dev"), "-m", "pytest", TESTS, "--quiet", "--numprocesses", "auto")
