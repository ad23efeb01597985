from pathlib import Path

import pytest
from mbca_web.app import create_app

from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from tests.helpers import DAY, local_day, write

HOSTILE = '=<img src=x onerror="window.hacked=1"></script>'


def client_of(_market, database="mbca.db"):
    """Of the site with the current folder's settings."""
    return create_app(Workspace(Path(database).resolve(), read_settings(Path("mbca.toml")))).test_client()


@pytest.fixture
def published(market):
    """`small_market`, limited by a CNEC with a hostile name."""
    name = HOSTILE.replace('"', '""')
    rows = "".join(f'{start.isoformat()},"{name}",80,1,0\n' for start in local_day(DAY))
    market("import", "capacity", write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows))
    market("run", "--day", DAY)
    return create_app(Workspace(Path("mbca.db").resolve(), read_settings(Path("mbca.toml"))))
