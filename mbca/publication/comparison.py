"""How one result of a day differs from another."""

import pandas as pd

from mbca.market.result import Result
from mbca.publication.overview import by_zone

_TOTALS = ("total_cost_eur", "payment_eur", "shortfall_mwh", "raised_mwh")
_ZONE_FIGURES = ["mean_price_eur_per_mw_h", "mean_procured_mw", "shortfall_mwh"]


def total_changes(before: Result, after: Result) -> dict[str, float]:
    return {name: getattr(after.summary, name) - getattr(before.summary, name) for name in _TOTALS}


def zone_changes(before: Result, after: Result) -> pd.DataFrame:
    """The change of each figure, in the zones and directions where any has changed."""
    earlier, later = (by_zone(each).set_index(["zone", "direction"])[_ZONE_FIGURES] for each in (before, after))
    changes = later.sub(earlier, fill_value=0).fillna(0).round(6)
    return changes[(changes != 0).any(axis="columns")].reset_index()


def changed_bid_count(before: Result, after: Result) -> int:
    """How many bids get other MW in some MTU."""
    both = pd.concat([before.accepted, after.accepted])
    return int(both[both["accepted_mw"] > 0].drop_duplicates(keep=False)["bid_id"].nunique())
