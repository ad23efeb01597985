"""Prices or capacity that are another day's, with a new date. What that costs cannot be told without the right ones."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from datetime import date

from mbca.market.findings import ALL_BORDERS, ALL_ZONES, Finding, FindingKind
from mbca.review.history import LEAST_DAYS, History
from mbca.review.outline import Outline
from mbca.review.received import Received, from_files

_MOST_SHARE_OF_REPEATS = 0.2  # with more, as on NTCs that seldom change, a repeat is the habit
_LEAST_DIFFERENT_PRICES = 4  # a zone's price can really be flat for days


def _original(today: Hashable, earlier: Mapping[date, Hashable]) -> date | None:
    """The latest day that was the same, unless days often are."""
    repeats = len(earlier) - len(set(earlier.values()))
    if len(earlier) < LEAST_DAYS or repeats > _MOST_SHARE_OF_REPEATS * len(earlier):
        return None
    return max((day for day, content in earlier.items() if content == today), default=None)


def copied_capacity(received: Received, today: Outline, history: History) -> list[Finding]:
    original = _original(today.capacity_digest, {each.day: each.capacity_digest for each in history.outlines})
    if original is None or received.has_borrowed_capacity or not received.crossings:
        return []
    observation = (
        f"The capacity is exactly that of {original} on every border, though it usually changes each day"
        f"{from_files(received.capacity_files)}."
    )
    return [Finding(FindingKind.COPIED_CAPACITY, ALL_BORDERS, observation)]


def copied_prices(received: Received) -> list[Finding]:
    """This needs earlier prices, but no earlier auction."""
    prices = received.prices
    day = received.reference_day
    if prices is None or day is None or not prices.is_complete(day):
        return []
    earlier_days = [each for each in prices.complete_days if each < day]
    zones_by_original = defaultdict(list)
    moving = []
    for row, zone in enumerate(prices.zones):
        cents = prices.prices(day)[row]
        if len(set(cents.tolist())) < _LEAST_DIFFERENT_PRICES:
            continue
        moving.append(zone)
        if original := _original(cents.tobytes(), {each: prices.prices(each)[row].tobytes() for each in earlier_days}):
            zones_by_original[original].append(zone)
    findings = []
    for original, zones in zones_by_original.items():
        subject = ALL_ZONES if zones == moving and len(zones) > 1 else "+".join(zones)
        observation = (
            f"The day-ahead prices of {day}, from which capacity gets its value, are exactly those of {original} "
            f"for {subject}{from_files(received.price_files)}."
        )
        findings.append(Finding(FindingKind.COPIED_PRICES, subject, observation))
    return findings
