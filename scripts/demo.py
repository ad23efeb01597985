"""Install mbca into .venv and run its demo. Arguments go on to `mbca demo`."""

import sys

from environment import installed, run

if __name__ == "__main__":
    run(installed(), "-m", "mbca", "demo", *sys.argv[1:])
