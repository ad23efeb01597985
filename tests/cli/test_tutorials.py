"""Each reader's tutorial, followed as it is written. The operator's is in tests/operations/test_first_day.py."""

import io
import re
import shlex
import shutil
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
import tomli_w
from mbca_desk.app import create_app

from mbca.formats import layouts, recognition
from mbca.market.errors import InputError
from mbca.operations.workspace import Workspace
from mbca.studies.demo import demo_workspace
from tests.desk.market import Browser
from tests.helpers import ROOT, write


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def command_lines(page):
    return [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]


@pytest.fixture
def in_demo(mbca, demo_database):
    """A folder in which `mbca demo` has run."""
    shutil.copy(demo_database, "mbca-demo.db")
    return mbca


def curl(desk, token, arguments):
    *options, address = arguments
    given = dict(zip(options[::2], options[1::2], strict=True))
    name, value = given["--header"].replace("$TOKEN", token).split(": ")
    target = urlsplit(address)
    assert target.netloc == "127.0.0.1:8001"
    if "--upload-file" in given:
        return desk.put(address, headers={name: value}, data=Path(given["--upload-file"]).read_bytes())
    return desk.get(address, headers={name: value})


def test_the_providers(in_demo):
    start, export, validate, *requests = command_lines("first-bid.md")
    assert start == ["mbca", "demo"]
    desk = create_app(demo_workspace(Workspace(Path("mbca-demo.db").resolve()))).test_client()
    token_command = re.fullmatch(r"export TOKEN=\$\(mbca (.*)\)", " ".join(export))[1]
    token = in_demo(*token_command.split()).stdout.strip()
    write("bids.csv", *blocks("first-bid.md", "csv"))
    assert "gate" in in_demo(*validate[1:]).stderr

    receipt, held, reasons = (curl(desk, token, request[1:]) for request in requests)
    assert receipt.status_code == 200
    assert receipt.json["warnings"]
    assert pd.read_csv(io.StringIO(held.text))["bid_id"].tolist() == ["river"]
    assert "above-price" in set(pd.read_csv(io.StringIO(reasons.text))["reason"])


def test_the_analysts(in_demo):
    _, monitor, _, backtest = (in_demo(*line[1:]).stdout.lower() for line in command_lines("first-study.md"))
    assert max(monitor.index("benefit"), monitor.index("regret")) < monitor.index("from zone")
    assert "Findings" in Path("report.html").read_text()
    assert pd.read_excel("report.xlsx", "benefit")["benefit_eur"].sum() > 0
    assert "acer-2020" in backtest


def test_its(mbca):
    """Without systemd. tests/desk/test_deployment.py puts the page's proxy in front."""
    init, add_user, doctor, link = command_lines("deployment.md")
    mbca(*init[1:])
    mbca(*add_user[1:])
    (added,) = blocks("deployment.md", "toml")
    write("mbca.toml", tomli_w.dumps(tomllib.loads(Path("mbca.toml").read_text()) | tomllib.loads(added)))
    assert "providers" in mbca(*doctor[1:]).stdout
    address = mbca(*link[1:]).stdout.strip()
    assert address.startswith("https://tso.example/desk/")
    browser = Browser(create_app(Workspace(Path("mbca.db").resolve())).test_client())
    browser.open(address.replace("https://tso.example/desk", "")).press("Sign in as kari@tso.example")
    assert (browser.status, browser.response.request.path) == (200, "/")


def test_the_developers(tmp_path, monkeypatch):
    test, row = blocks("first-change.md", "python")
    names = {}
    exec(test, names)
    with pytest.raises(InputError, match="does not say in which unit its prices are"):
        names["test_fjords_prices"](tmp_path)
    monkeypatch.setattr(recognition, "KNOWN_LAYOUTS", (*layouts.KNOWN_LAYOUTS, eval(row, vars(layouts))))
    with pytest.warns(UserWarning, match="FjordRef"):
        names["test_fjords_prices"](tmp_path)
