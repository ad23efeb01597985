import os
import sqlite3
from contextlib import chdir, closing
from functools import partial

import pytest
from hypothesis import HealthCheck, settings

from tests import stand_ins
from tests.helpers import SHARED, Cli, small_market, write, write_settings
from tests.operations.desk import Desk
from tests.rough_days import build as build_rough_days

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="runs with --slow"))
        if item.get_closest_marker("shared") and not SHARED.is_dir():
            item.add_marker(pytest.mark.skip(reason="needs the third-party data in ../shared"))


@pytest.fixture
def mbca(tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Cli()


@pytest.fixture(scope="session")
def demo_database(tmp_path_factory):
    """Built once for all workers. Tests that write to it take a copy."""
    base = tmp_path_factory.getbasetemp()
    path = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo.db"
    with closing(sqlite3.connect(path.with_suffix(".lock"), timeout=600)) as lock:
        lock.execute("begin exclusive")
        Cli()("--db", path, "demo", "--no-serve")
    return path


@pytest.fixture
def market(mbca):
    """The command line, with the input of `small_market` imported."""
    for kind, path in small_market().items():
        mbca("import", kind, path)
    return mbca


@pytest.fixture(scope="session")
def _rough_days_files(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("rough")):
        return build_rough_days()


@pytest.fixture
def rough_days(mbca, _rough_days_files):
    """The command line, with a copy of the database of `tests.rough_days`."""
    for name, content in _rough_days_files.items():
        write(name, content)
    return mbca


@pytest.fixture
def outside(mbca, monkeypatch):
    """A stand-in for both services, and settings that point at it."""
    monkeypatch.setenv("ENTSOE_TOKEN", stand_ins.TOKEN)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    stand_in = stand_ins.StandIn()
    stand_in.answer = lambda path, query: stand_ins.entsoe(query) if path == "/entsoe" else stand_ins.jao(query)
    write_settings(stand_ins.config(stand_in.url))
    yield stand_in
    stand_in.close()


@pytest.fixture
def open_desk(outside, monkeypatch):
    """Makes a `Desk` with other settings or less input."""
    return partial(Desk, outside, monkeypatch)


@pytest.fixture
def desk(open_desk):
    return open_desk()
