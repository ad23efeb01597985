"""Day-ahead prices that cannot be right. One wrong day would move the mark-ups for a whole window."""

from dataclasses import dataclass
from datetime import date, time

import numpy as np
import pandas as pd

from mbca.market.days import day_end, day_numbers, day_start, local_time, on_day_before
from mbca.settings.sections import PriceChecks

DAY_AHEAD_AUCTION = time(12, 0)
LEVEL_DAYS = 28
_ORDINARY_TIMES_MEDIAN = 2
_LEAST_LEVEL_EUR = 2  # so that a rise from next to nothing is not taken for many times the level


@dataclass(frozen=True)
class PriceSuspicion:
    day: date
    why: str

    def __str__(self) -> str:
        return f"the day-ahead prices of {self.day} cannot be right: {self.why}"


def suspicions(prices: pd.DataFrame, zones: tuple[str, ...], now: int, checks: PriceChecks) -> list[PriceSuspicion]:
    """For each suspect day of a price table. Its earlier days give the level that a day is held against."""
    prices = prices[prices["zone"].isin(zones)]
    price = prices["price_eur_per_mwh"]
    seconds = prices["end"] - prices["start"]
    rows = prices.assign(day=day_numbers(prices["start"]), seconds=seconds, weighted=price.abs() * seconds)
    by_zone = rows.groupby(["day", "zone"])[["seconds", "weighted"]].sum().unstack()
    extremes = rows.groupby("day")["price_eur_per_mwh"].agg(["min", "max"])
    levels: dict[int, np.ndarray] = {}
    found = []
    for number, (lowest, highest), sums in zip(extremes.index, extremes.to_numpy(), by_zone.to_numpy(), strict=True):
        day = date.fromordinal(number)
        covered_seconds, weighted = sums.reshape(2, -1)
        is_whole = np.count_nonzero(covered_seconds == day_end(day) - day_start(day)) == len(zones)
        level = weighted / covered_seconds
        earlier = [levels[other] for other in range(number - LEVEL_DAYS, number) if other in levels]
        why = _too_early(day, now) or _outside_limits(lowest, highest, checks)
        if is_whole and not why:
            why = _wrong_level(level, earlier, checks)
        if why:
            found.append(PriceSuspicion(day, why))
        elif is_whole:
            levels[number] = level
    return found


def _too_early(day: date, now: int) -> str | None:
    auction = on_day_before(day, DAY_AHEAD_AUCTION)
    return f"their auction is not held until {local_time(auction)}" if now < auction else None


def _outside_limits(lowest: float, highest: float, checks: PriceChecks) -> str | None:
    if checks.min_eur_per_mwh <= lowest and highest <= checks.max_eur_per_mwh:
        return None
    outside = lowest if lowest < checks.min_eur_per_mwh else highest
    limits = f"{checks.min_eur_per_mwh:,g} to {checks.max_eur_per_mwh:,g} EUR/MWh"
    return f"{outside:,g} is outside the market's limits, {limits}"


def _wrong_level(level: np.ndarray, earlier: list[np.ndarray], checks: PriceChecks) -> str | None:
    """A level is each zone's mean absolute price on one day."""
    if not level.any():
        return "they are zero all day in every zone"
    if not earlier:
        return None
    median = np.maximum(np.median(earlier, axis=0), _LEAST_LEVEL_EUR)
    if (level / median).max() < min(_ORDINARY_TIMES_MEDIAN, checks.suspect_factor):
        return None  # at most a return to the usual level after a cheap day
    # A zone whose prices have just fallen would hide a wrong currency behind its median.
    usual = np.minimum(median, np.maximum(earlier[-1], _LEAST_LEVEL_EUR))
    times = (level / usual).min()
    if times < checks.suspect_factor:
        return None
    return f"in every zone they are at least {times:.1f} times the last weeks' level, as in another currency"
