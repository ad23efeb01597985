"""Check a result against its case, rule by rule, with no solver and none of the model's code.

It proves that a result is allowed and that its figures add up. It cannot prove that no cheaper one exists.
"""

from mbca.auction.verification import price_rules, rules
from mbca.auction.verification.ledger import Fault, Ledger
from mbca.market.case import Case
from mbca.market.result import StatedResult

__all__ = ["RULES", "Fault", "find_faults"]

RULES = rules.RULES | price_rules.RULES


def find_faults(case: Case, result: StatedResult) -> list[Fault]:
    ledger = Ledger(case, result)
    # The other rules assume rows that they can look up.
    if ledger.unreadable:
        return ledger.unreadable
    return [Fault(name, message) for name, rule in RULES.items() for message in rule(ledger)]
