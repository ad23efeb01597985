"""A back-test's days as linear programs. Clearings that differ only in their values share one program.

That rules out a second auction, whose limits change with each result of the first. So only one reserve is cleared.
"""

from collections import deque
from collections.abc import Hashable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from mbca.auction.problem import auction_of
from mbca.auction.relaxed import RelaxedAuction, RelaxedResult
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.days import QUARTER, Floats, day_start
from mbca.market.intervals import clip, split
from mbca.market.result import euros
from mbca.market.summary import Status, Summary
from mbca.market.tables import VALUES
from mbca.monitoring import economics
from mbca.monitoring.outcome import ClearingFigures
from mbca.studies.backtest.clearings import Outcomes, ReplayedDay
from mbca.studies.backtest.posing import BacktestDay, Posing, Valuation
from mbca.studies.backtest.replays import VariantReplay
from mbca.studies.backtest.workers import Workers

_REPEATED_DAYS_IN_BATCH = 46  # fixed, since the choice among equally cheap results can follow the order of the solves
_STORED_DAYS_IN_BATCH = 2
_COMPARED = {"total cost": "total_cost_eur", "benefit": "benefit_eur", "regret": "regret_eur"}


@dataclass(frozen=True, eq=False)
class _Clearing:
    day: date
    name: str
    value_eur_per_mwh: Floats  # [mtu, crossing]
    actual_eur_per_mwh: Floats


@dataclass(frozen=True, eq=False)
class _Book:
    """An auction but for its values, and the clearings that are wanted of it."""

    reserve: Reserve
    case: Case
    day: date  # that the case is of
    clearings: list[_Clearing] = field(default_factory=list)


def relaxed_days(posing: Posing, days: list[date], workers: Workers) -> Iterator[ReplayedDay]:
    """In order. Only a few batches of days are in hand at once, so memory stays flat."""
    size = _REPEATED_DAYS_IN_BATCH if posing.inputs.repeats else _STORED_DAYS_IN_BATCH
    in_hand: deque[Future[list[ReplayedDay]]] = deque()
    for first in range(0, len(days), size):
        in_hand.append(workers.executor.submit(clear_books, _books(posing, days[first : first + size])))
        if len(in_hand) > workers.count:
            yield from workers.result(in_hand.popleft())
    while in_hand:
        yield from workers.result(in_hand.popleft())


def _books(posing: Posing, days: list[date]) -> list[_Book]:
    books: dict[Hashable, _Book] = {}
    for of_day in posing.each(days, lambda posed: _clearings(posed, books)):
        for book, clearing in of_day:
            book.clearings.append(clearing)
    return [book for book in books.values() if book.clearings]


def _clearings(posed: BacktestDay, books: dict[Hashable, _Book]) -> list[tuple[_Book, _Clearing]]:
    """The day's clearings, each with its book. A book that is not in `books` yet is added."""
    (reserve,) = posed.reserves
    values_of = cache(partial(_forecast_and_actual, posed))
    found = []
    for name, wanted in posed.wanted.items():
        market = posed.market_of(wanted)
        if market not in books:
            books[market] = _Book(reserve, posed.cases(wanted)[reserve], posed.day)
        book = books[market]
        if wanted.valuation is Valuation.CLOSED_BORDERS:
            forecast = actual = np.zeros((len(book.case.mtu_starts), 0))
        else:
            forecast, actual = values_of(wanted.replay, book)
        values = actual if wanted.valuation is Valuation.ACTUAL else forecast
        found.append((book, _Clearing(posed.day, name, values, actual)))
    return found


def _forecast_and_actual(posed: BacktestDay, replay: VariantReplay, book: _Book) -> tuple[Floats, Floats]:
    """The day's values in the book's MTUs."""
    case = book.case
    shift_s = day_start(posed.day) - day_start(book.day)
    values = posed.forecast_values(replay, book.reserve)
    quarters = split(VALUES.canonical(clip(values, case.start + shift_s, case.end + shift_s)))
    actual = economics.actual_values(replay.forecaster.history, posed.day, quarters)
    return _by_mtu(case, quarters["value_eur_per_mwh"].to_numpy()), _by_mtu(case, actual)


def _by_mtu(case: Case, by_crossing_and_quarter: Floats) -> Floats:
    shape = -1, len(case.mtu_starts), case.mtu_seconds // QUARTER
    return np.asarray(by_crossing_and_quarter.reshape(shape).mean(axis=2).T)


def clear_books(books: list[_Book]) -> list[ReplayedDay]:
    """This runs on a worker."""
    outcomes: dict[date, dict[str, Outcomes]] = {}
    for book in books:
        auction = RelaxedAuction(auction_of(book.case))
        # Like follows like, so that each solve starts near its optimum.
        for clearing in sorted(book.clearings, key=lambda clearing: (clearing.name, clearing.day)):
            result = auction.clear(clearing.value_eur_per_mwh)
            outcomes.setdefault(clearing.day, {})[clearing.name] = {book.reserve: _outcome(book.case, clearing, result)}
    return [ReplayedDay(day, outcomes[day]) for day in sorted(outcomes)]


def _outcome(case: Case, clearing: _Clearing, result: RelaxedResult) -> ClearingFigures:
    czc_cost_eur = float((result.reserved_mwh * clearing.value_eur_per_mwh).sum())
    total_cost_eur = euros(result.bid_cost_eur + czc_cost_eur)
    summary = Summary(
        status=Status.OPTIMAL,
        total_cost_eur=total_cost_eur,
        bid_cost_eur=euros(result.bid_cost_eur),
        czc_cost_eur=euros(czc_cost_eur),
        lower_bound_eur=total_cost_eur,
        gap=0,
        gap_limit=0,
        shortfall_mwh=result.shortfall_mwh,
        raised_mwh=result.raised_mwh,
        scarcity_proven=True,
        pricing=None,
        payment_eur=np.nan,
        congestion_income_eur=np.nan,
        mtu_minutes=case.mtu_seconds // 60,
    )
    realised_eur = float((result.reserved_mwh * clearing.actual_eur_per_mwh).sum())
    return ClearingFigures(summary, realised_eur, float(result.reserved_mwh.sum()))


def comparison(relaxed: pd.DataFrame, whole: pd.DataFrame, variant_names: list[str]) -> list[str]:
    """How far the relaxed days are from the whole-number ones, on the days that have both."""
    if whole.empty:
        return []
    count = whole["day"].nunique()
    sentences = []
    for name in variant_names:
        own = whole[whole["variant"] == name]
        same_days = relaxed[(relaxed["variant"] == name) & relaxed["day"].isin(own["day"])]
        figures = [
            f"{figure} is EUR {same_days[column].sum():,.0f} against {own[column].sum():,.0f}"
            for figure, column in _COMPARED.items()
        ]
        days = "1 day" if count == 1 else f"{count} days"
        sentences.append(f"Relaxed against whole-number clearings, for {name} on {days}: {', '.join(figures)}.")
    return sentences
