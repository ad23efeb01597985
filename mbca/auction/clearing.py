"""Clear a case: select, price, verify."""

from mbca.auction.problem import auction_of
from mbca.auction.report import result_of
from mbca.auction.search import Effort, search
from mbca.auction.verification import Fault, find_faults
from mbca.market.case import Case
from mbca.market.errors import MOST_SHOWN, MbcaError
from mbca.market.result import Result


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
