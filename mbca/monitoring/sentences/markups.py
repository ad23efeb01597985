"""Whether the mark-up's cap was binding, on days that had one rule."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing
from mbca.monitoring.borders import WHOLE_BORDER, in_words
from mbca.monitoring.sentences.forecast import days_named
from mbca.monitoring.sentences.words import Sentences, counted, out_of, percent


class MarkupPath(NamedTuple):
    """One direction's."""

    crossing: Crossing
    days: int
    mean_eur_per_mwh: float
    days_at_cap: int
    days_at_floor: int
    days_called_for_more: int
    error_when_called_eur_per_mwh: float
    covered_share: float | None  # None without prices
    covered_share_by_month: Mapping[str, float]


def stretch(days: Sequence[date], *, is_whole_period: bool) -> Sentences:
    if not is_whole_period:
        yield f"{days_named(days)}:"


def cap(rule: MarkupRule, crossings: Sequence[Crossing], binding: Sequence[Crossing]) -> Sentences:
    the_cap = f"The mark-up's cap of {rule.max_eur_per_mwh:g} EUR/MWh"
    never = "on no day did the rule call for more"
    there = "there the rule called for more than the cap allows"
    count = len(crossings)
    if rule.max_eur_per_mwh == 0:
        yield "This policy has no mark-up, and so no cap that could bind."
    elif not rule.can_move:
        yield f"This policy fixes the mark-up at {rule.start_eur_per_mwh:g} EUR/MWh, and so has no cap that could bind."
    elif binding and (len(binding) == count or count <= WHOLE_BORDER):
        yield f"{the_cap} was binding on {in_words(binding)}: {there}."
    elif binding:
        yield f"{the_cap} was binding on {len(binding)} of the {count} directions: {there}."
    elif count == 1:
        yield f"{the_cap} was never binding on {in_words(crossings)}: {never}."
    elif count == WHOLE_BORDER:
        yield f"{the_cap} was never binding on either direction of {'-'.join(crossings[0])}: {never}."
    else:
        yield f"{the_cap} was never binding on any of the {count} directions: {never}."


def path(rule: MarkupRule, found: MarkupPath) -> Sentences:
    yield f"On {in_words([found.crossing])} the mark-up averaged {found.mean_eur_per_mwh:.2f} EUR/MWh."
    if rule.can_move:
        at_cap = out_of(found.days_at_cap, found.days, "day")
        at_floor = out_of(found.days_at_floor, found.days, "day")
        yield f"It stood at the cap on {at_cap}, and at the floor on {at_floor}."
    if found.days_called_for_more:
        yield (
            f"The rule called for more on {counted(found.days_called_for_more, 'day')}, "
            f"when the error that it follows averaged {found.error_when_called_eur_per_mwh:.2f} EUR/MWh."
        )
    if found.covered_share is None:
        return
    cover = f"The forecast covered the actual value {percent(found.covered_share)} of the time"
    shares = sorted((share, month) for month, share in found.covered_share_by_month.items())
    if len(shares) > 1 and shares[0][0] < shares[1][0]:
        least_share, month = shares[0]
        yield f"{cover}, and least in {month} ({percent(least_share)})."
    else:
        yield f"{cover}."


def also_binding(days_by_crossing: Mapping[Crossing, int]) -> Sentences:
    if days_by_crossing:
        named = [f"{in_words([crossing])} ({counted(days, 'day')})" for crossing, days in days_by_crossing.items()]
        yield f"The rule also called for more on {', '.join(named)}."


def caveats(day_count: int, days_at_start: int, misfit_days: int) -> Sentences:
    if days_at_start:
        yield (
            f"On {out_of(days_at_start, day_count, 'day')} a mark-up was at its starting value, for lack of a full "
            "window of errors, so its rule could not call for more."
        )
    if misfit_days:
        yield (
            f"On {counted(misfit_days, 'day')} a published mark-up does not fit this policy, as when it was published "
            "under another cap or floor. It is held against this policy's all the same."
        )
