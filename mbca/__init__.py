"""Market-based allocation of cross-zonal capacity for the Nordic aFRR and mFRR capacity markets.

The names in `__all__` are the public API, described in docs/python-api.md. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mbca.market.errors import InputError, MbcaError

if TYPE_CHECKING:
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

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The API is loaded at its first use, so that a command starts without it."""
        if name not in __all__:
            raise AttributeError(f"module 'mbca' has no attribute {name!r}")
        return getattr(import_module("mbca.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
