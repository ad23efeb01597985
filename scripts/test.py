"""Install mbca and its test tools into .venv and run the tests. Arguments go on to pytest."""

import sys

from environment import installed, run

if __name__ == "__main__":
    run(installed("dev"), "-m", "pytest", *(sys.argv[1:] or ["--numprocesses", "auto", "--dist", "loadfile"]))
