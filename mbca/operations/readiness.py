"""What a day's auction still lacks. The daily run, `status` and the site all ask here."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import partial

import pandas as pd

from mbca.market.assembly import auction_period
from mbca.market.days import ONE_DAY, day_end, day_start, local_span
from mbca.market.errors import Problem
from mbca.market.intervals import uncovered
from mbca.market.tables import BIDS, DEMAND, DOMAIN, NTC
from mbca.operations.fallbacks import FilledCapacity, fill_capacity
from mbca.operations.forecasting import history_between
from mbca.settings import Settings
from mbca.settings.sections import NO_FALLBACKS, Fallbacks
from mbca.store import inputs
from mbca.store.database import Store

_MOST_HOLES_NAMED = 3


class Input(StrEnum):
    """Each value is the kind that `mbca import` takes."""

    PRICES = "prices"
    BIDS = "bids"
    DEMAND = "demand"
    CAPACITY = "capacity"


@dataclass(frozen=True)
class Lack:
    input: Input
    problem: Problem


@dataclass(frozen=True, eq=False)
class Readiness:
    lacks: list[Lack]
    capacity: FilledCapacity  # the stored capacity, with what the allowed fallbacks put in its holes


def readiness(store: Store, settings: Settings, day: date, fallbacks: Fallbacks = NO_FALLBACKS) -> Readiness:
    """What an allowed fallback stands in for is not lacking."""
    start, end = day_start(day), day_end(day)
    lacks = _lacking_prices(store, settings, day, fallbacks)
    if not inputs.has_rows(store, BIDS, day):
        lacks.append(_nothing_stored(Input.BIDS, day))
    demand = inputs.load(store, DEMAND, start, end)
    if demand.empty:
        lacks.append(_nothing_stored(Input.DEMAND, day))
    period = auction_period(demand) if len(demand) else (start, end)
    ntc = inputs.load(store, NTC, start, end)
    capacity = fill_capacity(day, period, ntc, partial(inputs.load, store, DOMAIN), settings.market, fallbacks)
    if settings.market.open_borders:
        lacks += _lacking_capacity(day, period, capacity.domain if len(capacity.domain) else capacity.ntc)
    return Readiness(lacks, capacity)


def _lacking_prices(store: Store, settings: Settings, day: date, fallbacks: Fallbacks) -> list[Lack]:
    reference_day = day - ONE_DAY
    zones = history_between(store, settings, reference_day, reference_day).zones_missing(reference_day)
    if not zones or "older-reference-day" in fallbacks.allowed:
        return []
    message = f"the day-ahead prices of {reference_day}, the reference day, are missing for {', '.join(zones)}"
    remedy = "Supply them with `mbca import prices FILE`, or pass --fallback to use an older day."
    return [Lack(Input.PRICES, Problem(message, remedy))]


def _nothing_stored(kind: Input, day: date) -> Lack:
    return Lack(kind, Problem(f"no {kind} stored for {day}", f"Supply the file with `mbca import {kind} FILE`."))


def _lacking_capacity(day: date, period: tuple[int, int], capacity: pd.DataFrame) -> list[Lack]:
    remedy = "Supply a flow-based domain or NTCs with `mbca import capacity FILE`, or pass --fallback."
    if capacity.empty:
        return [Lack(Input.CAPACITY, Problem(f"no capacity stored for {day}", remedy))]
    holes = uncovered(capacity, *period)[:_MOST_HOLES_NAMED]
    return [Lack(Input.CAPACITY, Problem(f"no capacity stored for {local_span(*hole)}", remedy)) for hole in holes]
