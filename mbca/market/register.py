"""The register of providers: who may offer how much, where and when, and who may send for whom."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, Ints
from mbca.market.errors import records
from mbca.market.intervals import split

_PRODUCT = ["bsp", "zone", "direction"]


def qualified_mw(register: pd.DataFrame, quarters: pd.DataFrame) -> "pd.Series[int]":
    """For each row of `quarters`, which has `bsp`, `zone`, `direction` and `start`. It is 0 without a contract."""
    asked = quarters[[*_PRODUCT, "start"]].assign(position=range(len(quarters)))
    both = asked.merge(register.rename(columns={"provider": "bsp", "start": "valid_from"}), on=_PRODUCT)
    valid = both[(both["valid_from"] <= both["start"]) & (both["start"] < both["end"])]
    by_position = valid.groupby("position")["qualified_mw"].max().reindex(asked["position"], fill_value=0)
    return by_position.set_axis(quarters.index)


@dataclass(frozen=True)
class Excess:
    """A quarter-hour in which a provider offers more than it is qualified for."""

    provider: str
    zone: str
    direction: str
    start: int
    offered_mw: int
    qualified_mw: int


def excesses(register: pd.DataFrame, bids: pd.DataFrame) -> Iterator[Excess]:
    """An exclusive group counts once, with its largest bid."""
    if bids.empty:
        return
    first = int(bids["start"].min())
    quarter_count = (int(bids["end"].max()) - first) // QUARTER

    def quarters_of(row: Any) -> slice:
        return slice(max(row.start - first, 0) // QUARTER, max(row.end - first, 0) // QUARTER)

    def by_key() -> defaultdict[tuple[str, ...], Ints]:
        return defaultdict(lambda: np.zeros(quarter_count, dtype=np.int64))

    def raise_to(mw: Ints, row: Any, least_mw: int) -> None:
        mw[quarters_of(row)] = np.maximum(mw[quarters_of(row)], least_mw)

    offered = by_key()
    groups = by_key()
    qualified = by_key()
    for bid in records(bids):
        if bid.exclusive_group:
            raise_to(groups[bid.bsp, bid.zone, bid.direction, bid.exclusive_group], bid, bid.quantity_mw)
        else:
            offered[bid.bsp, bid.zone, bid.direction][quarters_of(bid)] += bid.quantity_mw
    for (*product, _), mw in groups.items():
        offered[tuple(product)] += mw
    for row in records(register):
        raise_to(qualified[row.provider, row.zone, row.direction], row, row.qualified_mw)
    for (provider, zone, direction), mw in sorted(offered.items()):
        most_mw = qualified[provider, zone, direction]
        for at in np.flatnonzero(mw > most_mw).tolist():
            yield Excess(provider, zone, direction, first + at * QUARTER, int(mw[at]), int(most_mw[at]))


def providers_beyond(register: pd.DataFrame, bids: pd.DataFrame) -> list[str]:
    return sorted({excess.provider for excess in excesses(register, bids)})


def within_register(register: pd.DataFrame, offers: pd.DataFrame) -> "pd.Series[int]":
    """The MW of each row that its provider is qualified for. The rows are MTUs, and the cheapest bids come first."""
    quarters = split(offers, QUARTER)
    by_quarter = qualified_mw(register, quarters.reset_index(drop=True)).set_axis(quarters.index)
    place = [*_PRODUCT, "start"]
    rows = offers.assign(
        qualified_mw=by_quarter.groupby(level=0).min(),
        unit=("group " + offers["exclusive_group"]).where(offers["exclusive_group"] != "", "bid " + offers["bid_id"]),
    )
    units = rows.groupby([*place, "unit"], as_index=False).agg(
        price=("price_eur_per_mw_h", "min"), mw=("quantity_mw", "max"), qualified_mw=("qualified_mw", "first")
    )
    units = units.sort_values(["price", "mw", "unit"])
    cheaper_mw = units.groupby(place)["mw"].cumsum() - units["mw"]
    units = units.assign(room_mw=(units["qualified_mw"] - cheaper_mw).clip(lower=0))
    room_mw = rows[[*place, "unit"]].merge(units, how="left")["room_mw"].to_numpy()
    return offers["quantity_mw"].clip(upper=room_mw)
