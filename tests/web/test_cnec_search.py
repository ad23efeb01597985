from pathlib import Path

from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from tests.helpers import AB_TOML, DAY, write
from tests.visitor import public_site


def test_a_search_that_finds_no_cnec_says_so(market):
    market(
        "import", "capacity", write("domain.csv", f"dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n{DAY}T00:00Z,Line 7,80,1,0")
    )
    settings = read_settings(Path(write("mbca.toml", f"{AB_TOML}[site]\ndomain_pages = true\n")))
    site = public_site(Workspace(Path("mbca.db"), settings)).test_client()
    assert "Line 7" in site.get("/domain?name=line").text
    answer = site.get("/domain?name=zzzz")
    assert answer.status_code == 200
    assert "No CNEC matches." in answer.text
