"""Each provider against its own habit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np
import pandas as pd

from mbca.market.days import HOUR, day_end, day_start
from mbca.market.errors import quoted
from mbca.market.findings import FindingKind, Usual
from mbca.market.intervals import moved_to_day
from mbca.market.tables import joined
from mbca.review.history import Deviation, History, figure_text
from mbca.review.outline import Figure, Measure, Outline
from mbca.review.received import Received, from_files, products
from mbca.review.suspicion import GROSS, NOTABLE, Suspicion, UsualInput

_PRICES = (Measure.BID_PRICE, Measure.DEAREST_BID, Measure.CHEAPEST_BID)
_VOLUMES = (Measure.OFFERED, Measure.LARGEST_BID)
_OF_ALL_BIDS = (Measure.BID_PRICE, Measure.OFFERED)
_NOTABLE_PRICE = 1.75  # bids follow the day-ahead price, which jumps
_LEAST_PROVIDERS_OF_A_MARKET = 5
_MOST_SHARE_OF_MISSES = 0.1  # for a provider to be expected at all
_LEAST_SHARE_OF_OFFERS = 0.02  # for a provider to be missed whatever that costs


def suspicions_of_bids(received: Received, today: Outline, history: History) -> list[Suspicion]:
    """At most one for each provider."""
    found = [*_unusual_bids(received, today, history), *_absences(received, today, history)]
    weightiest_last = sorted(found, key=lambda each: (each.is_gross, each.stake_mw))
    return list({each.subject: each for each in weightiest_last}.values())


def _unusual_bids(received: Received, today: Outline, history: History) -> Iterator[Suspicion]:
    prices = _with_market_move(history.deviations(today.of(*_PRICES)))
    by_provider = defaultdict(list)
    for deviation in [*prices, *history.deviations(today.of(*_VOLUMES))]:
        notable = _NOTABLE_PRICE if deviation.figure.measure in _PRICES else NOTABLE
        if deviation.distance >= notable and not _may_be_an_outage(deviation):
            by_provider[deviation.figure.subject].append(deviation)
    for provider, deviations in by_provider.items():
        deviation = max(deviations, key=_how_telling)
        _, _, product = deviation.figure
        offered = Figure(Measure.OFFERED, provider, product)
        files = from_files(received.offered.loc[_is_of(received.offered, deviation.figure), "file"])
        where = f" for {product}" if product else ""
        yield Suspicion(
            kind=FindingKind.PROVIDER_PRICES if deviation.figure.measure in _PRICES else FindingKind.PROVIDER_VOLUME,
            subject=provider,
            observation=f"In the bids of {quoted(provider)}{where}, the {deviation}{files}.",
            is_gross=any(_is_gross(each, deviations) for each in deviations),
            stake_mw=max(today.figures[offered], history.median(offered)) * np.log(deviation.distance),
            usual=UsualInput(bids={provider: _as_usual(received.case.bids, deviation, history)}),
        )


def _with_market_move(prices: list[Deviation]) -> list[Deviation]:
    """When most providers' prices move together, as in a flood, that is no one's typing error."""
    overall = [each for each in prices if each.figure.measure is Measure.BID_PRICE and not each.figure.product]
    moves = [each.value / each.usual.median for each in overall if each.usual.median > 0]
    if len(moves) < _LEAST_PROVIDERS_OF_A_MARKET:
        return prices
    move = median(moves)

    def widened(usual: Usual) -> Usual:
        return Usual(usual.median * move, usual.low * min(1, move), usual.high * max(1, move))

    return [replace(each, usual=widened(each.usual)) for each in prices]


def _may_be_an_outage(deviation: Deviation) -> bool:
    """Plants are out all the time, so fewer MW count only in a provider's whole offer."""
    measure, _, product = deviation.figure
    return measure in _VOLUMES and not deviation.is_high and (bool(product) or measure is Measure.LARGEST_BID)


def _is_gross(deviation: Deviation, notable: list[Deviation]) -> bool:
    """One bid at next to nothing, or the lack of a dear one, is an ordinary way to bid."""
    measure = deviation.figure.measure
    if deviation.distance < GROSS or measure is Measure.CHEAPEST_BID:
        return False
    if measure is Measure.BID_PRICE:  # it also jumps when one plant is out, but then the extremes stay
        extreme = Measure.DEAREST_BID if deviation.is_high else Measure.CHEAPEST_BID
        return any(each.figure == deviation.figure._replace(measure=extreme) for each in notable)
    return deviation.is_high or measure is Measure.OFFERED


