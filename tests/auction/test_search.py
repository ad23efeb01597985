"""The search by MTU against one plain program, on invented markets that are too large for brute force."""

from datetime import date
from itertools import count

import numpy as np
import pytest

from mbca.auction.clearing import clear
from mbca.auction.model import formulate
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, parts, scarcity
from mbca.auction.search.programs import with_rows
from mbca.market.assembly import assemble_case
from mbca.market.days import HOUR, day_start
from mbca.market.intervals import clip
from mbca.settings import Settings
from mbca.solver import Rows, Solver, SolverError
from mbca.studies.demo import invented_case

DAY = date(2025, 10, 20)


def few_hours(seed, hours=3):
    start, settings = day_start(DAY) + 8 * HOUR, Settings()
    tables = {
        name: clip(table, start, start + hours * HOUR) for name, table in invented_case(DAY, seed, 0.2, HOUR).items()
    }
    return assemble_case(tables, settings.market, settings.auction)


@pytest.mark.parametrize("seed", range(4))
def test_cost_and_bound_enclose_the_optimum_of_one_plain_program(seed):
    case = few_hours(seed)
    form = formulate(auction_of(case))
    limits = [
        Rows.at_most(c.loading, base, c.limit_mw) for c, base in zip(form.auction.capacity, form.base, strict=True)
    ]
    optimum = Solver(with_rows(scarcity.within(form, np.zeros((3, 2))), *limits)).solve().objective
    assert clear(case, Effort(0)).summary.total_cost_eur == pytest.approx(optimum, abs=0.006)
    summary = clear(case, Effort(0.001)).summary
    assert summary.lower_bound_eur - 0.006 <= optimum <= summary.total_cost_eur + 0.006 <= optimum * 1.001002


def test_the_number_of_workers_changes_nothing():
    case = few_hours(5, 6)
    one, three = (clear(case, Effort(0.001, workers=workers)) for workers in (1, 3))
    assert one.summary == three.summary
    assert all(table.equals(three.tables[name]) for name, table in one.tables.items())


def test_wherever_the_time_limit_strikes_the_result_is_verified_and_its_bound_holds():
    case, looks = few_hours(6), count()
    best = clear(case, Effort(0.001, lambda: next(looks) * 0 + 99)).summary
    results = []
    for allowed in range(0, next(looks), 3):
        left = count(allowed, -1)
        results.append(clear(case, Effort(0.001, lambda left=left: 99 * (next(left) > 0))).summary)
    assert {summary.status for summary in results} == {"time_limit"}
    assert all(summary.lower_bound_eur <= best.total_cost_eur for summary in results)
    assert (results[-1].shortfall_mwh, results[-1].czc_cost_eur > 0) == (0, True)


def test_a_model_that_ties_mtus_together_by_more_than_blocks_is_refused():
    form = formulate(auction_of(few_hours(1)))
    ramp = Rows.at_most(np.array([[1.0, -1.0]]), form.base[:2, 0], np.array([5.0]))
    program = with_rows(form.program, ramp)
    with pytest.raises(SolverError, match="ties MTUs together"):
        parts.split(form, program, np.zeros(len(program.rows)))
