"""The time in which an auction takes bids."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from mbca.market.auction_key import Reserve
from mbca.market.days import NO_END, day_start, on_day_before
from mbca.market.drivers import GateOf
from mbca.settings import Settings
from mbca.store import day_log, market_mode
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.market_mode import GateSetting


@dataclass(frozen=True)
class Gate:
    opens: int
    closes: int
    last_arrival: int  # later than `closes` if it was closed in hindsight, as bids that were in time stay so
    is_moved: bool = False  # by the operator

    def closing_at(self, closes: int, decided: int, *, is_moved: bool) -> "Gate":
        open_until_then = min(self.last_arrival, decided)
        return Gate(self.opens, closes, max(closes, open_until_then), is_moved)


def usual_gate(settings: Settings, day: date) -> Gate:
    opens = day_start(day - timedelta(days=settings.scheduler.gate_opens_days_before))
    closes = on_day_before(day, settings.scheduler.gate)
    return Gate(opens, closes, closes)


def gate_of(settings: Settings, stored: Sequence[GateSetting], day: date, log: Sequence[Entry], now: int) -> Gate:
    """A changed setting moves only a gate that is still open, and that the operator has not moved.

    A setting that is not stored yet counts as changed now.
    """
    first, *later = [*stored, GateSetting(now, settings.scheduler.gate)]
    moves = [entry for entry in log if entry.action is Action.GATE]
    closes = on_day_before(day, first.closes)
    gate = Gate(usual_gate(settings, day).opens, closes, closes)
    for setting in later:
        if setting.since < gate.closes and not (moves and moves[0].at < setting.since):
            gate = gate.closing_at(on_day_before(day, setting.closes), setting.since, is_moved=False)
    for move in moves:
        gate = gate.closing_at(move.data["closes"], move.at, is_moved=True)
    return gate


def first_gates(store: Store, settings: Settings) -> GateOf:
    """When each day's first auction closed or will close, by what is stored. The day's forecast is made then."""
    stored = market_mode.gate_settings(store)
    moves = [entry for entry in day_log.gate_moves(store) if entry.auction.reserve is Reserve.AFRR]

    @cache
    def closes(day: date) -> int:
        return gate_of(settings, stored, day, [move for move in moves if move.auction.day == day], NO_END).closes

    return closes
