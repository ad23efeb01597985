"""Why a value is what it is: each input's part of it, in EUR/MWh. The parts add up to the value."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from mbca.forecast.expected.driver_effects import DayEffects
from mbca.forecast.expected.features import HOURS, INPUT_OF_FEATURE, RECENT_VALUES
from mbca.forecast.expected.learning import Learner, Question
from mbca.market.days import HOUR, QUARTERS_PER_HOUR, Floats, Ints, quarter_starts, wall_clock_quarters
from mbca.market.errors import records
from mbca.market.tables import BORDER, joined
from mbca.market.topology import Crossing, arrow

USUAL = "its mean in four weeks"
_PART = "part_eur_per_mwh"
_VALUE = "initial_value_eur_per_mwh"
_MOST_NAMED = 3


def parts_of_values(learner: Learner, day: date, crossings: Sequence[Crossing], highest: int | None) -> pd.DataFrame:
    """A row for each crossing, hour and input, unless its part is under a cent.

    With `highest`, only for so many crossings, whose values peak highest.
    """
    chosen = np.argsort(-learner.forecast(day).max(axis=1), kind="stable")[:highest]
    crossings = [crossings[position] for position in chosen]
    value = learner.forecast(day)[chosen]
    effects = learner.drivers_of(day)
    parts = _parts(learner.question(day), chosen, value, effects)
    starts = quarter_starts(day)[::QUARTERS_PER_HOUR]
    clock_hours = wall_clock_quarters(day)[::QUARTERS_PER_HOUR] // QUARTERS_PER_HOUR
    hours = pd.DataFrame(
        {
            "from_zone": np.repeat([from_zone for from_zone, _ in crossings], len(starts)),
            "to_zone": np.repeat([to_zone for _, to_zone in crossings], len(starts)),
            "start": np.tile(starts, len(crossings)),
            "end": np.tile(starts + HOUR, len(crossings)),
            _VALUE: value[:, clock_hours].ravel().round(2),
        }
    )
    surprise_mw = dict(zip(map(str, effects.used), effects.surprise_mw, strict=True)) if effects else {}
    no_figure = np.full(HOURS, np.nan)
    table = joined(
        hours.assign(
            input=name,
            **{_PART: part[:, clock_hours].ravel().round(2)},
            above_recent_mw=np.tile(surprise_mw.get(name, no_figure)[clock_hours], len(crossings)).round(),
        )
        for name, part in parts.items()
    )
    table = table[(table[_PART] != 0) | (table["input"] == USUAL)]
    return table.sort_values([*BORDER, "start", _PART], ascending=[True, True, True, False], ignore_index=True)


def _parts(question: Question, chosen: Ints, value: Floats, effects: DayEffects | None) -> dict[str, Floats]:
    """Each as [chosen crossing, hour of the clock]."""
    usual = question.features.month_mean[chosen]
    if question.trees is None:
        return {USUAL: usual, RECENT_VALUES: value - usual}
    rows = (chosen[:, None] * HOURS + np.arange(HOURS)).ravel()
    contributions = question.trees.contributions(question.table[rows]).reshape(*value.shape, -1)
    of_drivers = contributions[:, :, len(INPUT_OF_FEATURE) : -1].sum(axis=2)
    of_inputs = {
        name: contributions[:, :, np.flatnonzero(np.array(INPUT_OF_FEATURE) == name)].sum(axis=2)
        for name in dict.fromkeys(INPUT_OF_FEATURE)
        if name != RECENT_VALUES
    }
    # The trees multiply. The logarithmic mean of the two ends turns their factors into euros that add up.
    growth = of_drivers + sum(of_inputs.values())
    by_own_values = value / np.exp(growth)
    euros = by_own_values * np.divide(np.expm1(growth), growth, out=np.ones_like(growth), where=growth != 0)
    parts = {USUAL: usual, RECENT_VALUES: by_own_values - usual}
    parts |= {name: euros * contribution for name, contribution in of_inputs.items()}
    if effects:
        parts |= _by_driver(euros * of_drivers, chosen, effects)
    return parts


def _by_driver(part: Floats, chosen: Ints, effects: DayEffects) -> dict[str, Floats]:
    """The trees see only the drivers' joint effect. Its part goes to those that push the spread that way."""
    pushes = effects.eur_per_mw[:, chosen, None] * effects.surprise_mw[:, None, :]
    that_way = np.maximum(0, pushes * np.sign(part))
    total = that_way.sum(axis=0)
    shares = np.divide(that_way, total, out=np.zeros_like(that_way), where=total > 0)
    by_driver = {str(driver): part * share for driver, share in zip(effects.used, shares, strict=True)}
    return by_driver | {"the drivers together": np.where(total > 0, 0, part)}


def in_words(parts: pd.DataFrame) -> list[tuple[int, str]]:
    """For each direction's highest hour: its start, and the few inputs that moved it most."""
    peaks = parts.sort_values(_VALUE, ascending=False, kind="stable").drop_duplicates(list(BORDER))
    sentences = []
    for peak in records(peaks):
        is_own = (parts["from_zone"] == peak.from_zone) & (parts["to_zone"] == peak.to_zone)
        own = parts[is_own & (parts["start"] == peak.start)]
        is_start = own["input"] == USUAL
        movers = own[~is_start].sort_values(_PART, key=abs, ascending=False).head(_MOST_NAMED)
        words = [f"{own.loc[is_start, _PART].item():.2f} as {USUAL}"]
        for mover in records(movers):
            words.append(f"{mover.part_eur_per_mwh:+.2f} for {mover.input}{_surprise(mover.above_recent_mw)}")
        value = f"{arrow((peak.from_zone, peak.to_zone))}, {peak.initial_value_eur_per_mwh:.2f} EUR/MWh"
        sentences.append((peak.start, f"{value}: {', '.join(words)}."))
    return sentences


def _surprise(above_recent_mw: float) -> str:
    if np.isnan(above_recent_mw):
        return ""
    return f" ({abs(above_recent_mw):,.0f} MW {'below' if above_recent_mw < 0 else 'above'} recent days')"
