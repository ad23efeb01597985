"""What set each price, and why neighbours differ, in words."""

from typing import Any

import pandas as pd

from mbca.market.errors import records
from mbca.market.result import Cause, SetBy, prices_or_nan
from mbca.market.rules import AREAS, CAPACITY_COST
from mbca.publication.blocks import Table
from mbca.publication.secrecy import WITHHELD

RULE_NOTES = {
    AREAS: "Neighbouring zones have one price unless the way between them is congested.",
    CAPACITY_COST: "An importer pays at least its exporter's price plus the value of the cross-zonal capacity.",
}
_CAUSES = {
    Cause.VALUE: "The value of the capacity in the day-ahead market",
    Cause.BLOCK: "A block's lift in the dearer zone",
    Cause.IMPORT: "The dearer zone imports from another at its price",
    Cause.BIDS: "Nothing is exchanged, so each side's bids decide",
    WITHHELD: "Bids that are not public",
}


def with_setters(prices: pd.DataFrame) -> pd.DataFrame:
    """A price table for people: `set_by` is in words, and the price is NaN where a zone has none."""
    return prices.assign(price_eur_per_mw_h=prices_or_nan(prices), set_by=[_setter(row) for row in records(prices)])


def _setter(row: Any) -> str:
    words = {
        SetBy.BID: f"A bid in {row.set_in_zone}",
        SetBy.BLOCK: f"A block's lift in {row.set_in_zone}",
        SetBy.NOTHING: "No price",
    }
    setter = words.get(row.set_by, "Not recorded").removesuffix(" in ")
    return f"{setter}; {row.shortfall_mw} MW short" if row.short else setter


def differences_table(differences: pd.DataFrame, title: str) -> Table:
    """The price differences between neighbours, each with its cause in words."""
    causes = [_cause(row) for row in records(differences)]
    shown = differences[["start", "cheaper_zone", "dearer_zone", "difference_eur_per_mw_h"]].assign(cause=causes)
    return Table("price-differences", title, differences, shown=shown, empty="None is recorded.")


def _cause(difference: Any) -> str:
    if difference.cause in _CAUSES:
        return _CAUSES[difference.cause]
    return f"A limit: {difference.limited_by.replace('>', '→')}"
