"""mbca beside a caller's own use of HiGHS. HiGHS keeps state in each thread, so each test has a fresh process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CASE = Path(__file__).parents[1] / "data" / "three-zones"

STEPS = """
import sys
from pathlib import Path

import highspy
import mbca

folder = Path(sys.argv[1])
config = folder / "mbca.toml"
case = mbca.read_case(folder, config=config)


def caller_solves(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    x = highs.addIntegral(0, 10)
    highs.addConstr(2 * x <= 7)
    highs.maximize(x)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == 3


def mbca_clears():
    result = mbca.clear(**case, gap=0, config=config)
    assert result.summary["total_cost_eur"] == 1139


def mbca_analyses_a_domain():
    exchanges = mbca.Domain(case["domain"], config=config).exchanges()
    most_mw = exchanges.query("from_zone == 'A' and to_zone == 'C'")["max_exchange_mw"].item()
    assert abs(most_mw - 255 / 0.5) < 0.1  # the RAM of the line A-C over its PTDF
"""


def run_in_new_process(*lines):
    script = "\n".join([STEPS, *lines])
    finished = subprocess.run([sys.executable, "-c", script, CASE], capture_output=True, text=True, timeout=120)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize("mbca_solves", ["mbca_clears()", "mbca_analyses_a_domain()"])
def test_mbca_solves_after_the_caller_has_used_several_threads(mbca_solves):
    run_in_new_process("caller_solves(threads=3)", mbca_solves, "caller_solves(threads=3)", mbca_solves)


@pytest.mark.parametrize("mbca_solves", ["mbca_clears()", "mbca_analyses_a_domain()"])
def test_the_caller_can_use_several_threads_after_mbca_has_solved(mbca_solves):
    run_in_new_process(mbca_solves, "caller_solves(threads=3)")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_mbca_solves_in_a_process_forked_after_the_caller_has_used_several_threads():
    run_in_new_process(
        "import multiprocessing",
        "caller_solves(threads=3)",
        "child = multiprocessing.get_context('fork').Process(target=mbca_clears)",
        "child.start()",
        "child.join()",
        "assert child.exitcode == 0, child.exitcode",
    )
