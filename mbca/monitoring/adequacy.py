"""Whether the mark-up was adequate: where it stood at its bounds, and where its rule called for more."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.forecast.markup import cents
from mbca.market.days import Floats
from mbca.market.rules import MarkupRule
from mbca.market.topology import Crossing
from mbca.monitoring.accuracy import Accuracy, Cover
from mbca.monitoring.borders import in_words

CALLED_FOR_MORE = "days_rule_called_for_more"
WHOLE_BORDER = 2  # so few directions are each told of, whether or not the cap binds there
_MOST_TOLD_IN_FULL = 3


class _Terms(NamedTuple):
    """What is summed over days to give every figure."""

    days: NDArray[Any]
    markup_cents: NDArray[Any]
    at_cap: NDArray[Any]
    at_floor: NDArray[Any]
    called_for_more: NDArray[Any]
    error_cents_when_called: NDArray[Any]
    at_start: NDArray[Any]
    misfits: NDArray[Any]  # published, and not what this rule's bounds would give
    quarters: NDArray[Any]  # those that have actual values
    covers: NDArray[Any]
    initial_covers: NDArray[Any]


def _split(terms: Floats) -> _Terms:
    return _Terms._make(np.moveaxis(terms, -1, 0))


@dataclass(frozen=True, eq=False)
class Adequacy:
    """Each day's mark-ups, held against their rule and against the actual values."""

    rule: MarkupRule
    days: list[date]
    crossings: list[Crossing]
    terms: Floats  # [day, crossing, field of _Terms]

    def only(self, crossings: Sequence[Crossing]) -> "Adequacy":
        kept = [self.crossings.index(crossing) for crossing in crossings]
        return replace(self, crossings=list(crossings), terms=self.terms[:, kept])


class SplitMarkups(NamedTuple):
    day_before: pd.DataFrame
    period: pd.DataFrame


def split_at(first: date, markups: pd.DataFrame) -> SplitMarkups:
    """For a table that starts a day early, as the rule's first step in a period is from that day's mark-ups."""
    is_before = markups["day"] < str(first)
    return SplitMarkups(markups[is_before], markups[~is_before].reset_index(drop=True))


def markup_adequacy(markups: SplitMarkups, accuracy: Accuracy, rule: MarkupRule) -> Adequacy:
    """`accuracy` is that of the period's mark-ups. The day before has no rows where the history starts."""
    days = [date.fromisoformat(day) for day in markups.period["day"].unique()]
    shape = len(days), len(accuracy.crossings)
    markup = np.rint(markups.period["markup_eur_per_mwh"].to_numpy().reshape(shape) * 100)
    # Rounded, so that an error which is exactly at a threshold reaches it.
    error = np.round(markups.period["average_error_eur_per_mwh"].to_numpy().reshape(shape) * 100, 2)
    before = np.roll(markup, 1, axis=0)
    if len(markups.day_before):
        before[:1] = np.rint(markups.day_before["markup_eur_per_mwh"].to_numpy() * 100)
    else:
        before[:1] = cents(rule.start_eur_per_mwh)

    cap = cents(rule.max_eur_per_mwh)
    floor = cents(rule.min_eur_per_mwh)
    threshold = cents(rule.threshold_eur_per_mwh)
    moves = can_move(rule)
    at_cap = (markup == cap) & moves
    # A step that ends on the cap is all that the rule asked for.
    is_cut = before + cents(rule.step_eur_per_mwh) > cap
    called_for_more = at_cap & is_cut & (error >= before + threshold)
    is_due_to_rise = (error > before + threshold) & (markup < cap)
    is_due_to_fall = (error < before - threshold) & (markup > floor)
    is_stuck = (markup == before) & (is_due_to_rise | is_due_to_fall) & moves

    compared = set(accuracy.days)
    counts = np.zeros((len(Cover._fields), *shape))
    counts[:, [day in compared for day in days]] = accuracy.cover()
    cover = Cover._make(counts)
    terms = _Terms(
        days=np.ones(shape),
        markup_cents=markup,
        at_cap=at_cap,
        at_floor=(markup == floor) & moves,
        called_for_more=called_for_more,
        error_cents_when_called=np.where(called_for_more, error, 0),
        at_start=np.isnan(error) & moves,
        misfits=(markup > cap) | (markup < floor) | is_stuck,
        quarters=cover.quarters,
        covers=cover.by_value,
        initial_covers=cover.by_initial_value,
    )
    return Adequacy(rule, days, list(accuracy.crossings), np.stack(terms, axis=-1))


def can_move(rule: MarkupRule) -> bool:
    return rule.min_eur_per_mwh < rule.max_eur_per_mwh and rule.step_eur_per_mwh > 0


