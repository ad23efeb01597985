"""Where and when a result is short."""

import pandas as pd

from mbca.market.days import local_span
from mbca.market.errors import records
from mbca.market.result import hours_of
from mbca.market.tables import joined

_MOST_NAMED = 3


def shortfall_spells(prices: pd.DataFrame, regions: pd.DataFrame) -> pd.DataFrame:
    """A row for each unbroken stretch in which a zone's demand or a region's minimum is not met, the largest first."""
    columns = ["place", "direction", "start", "end", "shortfall_mw"]
    of_zones = prices.assign(place=prices["zone"])
    of_regions = regions.assign(place=[f"the regional minimum of {zones}" for zones in regions["zones"]])
    rows = joined([of_zones[columns], of_regions[columns]])
    rows = rows[rows["shortfall_mw"] > 0].sort_values(["place", "direction", "start"])
    follows_on = rows["start"] == rows.groupby(["place", "direction"])["end"].shift()
    rows = rows.assign(spell=(~follows_on).cumsum(), shortfall_mwh=rows["shortfall_mw"] * hours_of(rows))
    spells = rows.groupby("spell").agg(
        place=("place", "first"),
        direction=("direction", "first"),
        start=("start", "min"),
        end=("end", "max"),
        most_shortfall_mw=("shortfall_mw", "max"),
        shortfall_mwh=("shortfall_mwh", "sum"),
    )
    return spells.sort_values("shortfall_mwh", ascending=False, kind="stable", ignore_index=True)


def where_and_when(spells: pd.DataFrame) -> str:
    parts = [
        f"{spell.place} lacks up to {spell.most_shortfall_mw:,} MW of {spell.direction} capacity "
        f"from {local_span(spell.start, spell.end)}"
        for spell in records(spells.head(_MOST_NAMED))
    ]
    if len(spells) > _MOST_NAMED:
        parts.append(f"the other {spells['shortfall_mwh'].iloc[_MOST_NAMED:].sum():,g} MWh are listed on the overview")
    text = "; ".join(parts)
    return f"{text[:1].upper()}{text[1:]}."
