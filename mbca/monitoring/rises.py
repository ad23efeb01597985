"""Each rise above the normal limit: how large it was, and what called for it."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.market.errors import records
from mbca.market.intervals import clip
from mbca.market.result import Result
from mbca.market.rules import AuctionRules
from mbca.market.tables import UP, UP_AND_DOWN, Layout, of_crossing
from mbca.market.topology import arrow

RISES = Layout(
    "rises",
    ("from_zone", "to_zone"),
    {
        "day": "str",
        "start": "int64",
        "end": "int64",
        "from_zone": "str",
        "to_zone": "str",
        "reserved_mw": "int64",
        "raised_mw": "int64",
        "exceeded_limit": "str",
        "above_limit_share": "float64",
        "capacity_used_share": "float64",
        "cause": "str",
    },
)


def rises_of(day: str, result: Result, ntc: pd.DataFrame, rules: AuctionRules) -> pd.DataFrame:
    """A row for each crossing and MTU with raised MW. The shares are those of the limit that is exceeded most."""
    rows = []
    for rise in records(result.reservations[result.reservations["raised_mw"] > 0]):
        row = {"day": day, **rise._asdict(), "exceeded_limit": "", "cause": _cause(rise, result)}
        if limit := _most_exceeded(rise, result.limiting):
            row["exceeded_limit"] = limit.name if limit.kind == "cnec" else f"{limit.kind.upper()} {limit.name}"
            row["above_limit_share"] = round(_ratio(limit.used_mw, limit.limit_mw) - 1, 4)
            # A second auction records what was left of a CNEC's shares, which does not tell its capacity.
            if limit.kind != "cnec" or result.summary.cleared_after is None:
                row["capacity_used_share"] = round(_ratio(limit.used_mw, _capacity_mw(rise, limit, ntc, rules)), 4)
        rows.append(row)
    return pd.DataFrame(rows, columns=RISES.columns).astype(RISES.types)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def _most_exceeded(rise: Any, limiting: pd.DataFrame) -> Any:
    name = arrow((rise.from_zone, rise.to_zone))
    exceeded = limiting[(limiting["start"] == rise.start) & (limiting["used_mw"] > limiting["limit_mw"])]
    on_crossing = [limit for limit in records(exceeded) if name in limit.directions.split()]
    return min(on_crossing, key=lambda limit: limit.limit_mw / limit.used_mw, default=None)


def _capacity_mw(rise: Any, limit: Any, ntc: pd.DataFrame, rules: AuctionRules) -> float:
    """What the limit is a share of. That is not recorded for a border's own share of a domain."""
    if limit.kind == "cnec":
        return _ratio(limit.scarcity_limit_mw, rules.scarcity_share)
    if limit.kind == "ntc":
        own_ntc = of_crossing(ntc, (rise.from_zone, rise.to_zone))
        return float(clip(own_ntc, rise.start, rise.end)["capacity_mw"].min())
    return np.nan


def _cause(rise: Any, result: Result) -> str:
    """A limit is raised only against shortfall, so the cause is the demand that the exchange goes to."""
    prices = result.prices[result.prices["start"] == rise.start]
    exchanges = result.exchanges[result.exchanges["start"] == rise.start]
    needs = []
    for direction in UP_AND_DOWN:
        ways = {(row.from_zone, row.to_zone) for row in records(exchanges[exchanges["direction"] == direction])}
        # Down capacity is exchanged against the direction that it reserves.
        way = (rise.from_zone, rise.to_zone) if direction == UP else (rise.to_zone, rise.from_zone)
        if way not in ways:
            continue
        served = prices[(prices["direction"] == direction) & prices["zone"].isin(_reached_from(way[1], ways))]
        for zone in records(served[served["net_import_mw"] > 0]):
            need = f"{zone.zone} could buy only {zone.procured_mw} MW of its {zone.demand_mw} MW {direction} itself"
            needs.append(f"{need}, and stayed {zone.shortfall_mw} MW short" if zone.short else need)
    return f"Scarcity: {'; '.join(needs)}."


def _reached_from(zone: str, ways: set[tuple[str, str]]) -> set[str]:
    reached = {zone}
    while further := {importer for exporter, importer in ways if exporter in reached} - reached:
        reached |= further
    return reached
