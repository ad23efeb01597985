"""Run the tests on other Pythons, and with every direct dependency at its lower bound.

    python scripts/check_versions.py                               the lower bounds, on this Python
    python scripts/check_versions.py python3.13 python3.15         also the newest dependencies on each of these
    python scripts/check_versions.py python3.15 -- tests/api -x    what follows `--` goes on to pytest

Start it with Python 3.11: old releases of the dependencies have no wheels for later Pythons.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

from environment import PIP_INSTALL, PYTEST_ON_ALL_CORES, ROOT, interpreter_of

OPTIONAL_EXTRAS = ("grid", "cluster")
LOWER_BOUND = re.compile(r"(?P<package>[\w.\[\],-]+)\s*>=\s*(?P<version>[\w.]+)")


@dataclass(frozen=True)
class Environment:
    """One combination of a Python and dependencies to run the tests in."""

    name: str
    base_python: Path
    at_lower_bounds: bool = False


def lower_bounds(requirements: list[str]) -> list[str]:
    """An exact pin for each requirement that has a lower bound: `numpy>=2.0,<3` gives `numpy==2.0`."""
    matches = [LOWER_BOUND.match(requirement) for requirement in requirements]
    return [f"{match['package']}=={match['version']}" for match in matches if match]


def newest_on(command: str) -> Environment:
    """The environment with the newest dependencies on a Python that is given by its name or path."""
    python = shutil.which(command)
    if python is None:
        sys.exit(f"There is no Python called {command}.")
    version = subprocess.check_output([python, "-c", "import platform; print(platform.python_version())"], text=True)
    return Environment(f"python-{version.strip()}", Path(python).absolute())


def succeeds(*command: object) -> bool:
    return subprocess.call([str(part) for part in command], cwd=ROOT) == 0


def install(python: Path, at_lower_bounds: bool) -> list[str] | None:
    """Install this checkout and its test tools. Gives the extras that were left out, or None if it failed."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    if at_lower_bounds:
        # An extra must install here, or its bounds would pass unchecked.
        optional = [requirement for extra in OPTIONAL_EXTRAS for requirement in extras[extra]]
        pins = lower_bounds(project["dependencies"] + optional)
        return [] if succeeds(python, *PIP_INSTALL, "--editable", ".[test]", *pins) else None
    if not succeeds(python, *PIP_INSTALL, "--upgrade", "--upgrade-strategy", "eager", "--editable", ".[test]"):
        return None
    left_out = []
    for extra in OPTIONAL_EXTRAS:
        if not succeeds(python, *PIP_INSTALL, "--upgrade", "--only-binary", ":all:", *extras[extra]):
            print(f"The extra '{extra}' cannot be installed from wheels on this Python, so its tests skip.", flush=True)
            left_out.append(extra)
    return left_out


def check(environment: Environment, folder: Path, pytest_arguments: list[str]) -> tuple[bool, str]:
    """Whether the tests pass in the environment, and the words for that."""
    print(f"== {environment.name}", flush=True)
    python = interpreter_of(folder)
    if not python.exists() and not succeeds(environment.base_python, "-m", "venv", folder):
        return False, "could not be made"
    left_out = install(python, environment.at_lower_bounds)
    if left_out is None:
        return False, "could not be installed"
    passed = succeeds(python, "-m", "pytest", *pytest_arguments)
    verdict = "passed" if passed else "failed"
    if left_out:
        verdict += f", without {' and '.join(left_out)}"
    return passed, verdict


def parse_arguments(words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """The script's own arguments, and those for pytest."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pythons", nargs="*", metavar="PYTHON", help="the name or path of an interpreter")
    parser.add_argument("--no-lower-bounds", action="store_true", help="check only the named Pythons")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the environments here, and use them again")
    split = words.index("--") if "--" in words else len(words)
    given = parser.parse_args(words[:split])
    if given.no_lower_bounds and not given.pythons:
        parser.error("--no-lower-bounds leaves nothing to check unless a Python is named")
    return given, words[split + 1 :] or PYTEST_ON_ALL_CORES


def main() -> None:
    given, pytest_arguments = parse_arguments(sys.argv[1:])
    environments = [newest_on(command) for command in given.pythons]
    if not given.no_lower_bounds:
        environments.append(Environment("lower-bounds", Path(sys.executable), at_lower_bounds=True))
    with tempfile.TemporaryDirectory() as scratch:
        parent = (given.keep or Path(scratch)).resolve()
        outcomes = {each.name: check(each, parent / each.name, pytest_arguments) for each in environments}
    for name, (_, verdict) in outcomes.items():
        print(f"{name}: {verdict}")
    if not all(passed for passed, _ in outcomes.values()):
        sys.exit(1)


if __name__ == "__main__":
    main()