def _how_telling(deviation: Deviation) -> float:
    """An error in all bids shows in the extremes and in each product too, so the wider figure goes first."""
    width = 1 + (deviation.figure.measure in _OF_ALL_BIDS) + (not deviation.figure.product) / 2
    return float(np.log(deviation.distance_from_median) * width)


def _is_of(bids: pd.DataFrame, figure: Figure) -> "pd.Series[bool]":
    is_providers = bids["bsp"] == figure.subject
    return is_providers & (products(bids) == figure.product) if figure.product else is_providers


def _as_usual(every_bid: pd.DataFrame, deviation: Deviation, history: History) -> pd.DataFrame:
    """The provider's bids, with the figure brought back to its median."""
    measure = deviation.figure.measure
    usual = deviation.usual
    bids = every_bid[every_bid["bsp"] == deviation.figure.subject]
    column = "price_eur_per_mw_h" if measure in _PRICES else "quantity_mw"
    figures = bids[column].astype(float)
    is_odd = _is_of(bids, deviation.figure)
    if measure is Measure.CHEAPEST_BID:
        is_odd &= figures < usual.low
    elif measure not in _OF_ALL_BIDS and deviation.is_high:
        is_odd &= figures > usual.high
    scaled = figures * usual.median / deviation.value if deviation.value > 0 else usual.median
    if measure in _PRICES:
        if measure is not Measure.BID_PRICE:
            scaled = history.median(deviation.figure._replace(measure=Measure.BID_PRICE))
        return bids.assign(price_eur_per_mw_h=figures.mask(is_odd, scaled).round(2))
    quantity_mw = figures.mask(is_odd, scaled).round().astype(np.int64)
    return bids.assign(quantity_mw=quantity_mw, min_quantity_mw=bids["min_quantity_mw"].clip(upper=quantity_mw))


def _absences(received: Received, today: Outline, history: History) -> Iterator[Suspicion]:
    """Of a provider, or of its bids for one product. After two days away, it is no longer expected."""
    lately = {figure for outline in history.comparable[-2:] for figure in outline.of(Measure.OFFERED)}
    all_offers_mw = sum(history.median(figure) for figure in lately if not figure.product)
    for figure in sorted(lately - set(today.figures)):
        _, provider, product = figure
        if product and Figure(Measure.OFFERED, provider) not in today.figures:
            continue
        present = [outline for outline in history.comparable if figure in outline.figures]
        usual_mw = history.median(figure)
        days = _days_of_habit(figure, history)
        misses = sum(figure not in outline.figures for outline in days)
        if not usual_mw or misses > _MOST_SHARE_OF_MISSES * len(days):
            continue
        for_product = f" for {product}" if product else ""
        yield Suspicion(
            kind=FindingKind.ABSENT_PROVIDER,
            subject=provider,
            observation=f"{quoted(provider)} has no bids{for_product}. It bid on {len(present)} of the last "
            f"{len(history.comparable)} such days, and usually offers {figure_text(usual_mw)} MW.",
            is_gross=not product and misses <= 1 and usual_mw >= _LEAST_SHARE_OF_OFFERS * all_offers_mw,
            stake_mw=usual_mw,
            usual=UsualInput(bids={provider: _with_earlier_bids(received, figure, present)}),
        )


def _days_of_habit(figure: Figure, history: History) -> list[Outline]:
    """All, as a run of a few may be chance; unless the provider keeps to this kind of day."""
    bids_on_other_days = any(figure in outline.figures for outline in history.of_other_kind)
    return history.outlines if bids_on_other_days else history.comparable


def _with_earlier_bids(received: Received, figure: Figure, present: list[Outline]) -> pd.DataFrame:
    """The provider's bids, and those that it last had in the place of the missing ones."""
    last_day = max(each.day for each in present if day_end(each.day) - day_start(each.day) == 24 * HOUR)
    earlier = received.earlier_bids(last_day)
    missing = moved_to_day(earlier[_is_of(earlier, figure)], received.day)
    bids = received.case.bids
    own = bids[bids["bsp"] == figure.subject]
    # An id or a group of that day may mean something else today.
    mark = f"{last_day} {figure.subject} "
    groups = missing["exclusive_group"].mask(missing["exclusive_group"] != "", mark + missing["exclusive_group"])
    missing = missing.assign(bid_id=mark + missing["bid_id"], exclusive_group=groups)
    return joined([own, missing[missing.columns.intersection(bids.columns)]])
