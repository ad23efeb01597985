from pathlib import Path

import pytest

from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from tests.helpers import DAY, local_day, write
from tests.visitor import public_site

HOSTILE = '=<img src=x onerror="window.hacked=1"></script>'


def client_of(_market, database="mbca.db"):
    """Of the site with the current folder's settings."""
    return public_site(Workspace(Path(database).resolve(), read_settings(Path("mbca.toml")))).test_client()


def rows(site, address):
    return site.get(f"{address}&format=json").json["data"]


@pytest.fixture
def published(market):
    """`small_market`, limited by a CNEC with a hostile name."""
    name = HOSTILE.replace('"', '""')
    rows = "".join(f'{start.isoformat()},"{name}",80,1,0\n' for start in local_day(DAY))
    market("import", "capacity", write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows))
    market("run", "--day", DAY)
    return public_site(Workspace(Path("mbca.db").resolve(), read_settings(Path("mbca.toml"))))
