"""A virtual environment with mbca in it, made with nothing but the standard library."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
PYTEST_ON_ALL_CORES = ["--numprocesses", "auto", "--dist", "loadfile"]


def interpreter_of(folder: Path) -> Path:
    """Where a virtual environment keeps its Python."""
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def python_in(folder: Path) -> Path:
    """The Python of the environment in this folder, which is made if it is not there."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"mbca needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    python = interpreter_of(folder)
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    return python


def run(*command: object, cwd: Path = ROOT) -> None:
    """Run a command, and exit with its status if it fails."""
    try:
        status = subprocess.call([str(part) for part in command], cwd=cwd)
    except KeyboardInterrupt:
        status = 130
    if status:
        sys.exit(status)


def pip_install(python: Path, *arguments: object) -> None:
    run(python, *PIP_INSTALL, *arguments)


def installed(extra: str = "") -> Path:
    """The Python of .venv, with this checkout installed. It installs again only when pyproject.toml changes."""
    python = python_in(ROOT / ".venv")
    stamp = ROOT / ".venv" / f"mbca-installed-{extra}"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not stamp.exists() or stamp.read_text() != state:
        print("Installing mbca into .venv ...", file=sys.stderr, flush=True)
        pip_install(python, "--editable", f".[{extra}]" if extra else ".")
        stamp.write_text(state)
    return python


if __name__ == "__main__":
    print(installed(*sys.argv[1:]))
