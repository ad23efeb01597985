"""By which policy capacity was valued, how good the forecast was, and what its figures leave out."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from mbca.market.days import listed
from mbca.market.topology import Crossing
from mbca.monitoring.borders import in_words
from mbca.monitoring.sentences.words import Sentences, counted, out_of, percent


class PolicyInForce(NamedTuple):
    description: str
    days: Sequence[date]


class Policies(NamedTuple):
    in_force: Sequence[PolicyInForce]
    unpublished_days: int = 0
    is_study: bool = False  # the user has named a policy or a method that is not the daily run's


class Errors(NamedTuple):
    days: int
    crossings: Sequence[Crossing]
    mae_eur_per_mwh: float
    bias_eur_per_mwh: float
    mean_actual_eur_per_mwh: float
    covered_share: float


class LeftOut(NamedTuple):
    uncompared: Sequence[date] = ()
    uncleared: Sequence[date] = ()
    loosely_cleared: Sequence[date] = ()


def policy_in_force(found: Policies) -> Sentences:
    if len(found.in_force) == 1:
        yield found.in_force[0].description
    else:
        yield "The policy or the method was not the same on every day."
        for each in found.in_force:
            yield f"{days_named(each.days)}: {each.description}"
    day_count = sum(len(each.days) for each in found.in_force)
    if found.is_study:
        yield "That is a study of the forecast alone: costs, benefit and regret are those of the published results."
    elif found.unpublished_days:
        yield (
            f"Nothing was published for {out_of(found.unpublished_days, day_count, 'day')}, so there the forecast is "
            "worked out by today's settings."
        )


def days_named(days: Sequence[date]) -> str:
    if len(days) == 1:
        return f"On {days[0]}"
    return f"On {counted(len(days), 'day')} from {days[0]} to {days[-1]}"


def narrowing(chosen: Sequence[Crossing]) -> Sentences:
    if chosen:
        yield (
            f"Accuracy and mark-ups are shown for {in_words(chosen)} only. "
            "Benefit, regret and each auction's costs are those of the whole market."
        )


def accuracy(errors: Errors) -> Sentences:
    if not errors.crossings:
        yield "This market has no border, and so no forecast to judge."
        return
    if not errors.days:
        yield "The forecast cannot be judged, as no day has both a reference day and complete day-ahead prices."
        return
    yield (
        f"Over {counted(errors.days, 'day')} and {in_words(errors.crossings)}, the forecast value of cross-zonal "
        f"capacity was off by {errors.mae_eur_per_mwh:.2f} EUR/MWh on average, against a mean actual value of "
        f"{errors.mean_actual_eur_per_mwh:.2f}."
    )
    bias = round(errors.bias_eur_per_mwh, 2)
    cover = f"at least the actual value {percent(errors.covered_share)} of the time"
    if bias > 0:
        yield f"It was {bias:.2f} too high in the mean, and {cover}."
    elif bias < 0:
        yield f"It was {-bias:.2f} too low in the mean, and {cover}."
    else:
        yield f"It was right to the cent in the mean, and {cover}."


def left_out(days: LeftOut) -> Sentences:
    if days.uncompared:
        yield f"Left out of the accuracy, for lack of complete prices or a reference day: {listed(days.uncompared)}."
    if days.uncleared:
        yield f"Benefit or regret is not calculated yet for {listed(days.uncleared)}."
    if days.loosely_cleared:
        yield f"An extra clearing stopped far from its bound on {listed(days.loosely_cleared)}; see the uncertainty."


def unexplained_spreads(crossings: Sequence[Crossing]) -> Sentences:
    """`crossings` are those whose reservation cost is below their actual value."""
    if crossings:
        yield (
            f"The cost is below the actual value on {', '.join(in_words([each]) for each in crossings)}: the stored "
            "shadow prices do not explain all of that spread, as when they lack an HVDC link's own limit."
        )
