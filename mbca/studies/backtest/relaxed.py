"""A back-test's days as linear programs. Clearings that differ only in their values share one program.

That rules out a second auction, whose limits change with each result of the first. So only one reserve is cleared.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from mbca.auction.problem import auction_of
from mbca.auction.relaxed import RelaxedAuction, RelaxedResult
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.days import QUARTER, Floats, day_end, day_start
from mbca.market.errors import InputError
from mbca.market.intervals import clip, split
from mbca.market.result import euros
from mbca.market.summary import Status, Summary
from mbca.market.tables import VALUES
from mbca.monitoring import economics
from mbca.monitoring.outcome import ClearingFigures
from mbca.settings import Settings
from mbca.studies.backtest.clearings import Outcomes, ReplayedDay
from mbca.studies.backtest.posing import DayInputs, case_of_variant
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


def relaxed_days(
    settings: Settings,
    replays: list[VariantReplay],
    day_inputs: DayInputs,
    days: list[date],
    skipped: dict[date, str],
    workers: Workers,
) -> Iterator[ReplayedDay]:
    """In order. Only a few batches of days are in hand at once, so memory stays flat."""
    size = _REPEATED_DAYS_IN_BATCH if day_inputs.repeats else _STORED_DAYS_IN_BATCH
    in_hand: deque[Future[list[ReplayedDay]]] = deque()
    for first in range(0, len(days), size):
        books = _books(settings, replays, day_inputs, days[first : first + size], skipped)
        in_hand.append(workers.executor.submit(clear_books, books))
        if len(in_hand) > workers.count:
            yield from workers.result(in_hand.popleft())
    while in_hand:
        yield from workers.result(in_hand.popleft())


def _books(
    settings: Settings, replays: list[VariantReplay], day_inputs: DayInputs, days: list[date], skipped: dict[date, str]
) -> list[_Book]:
    books: dict[tuple[object, str], _Book] = {}
    for day in days:
        try:
            wanted = _wanted(settings, replays, day_inputs, day, books)
        except InputError as error:
            skipped[day] = error.problems[0].message
            continue
        for book, clearing in wanted.values():
            book.clearings.append(clearing)
    return [book for book in books.values() if book.clearings]


def _wanted(
    settings: Settings,
    replays: list[VariantReplay],
    day_inputs: DayInputs,
    day: date,
    books: dict[tuple[object, str], _Book],
) -> dict[str, tuple[_Book, _Clearing]]:
    """The day's clearings by name, each with its book. A book that is not in `books` yet is added."""
    (reserve,) = day_inputs.reserves(day)
    market = settings.of(reserve).market
    # A repeated day is the same auction on all days of one length.
    same_input = day_end(day) - day_start(day) if day_inputs.repeats else day
    wanted = {}
    for replay in replays:
        variant = replay.variant
        values = replay.forecast(day).values_of(market.open_crossings)
        key = same_input, replay.foresight_name  # which names the market
        if key not in books:
            case = case_of_variant(settings, replay, day, reserve, day_inputs.tables(day)[reserve])
            books[key] = _Book(reserve, case, day)
        book = books[key]
        shift_s = day_start(day) - day_start(book.day)
        quarters = split(VALUES.canonical(clip(values, book.case.start + shift_s, book.case.end + shift_s)))
        forecast = _by_mtu(book.case, quarters["value_eur_per_mwh"].to_numpy())
        actual = _by_mtu(book.case, economics.actual_values(replay.forecaster.history, day, quarters))
        wanted[variant.name] = book, _Clearing(day, variant.name, forecast, actual)
        wanted[replay.foresight_name] = book, _Clearing(day, replay.foresight_name, actual, actual)
        closed = replay.closed_name
        if closed not in wanted:
            if (same_input, closed) not in books:
                books[same_input, closed] = _Book(reserve, economics.with_closed_borders(book.case), book.day)
            wanted[closed] = books[same_input, closed], _Clearing(day, closed, forecast[:, :0], actual[:, :0])
    return wanted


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
