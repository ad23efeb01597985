"""Every command, route and Python call that a release offered still works in every later one."""

import json
from inspect import Parameter, signature
from pathlib import Path

import pytest

from tests.releases import record

INTERFACES = sorted(Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=INTERFACES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text())


def broken_calls(released_parameters, current_signature):
    """Why a call that fitted the released parameters may not fit now. Keyword-only ones have no position to keep."""
    current = [record.spelled(parameter) for parameter in current_signature.parameters.values()]
    for position, spelling in enumerate(released_parameters):
        if spelling not in current:
            yield f"{spelling} is gone"
        elif not spelling.endswith(":KEYWORD_ONLY") and current.index(spelling) != position:
            yield f"{spelling} has moved"
    for parameter in current_signature.parameters.values():
        is_new = record.spelled(parameter) not in released_parameters
        is_variadic = parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if is_new and not is_variadic and parameter.default is Parameter.empty:
            yield f"{parameter.name} is new and has no default"


def test_a_release_is_recorded():
    assert INTERFACES


def test_every_command_flag_and_choice_still_exists(released):
    current = record.commands()
    assert released["commands"].keys() - current.keys() == set()
    for command, words in released["commands"].items():
        assert set(words) - set(current[command]) == set(), command


def test_every_route_still_exists(released, market):
    assert set(released["routes"]) - set(record.routes()) == set()


def test_every_python_call_still_fits(released):
    current = record.public_signatures()
    assert released["python"].keys() - current.keys() == set()
    for name, parameters in released["python"].items():
        assert list(broken_calls(parameters, current[name])) == [], name


@pytest.mark.parametrize(
    ("function", "faults"),
    [
        (lambda day, zone=None, *, workers=1, gap=0: None, []),
        (lambda day: None, ["gap:KEYWORD_ONLY is gone"]),
        (lambda *, day=None, gap=0: None, ["day:POSITIONAL_OR_KEYWORD is gone"]),
        (lambda zone=None, day=None, *, gap=0: None, ["day:POSITIONAL_OR_KEYWORD has moved"]),
        (lambda day, *, zone, gap=0: None, ["zone is new and has no default"]),
    ],
)
def test_a_changed_signature_is_noticed(function, faults):
    assert list(broken_calls(["day:POSITIONAL_OR_KEYWORD", "gap:KEYWORD_ONLY"], signature(function))) == faults


def test_todays_code_can_be_recorded_as_a_release(tmp_path):
    record.record(tmp_path / "release")
    recorded = {path.name for path in (tmp_path / "release").iterdir()}
    assert recorded == {"export", "interface.json", "mbca-backtest.db.gz", "mbca.db.gz", "mbca.toml"}
