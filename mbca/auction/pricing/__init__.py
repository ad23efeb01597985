"""Pay-as-cleared prices, found after the selection and never changing it. docs/method.md states both rules."""

from mbca.auction.allocation import Allocation
from mbca.auction.pricing import areas, capacity_cost
from mbca.auction.pricing.limited import exchange_limits
from mbca.auction.pricing.prices import Prices
from mbca.market.rules import AREAS, Pricing

__all__ = ["Prices", "clearing_prices"]


def clearing_prices(allocation: Allocation, rule: Pricing, *, use_solver: bool = True) -> Prices:
    """Without the solver, the prices still pay every accepted bid, but may not be the lowest that do."""
    price = areas.prices if rule == AREAS else capacity_cost.prices
    return price(allocation, exchange_limits(allocation), use_solver)
