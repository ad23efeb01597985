"""Each sentence of a report is said of a period for which it is true, and not of one for which it is false."""

import ast
from pathlib import Path
from typing import NamedTuple

import pytest

from mbca.monitoring import sentences
from tests.helpers import ROOT
from tests.monitoring.sentence_cases import CASES

MODULES = [path for path in Path(sentences.__file__).parent.glob("*.py") if path.name != "words.py"]


class Place(NamedTuple):
    file: str
    line: int


def nodes_in(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kind)]


def by_place(generator):
    """Each sentence, by the `yield` that gave it."""
    found = {}
    for sentence in generator:
        innermost = generator
        while innermost.gi_yieldfrom:
            innermost = innermost.gi_yieldfrom
        found[Place(Path(innermost.gi_code.co_filename).name, innermost.gi_frame.f_lineno)] = sentence
    return found


@pytest.mark.parametrize(("said", "expected"), CASES, ids=[expected[:60] or "nothing" for _, expected in CASES])
def test_all_that_is_said_of_a_period(said, expected):
    assert " ".join(said()) == expected


def test_each_sentence_has_a_case_in_which_it_is_said_and_one_in_which_it_is_not():
    cases = [(said().gi_code, by_place(said())) for said, _ in CASES]
    judged = {
        place
        for function, found in cases
        for place, sentence in found.items()
        if any(other is function and others.get(place) != sentence for other, others in cases)
    }
    written = {Place(path.name, node.lineno) for path in MODULES for node in nodes_in(path, ast.Yield)}
    assert judged == written


def test_no_sentence_is_worded_where_that_check_cannot_see_it():
    assert [(path.name, node.lineno) for path in MODULES for node in nodes_in(path, ast.IfExp)] == []
    gatherer = ROOT / "mbca/publication/findings.py"
    docstrings = {node.value.value for node in nodes_in(gatherer, ast.Expr) if isinstance(node.value, ast.Constant)}
    assert {node.value for node in nodes_in(gatherer, ast.Constant) if " " in str(node.value)} <= docstrings
