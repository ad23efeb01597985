"""What the auctions bought and reserved, and how they went. No text that a person typed is said here."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import day_start, local_time
from mbca.market.summary import Summary
from mbca.market.topology import Crossing
from mbca.monitoring.borders import in_words
from mbca.monitoring.sentences.words import Sentences, counted, duration, eur, mwh, out_of

_MOST_NAMED = 5


class Purchase(NamedTuple):
    reserve: Reserve
    procured_mwh: float
    paid_eur: float


class Unserved(NamedTuple):
    """Every way in which demand can have gone without reserve."""

    shortfall_mwh: float = 0
    incomplete: Sequence[AuctionKey] = ()  # cleared on a part of their demand
    cancelled: Sequence[AuctionKey] = ()
    withdrawn: Sequence[AuctionKey] = ()  # with no result since
    missed: Sequence[AuctionKey] = ()
    not_due: Sequence[AuctionKey] = ()
    unrecorded: Sequence[AuctionKey] = ()  # as before the market began


class FirstResult(NamedTuple):
    auction: AuctionKey
    published_at: int
    due: int

    @property
    def delay_s(self) -> int:
        return self.published_at - self.due


class Rises(NamedTuple):
    mtus: int = 0
    days: int = 0
    raised_mwh: float = 0
    most_mw: int = 0


class BorderIncome(NamedTuple):
    """On the days whose day-ahead prices are known."""

    border: str
    income_eur: float
    cost_eur: float


def purchases(bought: Sequence[Purchase], day_count: int) -> Sentences:
    yield (
        f"On {counted(day_count, 'day')} with a result that holds, the TSOs bought "
        f"{mwh(sum(each.procured_mwh for each in bought))} of {' and '.join(each.reserve.spelled for each in bought)} "
        f"capacity, and paid providers {eur(sum(each.paid_eur for each in bought))}."
    )
    if len(bought) > 1:
        parts = [f"{each.reserve.spelled} was {mwh(each.procured_mwh)} and {eur(each.paid_eur)}" for each in bought]
        yield f"Of that, {', and '.join(parts)}."


def demand(unserved: Unserved) -> Sentences:
    if not any(unserved):
        yield "All demand was met."
    if unserved.shortfall_mwh:
        yield f"{mwh(unserved.shortfall_mwh)} of demand or regional minimum could not be bought."
    elif any(unserved):
        yield "The results that hold have no shortfall."
    if unserved.incomplete:
        yield f"The demand was incomplete in {_named(unserved.incomplete)}, and nothing was bought for the rest."
    if unserved.cancelled:
        yield f"The TSOs cancelled {_named(unserved.cancelled)}, so nothing was bought there."
    if unserved.withdrawn:
        yield f"The result of {_named(unserved.withdrawn)} was withdrawn, and none has taken its place."
    if unserved.missed:
        yield f"No result was published for {_named(unserved.missed)}, though one was due."
    if unserved.not_due:
        yield f"No result is due yet for {_named(unserved.not_due)}."
    if unserved.unrecorded:
        yield f"Neither demand nor a result is on record for {_named(unserved.unrecorded)}."


def _name(auction: AuctionKey) -> str:
    return f"{auction.reserve.spelled} for {auction.day}"


def _named(auctions: Sequence[AuctionKey]) -> str:
    names = [_name(auction) for auction in auctions[:_MOST_NAMED]]
    if len(auctions) > _MOST_NAMED:
        names.append(f"and {len(auctions) - _MOST_NAMED:,} more")
    return f"{counted(len(auctions), 'auction')} ({', '.join(names)})"


def punctuality(results: Sequence[FirstResult]) -> Sentences:
    late = [each for each in results if each.delay_s > 0]
    if not late:
        yield "Each auction that got a result had its first one by the time that it was due."
        return
    latest = max(late, key=lambda each: each.delay_s)
    yield (
        f"The first result was late in {out_of(len(late), len(results), 'cleared auction')}, "
        f"by up to {duration(latest.delay_s)} ({_name(latest.auction)})."
    )
    if after_delivery := [each for each in late if each.published_at >= day_start(each.auction.day)]:
        yield (
            f"In {counted(len(after_delivery), 'auction')} it came only once the delivery day had begun, "
            "as when past days are replayed."
        )


def incidents(days_by_kind: Mapping[str, int]) -> Sentences:
    if days_by_kind:
        counts = [f"{kind} on {counted(day_count, 'day')}" for kind, day_count in days_by_kind.items()]
        yield f"Incidents: {', '.join(counts)}."
    else:
        yield "No fallback was used, and no result was late, missed, revised, withdrawn or cancelled."


def reservations(mwh_by_crossing: Mapping[Crossing, float], rises: Rises) -> Sentences:
    if not any(mwh_by_crossing.values()):
        yield "The results that hold reserve no cross-zonal capacity."
        return
    most = max(mwh_by_crossing, key=lambda crossing: mwh_by_crossing[crossing])
    yield (
        f"{mwh(sum(mwh_by_crossing.values()))} of cross-zonal capacity were reserved, and in no direction more than "
        f"on {in_words([most])} ({mwh(mwh_by_crossing[most])})."
    )
    if rises.mtus:
        yield (
            f"For scarcity, the normal limit was raised in {counted(rises.mtus, 'market time unit')} on "
            f"{counted(rises.days, 'day')}, by {mwh(rises.raised_mwh)} in all, and by at most {rises.most_mw} MW for "
            "one auction and direction."
        )
    else:
        yield "No result that holds raised the normal limit."


def no_rises(chosen: Sequence[Crossing]) -> Sentences:
    """In place of an empty table, which may be narrowed to some directions."""
    if chosen:
        yield f"None on {in_words(chosen)} in the results that hold."
    else:
        yield "None in the results that hold."


def income(borders: Sequence[BorderIncome]) -> Sentences:
    """`borders` are those on which anything was reserved."""
    if not borders:
        return
    yield (
        f"On the days whose day-ahead prices are known, the reservations earned "
        f"{eur(sum(each.income_eur for each in borders))} of congestion income, against a day-ahead cost of "
        f"{eur(sum(each.cost_eur for each in borders))}."
    )
    losses_eur = {each.border: each.cost_eur - each.income_eur for each in borders if each.cost_eur > each.income_eur}
    if losses_eur:
        worst = max(losses_eur, key=lambda border: losses_eur[border])
        yield (
            f"The income fell short of the cost on {out_of(len(losses_eur), len(borders), 'used border')}, "
            f"by up to {eur(losses_eur[worst])} ({worst})."
        )
    else:
        yield "Over those days together, the income covered the cost on every border."


# The details of an incident


def late(result: FirstResult) -> Sentences:
    if result.delay_s > 0:
        yield (
            f"Published {local_time(result.published_at)}, {duration(result.delay_s)} after it was due at "
            f"{local_time(result.due)}."
        )


def shortfall(summary: Summary) -> Sentences:
    if summary.shortfall_mwh:
        yield f"{mwh(summary.shortfall_mwh)} of demand or regional minimum could not be bought."


def unproven(summary: Summary) -> Sentences:
    if not summary.scarcity_proven:
        yield "A result with less shortfall or less raised capacity may exist."
    elif not summary.is_optimal:
        yield f"The cost is proven only to within {summary.gap:.2%} of the least."


class Times(NamedTuple):
    """Of what happened to a result or an auction. None for what did not."""

    revised: int | None = None
    withdrawn: int | None = None
    cancelled: int | None = None
    missed: int | None = None


def happened(times: Times) -> Sentences:
    if times.revised:
        yield f"Published {local_time(times.revised)}, in place of an earlier result."
    if times.withdrawn:
        yield f"Withdrawn {local_time(times.withdrawn)}."
    if times.cancelled:
        yield f"Cancelled {local_time(times.cancelled)}."
    if times.missed:
        yield f"A result was due at {local_time(times.missed)}, and none is published."


def order(*, is_reversed: bool) -> Sentences:
    if is_reversed:
        yield "The operator had mFRR cleared before aFRR."
