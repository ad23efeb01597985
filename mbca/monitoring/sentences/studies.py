"""What a challenger, a back-test, a what-if or a simulation of the day-ahead market has found."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from math import isnan
from typing import NamedTuple

from mbca.market.auction_key import Reserve
from mbca.market.days import day_end, day_of, day_start, listed, local_time
from mbca.monitoring.savings import Saving
from mbca.monitoring.sentences.words import Sentences, counted, eur, exact, more_or_less, mwh

_WELFARE = "Welfare is the buyers' and sellers' surplus, and the congestion income."


class Lead(NamedTuple):
    """A back-test's cheapest variant against the next."""

    winner: str
    second: str
    saving: Saving  # with any shortfall at its stated price
    more_shortfall_mwh: float  # of the winner
    shortfall_eur_per_mw_h: float


class WhatIfDifference(NamedTuple):
    """A what-if less the published day."""

    cost_eur: Mapping[Reserve, float]
    uncertainty_eur: float = 0
    shortfall_mwh: float = 0
    has_other_values: bool = False
    cost_at_actual_values_eur: float = float("nan")


def challenger(name: str, day_count: int, saving: Saving) -> Sentences:
    if not day_count:
        yield f"The challenger, {name}, has not been compared on any day of this period."
        return
    days = counted(day_count, "day")
    if saving.total_eur == 0:
        yield f"The challenger, {name}, would have cost the same on {days}."
        return
    if saving.total_eur > 0:
        yield f"The challenger, {name}, would have saved {eur(saving.total_eur)} on {days}."
    else:
        yield f"The challenger, {name}, would have cost a further {eur(-saving.total_eur)} on {days}."
    yield from _certainty(saving)


def _certainty(saving: Saving) -> Sentences:
    yield f"That is {saving.verdict} ({saving.details})."


def challenger_left_out(uncleared: Sequence[date], unproven: Sequence[date]) -> Sentences:
    if uncleared:
        yield f"The challenger is not cleared yet for {listed(uncleared)}."
    if unproven:
        yield f"Left out of the challenger's saving, as a search ended early: {listed(unproven)}."


def variants(baseline: str, differences: Mapping[str, str]) -> Sentences:
    for name, difference in differences.items():
        yield f"{name} differs from {baseline} by: {difference}."


def winner(lead: Lead) -> Sentences:
    if lead.saving.total_eur == 0:
        yield f"No winner: {lead.winner} and {lead.second} cost the same."
    else:
        yield f"Cheapest: {lead.winner}, at {eur(lead.saving.total_eur)} less than {lead.second}."
        yield from _certainty(lead.saving)
    counts = f"which counts at an assumed EUR {exact(lead.shortfall_eur_per_mw_h)}/MW/h"
    if lead.more_shortfall_mwh > 0:
        yield f"{lead.winner} leaves {mwh(lead.more_shortfall_mwh)} more unmet, {counts}."
    if lead.more_shortfall_mwh < 0:
        yield f"{lead.second} leaves {mwh(-lead.more_shortfall_mwh)} more unmet, {counts}."


def what_if(change: WhatIfDifference) -> Sentences:
    total = f"The total cost changes by EUR {round(sum(change.cost_eur.values()), 2) + 0.0:+,.2f}"
    if len(change.cost_eur) > 1:
        parts = [f"{amount:+,.2f} for {reserve.spelled}" for reserve, amount in change.cost_eur.items()]
        yield f"{total}: {' and '.join(parts)}."
    else:
        yield f"{total}."
    if change.shortfall_mwh > 0:
        yield f"But {mwh(change.shortfall_mwh)} more go unmet, which that cost leaves out."
    if change.shortfall_mwh < 0:
        yield f"But {mwh(-change.shortfall_mwh)} less go unmet, which that cost leaves out."
    if change.has_other_values:
        other_values = "The two totals count capacity at different values"
        if isnan(change.cost_at_actual_values_eur):
            yield f"{other_values}, and the actual ones are not known."
        else:
            yield f"{other_values}. At the actual ones, the day costs {more_or_less(change.cost_at_actual_values_eur)}."
    if change.uncertainty_eur >= 0.01:
        yield f"A change of up to EUR {change.uncertainty_eur:,.2f}, and small shifts of volume, may come from the gap."


def impact_heading(start: int, end: int, scenarios: Sequence[str]) -> Sentences:
    if len(scenarios) == 1:
        yield f"The day-ahead market {_span(start, end)} ({scenarios[0]})"
    else:
        yield f"The change in the day-ahead market {_span(start, end)}, from “{scenarios[0]}” to “{scenarios[-1]}”"


def _span(start: int, end: int) -> str:
    first = day_of(start)
    last = day_of(end - 1)
    if (start, end) != (day_start(first), day_end(last)):
        return f"for {local_time(start)} until {local_time(end)}"
    if first == last:
        return f"on {first}"
    return f"on {first} to {last}"


def impact_meanings(figures: Collection[str]) -> Sentences:
    """What each headline figure is."""
    if "simulated_loss_eur" in figures:
        yield (
            "The simulated loss is the day-ahead market's welfare without the reservations, less that with them. "
            f"{_WELFARE}"
        )
    if "forecast_loss_eur" in figures:
        yield (
            "The forecast loss is what the auction took that to be: each reserved MWh times its forecast value. The "
            "two can differ by the forecast's error and mark-up, and since the reservations themselves move the prices."
        )
    if "welfare_eur" in figures:
        yield _WELFARE
    if "welfare_change_eur" in figures:
        yield f"The welfare change is the second scenario's welfare less the first's. {_WELFARE}"
