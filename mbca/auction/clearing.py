"""Clear a case: select, price, verify."""

from dataclasses import replace

from mbca.auction.allocation import Allocation, each_zone_alone, tidied
from mbca.auction.pricing import clearing_prices, prices_without_solver
from mbca.auction.problem import auction_of
from mbca.auction.report import result_of
from mbca.auction.search import Effort, Found, search
from mbca.auction.verification import Fault, find_faults
from mbca.market.case import Case
from mbca.market.errors import MOST_SHOWN, MbcaError
from mbca.market.fallbacks import Fallback
from mbca.market.result import SOLVER_FAILURE, Result
from mbca.solver import SolverError


class VerificationError(MbcaError):
    """A result breaks the market's rules, so it is neither returned nor stored."""

    def __init__(self, faults: list[Fault]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        head = f"the result failed verification ({len(self.faults)} faults) and was discarded"
        return "\n".join([head, *map(str, self.faults[:MOST_SHOWN])])


def verified(case: Case, result: Result) -> Result:
    if faults := find_faults(case, result):
        raise VerificationError(faults)
    return result


def clear(case: Case, effort: Effort) -> Result:
    found = search(auction_of(case), effort)
    effort.progress("Pricing and verifying")
    return verified(case, result_of(found, case.warnings))


def clear_or_fall_back(case: Case, effort: Effort) -> tuple[Result, list[Fallback]]:
    """If the solver fails: the best verified solution that it found, else each zone alone."""
    kept: list[Allocation] = []
    try:
        return clear(case, replace(effort, keep=kept.append)), []
    except Exception as error:  # whatever went wrong, the market still needs its answer
        cause = str(error) if isinstance(error, SolverError) else type(error).__name__
    alone = each_zone_alone(auction_of(case))
    for allocation in sorted([*map(tidied, kept), alone], key=Allocation.rank):
        for price in (clearing_prices, prices_without_solver):
            try:
                result = verified(
                    case, result_of(Found(allocation, 0, effort.gap, SOLVER_FAILURE, False), case.warnings, price)
                )
            except Exception:
                continue
            used = "each zone buys alone" if allocation is alone else "the best verified solution so far is used"
            priced = "" if price is clearing_prices else ", at prices that may not be the lowest"
            return result, [Fallback("solver", f"the solver failed ({cause}); {used}{priced}.")]
    raise SolverError(f"the solver failed ({cause}), and no fallback passed verification")
