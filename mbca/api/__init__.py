"""The functions that `mbca` exports for notebooks."""

from mbca.api.auction import AuctionResult, clear, clear_both, read_case, verify
from mbca.api.database import Database, Study
from mbca.api.domain import Domain
from mbca.api.forecast import daily_markups, forecast_values, read_prices

__all__ = [
    "AuctionResult",
    "Database",
    "Domain",
    "Study",
    "clear",
    "clear_both",
    "daily_markups",
    "forecast_values",
    "read_case",
    "read_prices",
    "verify",
]
