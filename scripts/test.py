"""Install mbca and its test tools into .venv and run the tests. Arguments go on to pytest."""

import sys

from environment import PYTEST_ON_ALL_CORES, installed, run

if __name__ == "__main__":
    run(installed("dev"), "-m", "pytest", *PYTEST_ON_ALL_CORES, *sys.argv[1:])
