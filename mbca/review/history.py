"""What is usual for a figure, by the last weeks' auctions of the same kind of day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median

from mbca.market.findings import Usual
from mbca.review.outline import Figure, Outline

WINDOW_DAYS = 35
LEAST_DAYS = 4
_NOISE = {"MW": 2.0, "EUR/MW/h": 0.5, "EUR/h": 10.0}
"""Added to both sides of a ratio, so that a step from 1 MW to 3 MW is no great change."""
_SPREAD_PER_MEDIAN_DEVIATION = 1.4826  # of a normal distribution
_USUAL_SPREADS = 2
_OUTLIER_SPREADS = 4
_LEAST_OUTLIER = math.log(2)


def is_weekend(day: date) -> bool:
    return day.isoweekday() >= 6


def kind_of_day(day: date) -> str:
    return "weekend days" if is_weekend(day) else "weekdays"


@dataclass(frozen=True)
class Deviation:
    figure: Figure
    value: float
    usual: Usual

    @property
    def distance(self) -> float:
        """The factor by which it lies outside its usual range, or 1."""
        return self._factor_outside(self.usual.low, self.usual.high)

    @property
    def distance_from_median(self) -> float:
        return self._factor_outside(self.usual.median, self.usual.median)

    def _factor_outside(self, low: float, high: float) -> float:
        noise = _NOISE[self.figure.measure.unit]
        return max(1, (self.value + noise) / (high + noise), (low + noise) / (self.value + noise))

    @property
    def is_high(self) -> bool:
        return self.value > self.usual.median

    def __str__(self) -> str:
        """As `mean demand is 240 MW, against a usual 22 to 26`."""
        low, high = figure_text(self.usual.low), figure_text(self.usual.high)
        usual = low if low == high else f"{low} to {high}"
        measure = self.figure.measure
        return f"{measure} is {figure_text(self.value)} {measure.unit}, against a usual {usual}"


def figure_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


class History:
    def __init__(self, day: date, earlier: Sequence[Outline]) -> None:
        self.outlines = sorted(earlier, key=lambda outline: outline.day)
        self.comparable = [each for each in self.outlines if is_weekend(each.day) == is_weekend(day)]
        self.of_other_kind = [each for each in self.outlines if is_weekend(each.day) != is_weekend(day)]

    @property
    def is_enough(self) -> bool:
        return len(self.comparable) >= LEAST_DAYS

    def deviation(self, figure: Figure, value: float) -> Deviation | None:
        usual = self.usual(figure)
        return Deviation(figure, value, usual) if usual else None

    def deviations(self, figures: dict[Figure, float]) -> list[Deviation]:
        """Of those that have a history."""
        return [each for figure, value in figures.items() if (each := self.deviation(figure, value))]

    def median(self, figure: Figure) -> float:
        """0 without a history."""
        usual = self.usual(figure)
        return usual.median if usual else 0

    def usual(self, figure: Figure) -> Usual | None:
        """One odd day does not widen the range. Two in a row do, as the level has then moved."""
        levels = _levels(self.comparable, figure)
        if len(levels) < LEAST_DAYS:
            return None
        middle = median(levels)
        spread = _SPREAD_PER_MEDIAN_DEVIATION * median(abs(level - middle) for level in levels)
        reach = max(_OUTLIER_SPREADS * spread, _LEAST_OUTLIER)
        usual = [level for level in levels if abs(level - middle) <= reach]
        usual += [middle - _USUAL_SPREADS * spread, middle + _USUAL_SPREADS * spread, middle + _lasting_move(levels)]
        # A move that began in the week holds for the weekend too, and the other way round.
        others = _levels(self.of_other_kind, figure)
        if len(others) >= LEAST_DAYS:
            usual.append(middle + _lasting_move(others))
        noise = _NOISE[figure.measure.unit]
        return Usual(*(max(0, round(math.exp(level) - noise, 6)) for level in (middle, min(usual), max(usual))))


def _levels(outlines: list[Outline], figure: Figure) -> list[float]:
    """Logarithms, as errors multiply."""
    noise = _NOISE[figure.measure.unit]
    return [math.log(outline.figures[figure] + noise) for outline in outlines if figure in outline.figures]


def _lasting_move(levels: list[float]) -> float:
    """How far both of the last two lie on one side of the median."""
    middle = median(levels)
    return median([0, levels[-2] - middle, levels[-1] - middle])
