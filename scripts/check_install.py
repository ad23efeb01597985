"""Run the demo outside the checkout, from a built wheel and from a git URL of the last commit."""

import tempfile
from pathlib import Path

from environment import ROOT, installed, pip_install, python_in, run

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(installed("dev"), "-m", "build", "--wheel", "--outdir", scratch)
        python = python_in(scratch / "venv")
        for number, source in enumerate([*scratch.glob("*.whl"), f"git+{ROOT.as_uri()}"]):
            run(python, "-m", "pip", "uninstall", "--quiet", "--yes", "mbca")
            pip_install(python, source)
            run(python.with_name("mbca"), "--db", f"{number}.db", "demo", "--no-serve", cwd=scratch)
            print(f"The demo ran from {source}", flush=True)
