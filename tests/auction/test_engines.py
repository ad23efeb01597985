import json
import re
import subprocess
import warnings
from pathlib import Path

import pulp
import pytest

from tests.helpers import SHARED, Market, write

TOML = '[market]\nzones = ["A", "B", "C"]\nborders = ["A-B", "A-C", "B-C"]\n'
# Cost, shortfall and raised capacity, worked out by hand.
MARKETS = {
    "an import, from ids that PuLP would merge": (
        Market().demand("B", 30).bid("b-1", "A", 50, 5).bid("b_1", "B", 50, 30).border("A", "B", 100, 8),
        (10 * 13 + 20 * 30, 0, 0),
    ),
    "a block and a group": (
        Market(hours=2)
        .demand("A", 10, 14)
        .bid("blöck: 1", "A", 10, 4, minimum=10, block=True)
        .bid("x", "A", 3, 1, group="g")
        .bid("y", "A", 9, 6, minimum=5, group="g"),
        (2 * 10 * 4 + 5 * 6, 0, 0),
    ),
    "a block that one MTU needs and another cannot take": (
        Market(hours=2).demand("A", 10, 0).bid("b", "A", 10, 4, minimum=10, block=True).limit("A", high=5, span=(1, 2)),
        (0, 10, 0),
    ),
    "scarcity": (Market().demand("B", 30).bid("a", "A", 50, 5).border("A", "B", 100, 8), (20 * 13, 10, 10)),
}


def write_case(market):
    write("case/mbca.toml", TOML)
    for name, table in market.frames().items():
        write(f"case/{name}.csv", table.to_csv(index=False))


def figures(mbca, case, *options):
    mbca("clear", case, "--out", "out", "--gap", 0, *options)
    mbca("verify", case, "out")
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["status"] == "optimal"
    return summary["total_cost_eur"], summary["shortfall_mwh"], summary["raised_mwh"]


def optimum_of(file):
    """By CBC alone, from the file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        cbc = pulp.PULP_CBC_CMD().path
    said = subprocess.run([cbc, file, "solve"], capture_output=True, text=True, check=True).stdout
    found = re.search(r"Optimal solution found\s+Objective value:\s+(\S+)", said)
    return found and pytest.approx(float(found[1]), abs=0.005)


@pytest.mark.parametrize("engine", ["cbc", "highs"])
@pytest.mark.parametrize("name", MARKETS)
def test_another_engine_reaches_the_optimum(mbca, name, engine):
    market, expected = MARKETS[name]
    write_case(market)
    assert figures(mbca, "case", "--engine", engine) == expected


@pytest.mark.parametrize("file", ["model.lp", "model.mps"])
@pytest.mark.parametrize("name", MARKETS)
def test_the_exported_model_has_that_optimum(mbca, name, file):
    market, (cost_eur, _, _) = MARKETS[name]
    write_case(market)
    mbca("export", "model", "case", "--out", file)
    assert optimum_of(file) == cost_eur
    assert re.search(r"demand_[AB]_up_20260115T0700Z", Path(file).read_text())


def test_less_shortfall_than_the_exported_has_no_solution(mbca):
    write_case(MARKETS["scarcity"][0])
    assert "allow 10 and 10 MW" in mbca("export", "model", "case", "--out", "model.lp").stdout
    tighter, count = re.subn(r"(least_shortfall[^<]*<=) 10", r"\1 9", Path("model.lp").read_text())
    assert count == 2  # the day's, and its one MTU's
    assert optimum_of(write("tighter.lp", tighter)) is None


def test_an_unknown_engine_or_format_is_refused(mbca):
    write_case(MARKETS["scarcity"][0])
    assert "PULP_CBC_CMD" in mbca.refused("clear", "case", "--out", "out", "--engine", "abacus")
    assert ".mps or .lp" in mbca.refused("export", "model", "case", "--out", "model.txt")


def test_an_engine_without_time_says_so(mbca):
    write_case(MARKETS["scarcity"][0])
    mbca("clear", "case", "--out", "out", "--engine", "cbc", "--time-limit", 1e-9)
    assert json.loads(Path("out/summary.json").read_text())["status"] == "time_limit"


@pytest.mark.shared
@pytest.mark.slow
@pytest.mark.parametrize("name", ["small-fb", "small-limits", "small-raised", "small-shortfall"])
def test_cbc_agrees_on_the_small_shared_cases(mbca, name):
    case = SHARED / "cases" / name
    own = figures(mbca, case)
    assert figures(mbca, case, "--engine", "cbc") == own
    mbca("export", "model", case, "--out", "model.mps")
    assert optimum_of("model.mps") == own[0]
