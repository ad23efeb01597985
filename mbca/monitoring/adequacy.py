"""Whether the mark-up was adequate: where it stood at its bounds, and where its rule called for more."""

from collections.abc import Mapping, Sequence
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
from mbca.monitoring.borders import WHOLE_BORDER
from mbca.monitoring.sentences import markups as said
from mbca.monitoring.sentences.words import paragraphs

CALLED_FOR_MORE = "days_rule_called_for_more"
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

    days: list[date]
    rules: list[MarkupRule]  # each day's
    crossings: list[Crossing]
    terms: Floats  # [day, crossing, field of _Terms]

    def only(self, crossings: Sequence[Crossing]) -> "Adequacy":
        kept = [self.crossings.index(crossing) for crossing in crossings]
        return replace(self, crossings=list(crossings), terms=self.terms[:, kept])

    def under(self, rule: MarkupRule) -> "Adequacy":
        kept = [position for position, own in enumerate(self.rules) if own == rule]
        return Adequacy(
            [self.days[position] for position in kept], [rule] * len(kept), self.crossings, self.terms[kept]
        )


class SplitMarkups(NamedTuple):
    day_before: pd.DataFrame
    period: pd.DataFrame


def split_at(first: date, markups: pd.DataFrame) -> SplitMarkups:
    """For a table that starts a day early, as the rule's first step in a period is from that day's mark-ups."""
    is_before = markups["day"] < str(first)
    return SplitMarkups(markups[is_before], markups[~is_before].reset_index(drop=True))


def markup_adequacy(
    markups: SplitMarkups, accuracy: Accuracy, rule: MarkupRule, rule_of: Mapping[date, MarkupRule] | None = None
) -> Adequacy:
    """`accuracy` is that of the period's mark-ups. The day before has no rows where the history starts.

    `rule_of` has each day's, where that need not be `rule`.
    """
    days = [date.fromisoformat(day) for day in markups.period["day"].unique()]
    rules = [rule_of[day] if rule_of else rule for day in days]
    shape = len(days), len(accuracy.crossings)

    def in_cents(figure: str) -> Floats:
        return np.array([cents(getattr(own, figure)) for own in rules]).reshape(-1, 1)

    markup = np.rint(markups.period["markup_eur_per_mwh"].to_numpy().reshape(shape) * 100)
    # Rounded, so that an error which is exactly at a threshold reaches it.
    error = np.round(markups.period["average_error_eur_per_mwh"].to_numpy().reshape(shape) * 100, 2)
    before = np.roll(markup, 1, axis=0)
    if len(markups.day_before):
        before[:1] = np.rint(markups.day_before["markup_eur_per_mwh"].to_numpy() * 100)
    else:
        before[:1] = in_cents("start_eur_per_mwh")[:1]

    cap = in_cents("max_eur_per_mwh")
    floor = in_cents("min_eur_per_mwh")
    threshold = in_cents("threshold_eur_per_mwh")
    moves = np.array([own.can_move for own in rules], dtype=bool).reshape(-1, 1)
    at_cap = (markup == cap) & moves
    # A step that ends on the cap is all that the rule asked for.
    is_cut = before + in_cents("step_eur_per_mwh") > cap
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
    return Adequacy(days, rules, list(accuracy.crossings), np.stack(terms, axis=-1))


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
    """Where the cap was binding, in paragraphs. The days of each rule are judged apart."""
    if not adequacy.crossings:
        return []
    rules = dict.fromkeys(adequacy.rules)
    return [text for rule in rules for text in _under_one_rule(adequacy.under(rule), is_whole_period=len(rules) == 1)]


def _under_one_rule(adequacy: Adequacy, *, is_whole_period: bool) -> list[str]:
    rule = adequacy.rules[0]
    terms = _split(adequacy.terms)
    called_days = dict(zip(adequacy.crossings, terms.called_for_more.sum(axis=0).astype(int).tolist(), strict=True))
    most_first = sorted(called_days, key=lambda crossing: -called_days[crossing])
    binding = [crossing for crossing in most_first if called_days[crossing]]
    told = binding[:_MOST_TOLD_IN_FULL]
    if len(adequacy.crossings) <= WHOLE_BORDER:
        told = most_first
    days_at_start = int(terms.at_start.any(axis=1).sum())
    misfit_days = int(terms.misfits.any(axis=1).sum())
    return paragraphs(
        [*said.stretch(adequacy.days, is_whole_period=is_whole_period), *said.cap(rule, adequacy.crossings, binding)],
        *(said.path(rule, _path(adequacy.only([crossing]))) for crossing in told),
        said.also_binding({crossing: called_days[crossing] for crossing in binding if crossing not in told}),
        said.caveats(len(adequacy.days), days_at_start, misfit_days),
    )


def _path(of_one: Adequacy) -> said.MarkupPath:
    total = _split(of_one.terms.sum(axis=(0, 1)))
    months = adequacy_table(of_one).dropna(subset="covered_share")
    return said.MarkupPath(
        crossing=of_one.crossings[0],
        days=len(of_one.days),
        mean_eur_per_mwh=float(total.markup_cents / total.days / 100),
        days_at_cap=int(total.at_cap),
        days_at_floor=int(total.at_floor),
        days_called_for_more=int(total.called_for_more),
        error_when_called_eur_per_mwh=float(total.error_cents_when_called / max(int(total.called_for_more), 1) / 100),
        covered_share=float(total.covers / total.quarters) if total.quarters else None,
        covered_share_by_month=dict(zip(months["month"], months["covered_share"], strict=True)),
    )
