"""Whether a provider's new bids are far from its own earlier ones. It uses nothing of any other provider's."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any

import pandas as pd

from mbca.market.errors import as_list, quoted, records
from mbca.market.result import hours_of
from mbca.review.history import figure_text

HABIT_DAYS = 14
_LEAST_DAYS = 3
_FAR_FACTOR = 3
_FAR_FACTOR_OF_ONE_BID = 5
_PRICE_NOISE_EUR_PER_MW_H = 0.5
_VOLUME_NOISE_MWH = 48


def departures(bids: pd.DataFrame, daily_offers: pd.DataFrame) -> list[str]:
    """A sentence for each. `daily_offers` has the provider's earlier days, by zone and direction."""
    earlier_days = defaultdict(list)
    for day in records(daily_offers):
        earlier_days[day.zone, day.direction].append(day)
    if not earlier_days:
        return []
    offers = bids.assign(mwh=bids["quantity_mw"] * hours_of(bids))
    offered = defaultdict(list)
    for offer in records(offers[offers["mwh"] > 0]):
        offered[offer.zone, offer.direction].append(offer)
    return [
        f"In {zone} {direction}, {departure}."
        for (zone, direction), rows in sorted(offered.items())
        if len(earlier_days[zone, direction]) >= _LEAST_DAYS
        for departure in _departures_of_product(rows, earlier_days[zone, direction])
    ]


def absences(bids: pd.DataFrame, daily_offers: pd.DataFrame) -> list[str]:
    """A sentence for each zone and direction that had bids on all the earlier days, and now has none."""
    days = set(daily_offers["days_back"])
    days_by_product = Counter(zip(daily_offers["zone"], daily_offers["direction"], strict=True))
    offered = set(zip(as_list(bids["zone"]), as_list(bids["direction"]), strict=True))
    return [
        f"In {zone} {direction}, nothing is offered, though you had bids there on each of your last {count} days."
        for (zone, direction), count in sorted(days_by_product.items())
        if count == len(days) >= _LEAST_DAYS and (zone, direction) not in offered
    ]


def _departures_of_product(offers: list[Any], days: list[Any]) -> Iterator[str]:
    mwh = sum(offer.mwh for offer in offers)
    price = sum(offer.mwh * offer.price_eur_per_mw_h for offer in offers) / mwh
    usual_mwh = median(day.offered_mwh for day in days)
    usual_price = median(day.mean_price_eur_per_mw_h for day in days)
    highest_price = max(day.highest_price_eur_per_mw_h for day in days)
    dearest = max(offers, key=lambda offer: offer.price_eur_per_mw_h)
    if _is_far(price, usual_price, _PRICE_NOISE_EUR_PER_MW_H):
        yield f"the mean price is {figure_text(price)} EUR/MW/h, against your usual {figure_text(usual_price)}"
    elif dearest.price_eur_per_mw_h > _FAR_FACTOR_OF_ONE_BID * (highest_price + _PRICE_NOISE_EUR_PER_MW_H):
        yield (
            f"bid {quoted(dearest.bid_id)} asks {dearest.price_eur_per_mw_h:,.2f} EUR/MW/h, "
            f"and your highest price of the last {HABIT_DAYS} days is {highest_price:,.2f}"
        )
    if _is_far(mwh, usual_mwh, _VOLUME_NOISE_MWH):
        yield f"{figure_text(mwh)} MWh are offered, against your usual {figure_text(usual_mwh)}"


def _is_far(value: float, usual: float, noise: float) -> bool:
    """The noise keeps a step between two small figures from counting as a great change."""
    low, high = sorted([value, usual])
    return high + noise >= _FAR_FACTOR * (low + noise)