def adequacy_table(adequacy: Adequacy, *, by_month: bool = True) -> pd.DataFrame:
    """A row for each direction and month, or else for each direction."""
    names = pd.DataFrame(adequacy.crossings, columns=["from_zone", "to_zone"])
    if by_month:
        months, month_of_day = np.unique([f"{day:%Y-%m}" for day in adequacy.days], return_inverse=True)
        by_months = np.zeros((len(months), *adequacy.terms.shape[1:]))
        np.add.at(by_months, month_of_day, adequacy.terms)
        sums = _split(by_months.swapaxes(0, 1).reshape(-1, len(_Terms._fields)))
        names = names.merge(pd.DataFrame({"month": months.astype(str)}), how="cross")
    else:
        sums = _split(adequacy.terms.sum(axis=0))
    quarters = np.where(sums.quarters > 0, sums.quarters, np.nan)
    return names.assign(
        days=sums.days.astype(int),
        mean_markup_eur_per_mwh=(sums.markup_cents / sums.days / 100).round(4),
        days_at_cap=sums.at_cap.astype(int),
        days_rule_called_for_more=sums.called_for_more.astype(int),
        days_at_floor=sums.at_floor.astype(int),
        covered_share=(sums.covers / quarters).round(4),
        initial_covered_share=(sums.initial_covers / quarters).round(4),
    )


def adequacy_findings(adequacy: Adequacy) -> list[str]:
    """Where the cap was binding, in sentences."""
    if not adequacy.crossings:
        return []
    called_days = _split(adequacy.terms).called_for_more.sum(axis=0)
    most_first = np.argsort(-called_days, kind="stable").tolist()
    binding = [position for position in most_first if called_days[position]]
    told = binding[:_MOST_TOLD_IN_FULL]
    if len(adequacy.crossings) <= WHOLE_BORDER:
        told = most_first

    sentences = [_verdict(adequacy, [adequacy.crossings[position] for position in binding])]
    sentences += [_of_one_crossing(adequacy.only([adequacy.crossings[position]])) for position in told]
    others = [
        f"{in_words([adequacy.crossings[position]])} ({_days(called_days[position])})"
        for position in binding
        if position not in told
    ]
    if others:
        sentences.append(f"The rule also called for more on {', '.join(others)}.")
    return sentences + _caveats(adequacy)


def _verdict(adequacy: Adequacy, binding: list[Crossing]) -> str:
    rule = adequacy.rule
    if rule.max_eur_per_mwh == 0:
        return "This policy has no mark-up, and so no cap that could bind."
    if not can_move(rule):
        return (
            f"This policy fixes the mark-up at {rule.start_eur_per_mwh:g} EUR/MWh, and so has no cap that could bind."
        )
    cap = f"The mark-up's cap of {rule.max_eur_per_mwh:g} EUR/MWh"
    count = len(adequacy.crossings)
    if not binding:
        where = in_words(adequacy.crossings) if count == 1 else f"any of the {count} directions"
        if count == WHOLE_BORDER:
            where = f"either direction of {'-'.join(adequacy.crossings[0])}"
        return f"{cap} was never binding on {where}: on no day did the rule call for more."
    if len(binding) == count or count <= WHOLE_BORDER:
        where = in_words(binding)
    else:
        where = f"{len(binding)} of the {count} directions"
    return f"{cap} was binding on {where}: there the rule called for more than the cap allows."


def _of_one_crossing(adequacy: Adequacy) -> str:
    total = _split(adequacy.terms.sum(axis=(0, 1)))
    day_count = len(adequacy.days)
    mean_eur_per_mwh = total.markup_cents / day_count / 100
    text = f"On {in_words(adequacy.crossings)} the mark-up averaged {mean_eur_per_mwh:.2f} EUR/MWh."
    if can_move(adequacy.rule):
        at_cap = _out_of(total.at_cap, day_count)
        at_floor = _out_of(total.at_floor, day_count)
        text += f" It stood at the cap on {at_cap}, and at the floor on {at_floor}."
    if total.called_for_more:
        error_eur_per_mwh = total.error_cents_when_called / total.called_for_more / 100
        text += (
            f" The rule called for more on {_days(total.called_for_more)}, "
            f"when the error that it follows averaged {error_eur_per_mwh:.2f} EUR/MWh."
        )
    if total.quarters:
        text += f" The forecast covered the actual value {total.covers / total.quarters:.1%} of the time"
        text += f"{_worst_month(adequacy)}."
    return text


def _worst_month(adequacy: Adequacy) -> str:
    """Nothing, unless one month had less cover than every other."""
    shares = adequacy_table(adequacy).set_index("month")["covered_share"].dropna().sort_values()
    if len(shares) < 2 or shares.iloc[0] == shares.iloc[1]:
        return ""
    return f", and least in {shares.index[0]} ({shares.iloc[0]:.1%})"


def _caveats(adequacy: Adequacy) -> list[str]:
    terms = _split(adequacy.terms)
    sentences = []
    if day_count := terms.at_start.any(axis=1).sum():
        sentences.append(
            f"On {_out_of(day_count, len(adequacy.days))} a mark-up was at its starting value, for lack of a full "
            "window of errors, so its rule could not call for more."
        )
    if day_count := terms.misfits.any(axis=1).sum():
        sentences.append(
            f"On {_days(day_count)} a published mark-up does not fit this policy, as when it was published under "
            "another cap or floor. Every day is held against this policy's."
        )
    return sentences


def _days(count: Any) -> str:
    return "1 day" if count == 1 else f"{count:,.0f} days"


def _out_of(count: Any, day_count: int) -> str:
    if not count:
        return "no day"
    if count < day_count:
        return f"{count:,.0f} of {_days(day_count)}"
    return "the period's one day" if day_count == 1 else f"all {_days(day_count)}"
