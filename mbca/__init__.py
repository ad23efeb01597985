"""Market-based allocation of cross-zonal capacity for the Nordic aFRR capacity market.

The names in `__all__` are the public API, described in docs/python-api.md. Every submodule is private.
"""

from mbca.api import (
    AuctionResult,
    Database,
    Domain,
    Study,
    clear,
    clear_both,
    daily_markups,
    forecast_values,
    read_case,
    read_prices,
    verify,
)
from mbca.market.errors import InputError, MbcaError

__all__ = [
    "AuctionResult",
    "Database",
    "Domain",
    "InputError",
    "MbcaError",
    "Study",
    "clear",
    "clear_both",
    "daily_markups",
    "forecast_values",
    "read_case",
    "read_prices",
    "verify",
]
