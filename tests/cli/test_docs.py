"""What the docs name, the product has. So a program that follows them keeps working."""

import inspect
import re
import shlex
from pathlib import Path

import click
import pandas as pd
import pytest
from mbca_web.api import ROUTES

import mbca as mbca_api
from mbca.cli import main
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.tabular.to_text import csv_text
from mbca.market.findings import FindingKind
from mbca.market.guards import Guard
from mbca.operations.alerts import Kind
from mbca.settings import Settings
from mbca.studies.demo import invented_case
from tests.cli.test_commands import settings_keys
from tests.helpers import ROOT, wide_prices, write

PAGES = sorted([ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/*.md")])


def page(name):
    return (ROOT / "docs" / name).read_text()


def first_cells(text):
    """What is in code in the first column of each table."""
    cells = re.findall(r"^\| (.*?[^\\]) \|", text, re.MULTILINE)
    return [code for cell in cells for code in re.findall(r"`(.+?)`", cell)]


def lacking_in(usage):
    """The options of a command line that its command does not know, or all of it if there is no such command."""
    command = main
    known = set()
    for word in usage.split():
        known |= {option for parameter in command.params for option in parameter.opts}
        if isinstance(command, click.Group) and word in command.commands:
            command = command.commands[word]
    known |= {option for parameter in command.params for option in (*parameter.opts, *parameter.secondary_opts)}
    unknown = [flag for flag in re.findall(r"--[a-z-]+", usage) if flag not in {*known, "--help"}]
    return [usage] if command is main else unknown


def test_every_documented_command_and_option_exists():
    usages = first_cells(page("commands.md").partition("## Corrections")[0])
    for path in PAGES:
        usages += re.findall(r"(?:^|`)mbca ([a-z][^`#\n]*)", "\n".join(code_in(path.read_text())), re.MULTILINE)
    assert len(usages) > 100
    assert {usage: lacking_in(usage) for usage in usages if lacking_in(usage)} == {}


def code_in(text):
    blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    return blocks + re.findall(r"`[^`\n]+`", re.sub(r"```.*?```", "", text, flags=re.DOTALL))


def test_every_documented_setting_exists():
    assert set(first_cells(page("settings.md"))) <= set(settings_keys(Settings))


def test_every_documented_python_name_and_parameter_exists():
    signatures = re.findall(r"`(\w+)\((.*?)\)`", page("python-api.md"))
    owners = mbca_api.Database, mbca_api.Domain, mbca_api
    assert len(signatures) > 25
    for name, parameters in signatures:
        named = [parameter.strip(" *") for parameter in parameters.split(",") if parameter.strip(" *")]
        function = next(getattr(owner, name) for owner in owners if hasattr(owner, name))
        assert [each for each in inspect.signature(function).parameters if each != "self"] == named, name


def test_every_documented_page_and_route_exists(desk):
    pages, _, api = page("publication.md").partition("## The site")[2].partition("## The API")
    paths = {rule.rule for rule in desk.site().application.url_map.iter_rules()}
    assert {cell for cell in first_cells(pages) if cell.startswith("/")} <= paths
    assert set(first_cells(api.partition("## Documents")[0])) == {"/api/v1/", *ROUTES, "openapi.json"}


@pytest.mark.parametrize("kinds", [Kind, Guard])
def test_every_alert_and_guard_is_in_the_manual(kinds):
    assert {kind.value for kind in kinds} <= set(first_cells(page("operations.md")))


def test_every_kind_of_finding_is_documented():
    assert set(FindingKind) == set(first_cells(page("review.md"))) - {"kind"}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_readmes_commands_need_no_flag_and_no_setting(mbca):
    day = pd.Timestamp("2026-03-10").date()
    case = invented_case(day, 1, 0.1, 3600)
    # So small a market would take long to prove within the default gap if its bids were all or nothing.
    case["bids"] = case["bids"].assign(min_quantity_mw=0, block=False, exclusive_group="")
    zones = dict(zip(Settings().market.zones, range(30, 42), strict=True))
    write(
        "prices.csv",
        wide_prices(dict.fromkeys(pd.date_range(end=day, periods=91).date[:-1], zones)).to_csv(index=False),
    )
    write("domain.json", csv_text(in_jao_layout(case["domain"])))
    for name in ("bids", "demand"):
        write(f"{name}.csv", csv_text(case[name]))
    Path("data").symlink_to(ROOT / "data")
    commands = re.findall(r"^mbca (?!serve)(.*)", code_in((ROOT / "README.md").read_text())[1], re.MULTILINE)
    said = [mbca(*shlex.split(command, comments=True)) for command in commands]
    assert said[-1].stdout.startswith("Published 2026-03-10, revision 1")
    assert "Fallback" not in said[-1].stderr
