"""Clear a case: select, share ties, price, verify."""

import traceback
from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.allocation import Allocation, each_zone_alone
from mbca.auction.problem import auction_of
from mbca.auction.report import result_of
from mbca.auction.search import Effort, SearchOutcome, search
from mbca.auction.tidying import tidied
from mbca.auction.ties import with_ties_shared
from mbca.auction.verification import Fault, find_faults
from mbca.auction.whole_model import Solve, search_with
from mbca.market.case import Case
from mbca.market.errors import MOST_SHOWN, MbcaError
from mbca.market.fallback_notices import SolverFailed
from mbca.market.result import Result
from mbca.market.summary import Status
from mbca.solver import SolverError

_FINISHING_PER_SETTING_UP = 12


class VerificationError(MbcaError):
    """A result breaks the market's rules, so it is neither returned nor stored."""

    def __init__(self, faults: list[Fault]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        head = f"the result failed verification ({len(self.faults)} faults) and was discarded"
        return "\n".join([head, *map(str, self.faults[:MOST_SHOWN])])


@dataclass(frozen=True)
class Failure:
    """Why a fallback took over. `report` has every traceback and fault, and can name bids."""

    fallback: SolverFailed
    report: str


def clear(case: Case, effort: Effort, engine: Solve | None = None) -> Result:
    """With `engine`, that selects the bids in place of mbca's own search. The time limit is for all of this."""
    left_at_start_s = effort.seconds_left()
    auction = auction_of(case)
    if left_at_start_s < np.inf:
        # Finishing goes over the same offers and limits as setting up, so its time can be foreseen on any machine.
        effort = effort.ending_earlier(_FINISHING_PER_SETTING_UP * (left_at_start_s - effort.seconds_left()))
    outcome = search(auction, effort) if engine is None else search_with(engine, auction, effort)
    effort.progress("Pricing and verifying")
    return _verified_result(case, outcome)


def _verified_result(case: Case, outcome: SearchOutcome, *, use_solver: bool = True) -> Result:
    shared = replace(outcome, allocation=with_ties_shared(outcome.allocation))
    result = result_of(shared, case, use_solver=use_solver)
    if faults := find_faults(case, result.stated()):
        raise VerificationError(faults)
    return result


def clear_or_fall_back(case: Case, effort: Effort) -> tuple[Result, Failure | None]:
    """If clearing fails: the best verified solution that the search found, else each zone alone."""
    kept: list[Allocation] = []
    try:
        return clear(case, replace(effort, keep=kept.append)), None
    except Exception as error:  # whatever went wrong, the market still needs its answer
        cause = _public_cause(error)
        reports = [_report(error)]
    alone = tidied(each_zone_alone(auction_of(case)))
    for allocation in sorted([*map(tidied, kept), alone], key=Allocation.rank):
        outcome = SearchOutcome(
            allocation, lower_bound_eur=0, gap_limit=effort.gap, status=Status.SOLVER_FAILURE, scarcity_proven=False
        )
        for use_solver in (True, False):
            try:
                result = _verified_result(case, outcome, use_solver=use_solver)
            except Exception as error:
                reports.append(_report(error))
                continue
            fallback = SolverFailed(cause, each_zone_alone=allocation is alone, prices_are_least=use_solver)
            return result, Failure(fallback, "\n".join(reports))
    raise SolverError(f"{cause}, and no fallback passed verification\n" + "\n".join(reports))


def _public_cause(error: Exception) -> str:
    if isinstance(error, VerificationError):
        return "the solver's result failed verification"
    return f"the solver failed ({error if isinstance(error, SolverError) else type(error).__name__})"


def _report(error: Exception) -> str:
    lines = traceback.format_exception(error)
    if isinstance(error, VerificationError):
        lines += [f"{fault}\n" for fault in error.faults[MOST_SHOWN:]]
    return "".join(lines)
