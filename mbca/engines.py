"""The door to PuLP: programs as MPS or LP files, and solved by any solver that PuLP finds.

Each name ends in a number, since PuLP would merge ids such as `b-1` and `b_1`. mbca's own search calls HiGHS directly,
since PuLP calls a time limit "Optimal".
"""

import math
import re
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pulp

from mbca.market.errors import quoted, refuse
from mbca.solver import Program, SolveOutcome, SolverError, Stop

FILE_SUFFIXES = (".mps", ".lp")
_SHORT_NAMES = {"cbc": ("PULP_CBC_CMD", "COIN_CMD")}
_LONGEST_LABEL = 80


def _name(label: str, number: int) -> str:
    """Safe in both formats. The number keeps apart labels such as `b-1` and `b_1`."""
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', label)[:_LONGEST_LABEL]}_{number}"


def _problem(program: Program, column_labels: Sequence[str], row_labels: Sequence[str]) -> tuple[Any, list[Any]]:
    problem = pulp.LpProblem("mbca", pulp.LpMinimize)
    variables = [
        problem.add_variable(
            _name(label, number),
            float(program.lower[number]),
            float(program.upper[number]),
            pulp.LpInteger if program.integer[number] else pulp.LpContinuous,
        )
        for number, label in enumerate(column_labels)
    ]
    # With every variable, even at no cost, so that each gets a value and a line in the file.
    problem.setObjective(pulp.LpAffineExpression(list(zip(variables, program.cost.tolist(), strict=True))))
    rows = program.rows
    terms = list(zip((variables[column] for column in rows.column.tolist()), rows.coefficient.tolist(), strict=True))
    starts = np.searchsorted(rows.row, np.arange(len(rows) + 1)).tolist()
    for number, (start, end) in enumerate(pairwise(starts)):
        if start < end:
            constraint = _constraint(terms[start:end], float(rows.lower[number]), float(rows.upper[number]))
            problem.addConstraint(constraint, _name(row_labels[number], number))
    return problem, variables


def _constraint(terms: list[tuple[Any, float]], lower: float, upper: float) -> Any:
    """The auction's rows are equalities, or have one bound."""
    expression = pulp.LpAffineExpression(terms)
    if lower == upper:
        return pulp.LpConstraint(expression, pulp.LpConstraintEQ, rhs=lower)
    if math.isinf(upper):
        return pulp.LpConstraint(expression, pulp.LpConstraintGE, rhs=lower)
    return pulp.LpConstraint(expression, pulp.LpConstraintLE, rhs=upper)


def model_file(program: Program, column_labels: Sequence[str], row_labels: Sequence[str], suffix: str) -> bytes:
    problem, _ = _problem(program, column_labels, row_labels)
    with TemporaryDirectory() as folder:
        path = Path(folder, f"model{suffix}")
        if suffix == ".lp":
            problem.writeLP(str(path))
        else:
            problem.writeMPS(str(path))
        return path.read_bytes()


@contextmanager
def _without_notices_of_pulp_4() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


class Engine:
    """A solver by PuLP's name for it, in any case, or `cbc`."""

    def __init__(self, name: str) -> None:
        with _without_notices_of_pulp_4():
            available: list[str] = pulp.listSolvers(onlyAvailable=True)
        wanted = _SHORT_NAMES.get(name.lower(), (name.upper(), f"{name.upper()}_CMD", f"{name.upper()}_PY"))
        by_capitals = {each.upper(): each for each in available}
        found = [by_capitals[each] for each in wanted if each in by_capitals]
        if not found:
            remedy = f"Install it, or use one of {', '.join(available)}."
            raise refuse(f"PuLP finds no solver {quoted(name)} on this machine", remedy)
        self.name = found[0]

    def solve(self, program: Program, gap: float, seconds: float) -> SolveOutcome:
        """PuLP passes on no bound, so the outcome's rests on the engine's word that it reached the gap."""
        if seconds <= 0:
            return SolveOutcome(Stop.TIME_LIMIT)
        problem, variables = _problem(program, ["x"] * len(program.cost), ["r"] * len(program.rows))
        options: dict[str, Any] = {"msg": False, "gapRel": gap}
        if math.isfinite(seconds):
            options["timeLimit"] = math.ceil(seconds)
        began = time.monotonic()
        try:
            with _without_notices_of_pulp_4():
                problem.solve(pulp.getSolver(self.name, **options))
        except (pulp.PulpError, TypeError) as error:
            raise SolverError(f"the engine {self.name} failed: {error}") from error
        # Some engines call a time limit "Optimal", and others "Infeasible".
        is_out_of_time = time.monotonic() - began >= seconds
        if problem.status == pulp.LpStatusInfeasible and not is_out_of_time:
            return SolveOutcome(Stop.INFEASIBLE, bound=np.inf)
        values = np.rint([variable.varValue or 0 for variable in variables])
        has_solution = problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        is_finished = problem.sol_status == pulp.LpSolutionOptimal and not is_out_of_time
        if not (has_solution and program.rows.hold(values)):
            if is_finished:
                raise SolverError(f"the engine {self.name} gave a solution that breaks the model")
            return SolveOutcome(Stop.TIME_LIMIT)
        objective = float(program.cost @ values)
        if is_finished:
            return SolveOutcome(Stop.SOLVED, values, objective, bound=objective * (1 - gap))
        return SolveOutcome(Stop.TIME_LIMIT, values, objective)
