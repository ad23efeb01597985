import json
import re
import subprocess
import sys
from pathlib import Path

import click
import pandas as pd
import pytest

from mbca.cli import main
from mbca.market.section import Section
from mbca.settings import Settings
from tests.helpers import DAY, ROOT, THREE_ZONES, write


def commands(group=main, path=()):
    for name, command in group.commands.items():
        yield (*path, name), command
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))


def test_the_three_zone_example_is_as_the_method_page_works_it(mbca):
    assert "1,139.00 EUR" in mbca("clear", THREE_ZONES, "--out", "result").stdout
    assert pd.read_csv("result/accepted.csv")["accepted_mw"].tolist() == [70, 35, 8]
    assert pd.read_csv("result/prices.csv").query("direction == 'up'")["price_eur_per_mw_h"].tolist() == [4, 11, 28]
    assert json.loads(Path("result/summary.json").read_text())["congestion_income_eur"] == 50 * 24 + 20 * 17
    assert mbca("verify", THREE_ZONES, "result").stdout == "0 faults\n"
    write("result/accepted.csv", Path("result/accepted.csv").read_text().replace(",70", ",121"))
    assert "offer: bid 'falls' gets 121 MW" in mbca("verify", THREE_ZONES, "result", status=1).stdout


def test_tables_for_people_show_names_and_units(market):
    assert re.search(r"A +B +5\.00 +3\.00 +8\.00", market("forecast", "--day", DAY).stdout)
    assert "EUR/MWh" in market("markups", "--from", DAY, "--to", DAY).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "--day", "15.1.2026"], "YYYY-MM-DD"),
        (["run", "--day", DAY, "--gap", "nan"], "gap"),
        (["markups", "--from", DAY, "--to", "2026-01-01"], "before it starts"),
        (["forecast", "--day", DAY, "--policy", "x"], "amendment-2022, acer-2020"),
        (["--db", "none.db", "forecast", "--day", DAY], "no database"),
        (["export", "run", "--day", DAY, "--out", "x"], "mbca run --day"),
        (["clear", "nowhere", "--out", "x"], "no such folder"),
        (["clear", ".", "--out", "x"], "values.csv is missing"),
        (["--db", "mbca.db", "demo", "--no-serve"], "real input"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(market, arguments, words):
    assert words in market.refused(*arguments)


@pytest.mark.parametrize(
    ("path", "command"), list(commands()), ids=lambda value: " ".join(value) if isinstance(value, tuple) else ""
)
def test_every_command_has_an_example_and_is_documented(mbca, path, command):
    assert f"mbca {path[0]}" in mbca(*path, "--help").stdout.split("Example")[1]
    manual = (ROOT / "docs/commands.md").read_text()
    assert f"`{' '.join(path)}" in manual
    assert [
        option for param in command.params for option in param.opts if option[0] == "-" and option not in manual
    ] == []


def settings_keys(section=Settings):
    for name, field in section.model_fields.items():
        nested = isinstance(field.annotation, type) and issubclass(field.annotation, Section)
        yield from settings_keys(field.annotation) if nested else [name]


def test_every_setting_is_documented():
    manual, example = (ROOT / "docs/settings.md").read_text(), (ROOT / "data/mbca.example.toml").read_text()
    assert [key for key in settings_keys() if key not in manual or key not in example] == []


def test_the_help_lists_every_command(mbca):
    assert set(main.commands) <= {line.split()[0] for line in mbca("--help").stdout.splitlines() if line}


def test_starting_a_command_loads_no_library_that_only_some_need():
    listing = "import sys, mbca.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout.split()
    assert {"requests", "prometheus_client", "pulp", "flask", "apscheduler", "openpyxl"} & set(loaded) == set()
