import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import SHARED, Cli, small_market

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("shared") and not SHARED.is_dir():
            item.add_marker(pytest.mark.skip(reason="needs the third-party data in ../shared"))


@pytest.fixture
def mbca(tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Cli()


@pytest.fixture
def market(mbca):
    """The command line, with the input of `small_market` imported."""
    for kind, path in small_market().items():
        mbca("import", kind, path)
    return mbca
