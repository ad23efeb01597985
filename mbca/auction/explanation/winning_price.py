"""The highest price at which a bid would have been accepted, had all other bids stayed as they were.

An allocation that takes `q` MWh of the bid, and costs `rest` besides, beats the best one without the bid below the
price `(cost without - rest) / q`. The winning price is the greatest such ratio. Clearing at the greatest one known
either finds an allocation with a greater one, or proves that there is none (Dinkelbach's method).
"""

import math
from dataclasses import dataclass, replace

from mbca.auction.explanation.bid_view import BidView
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, search
from mbca.market.bid_checks import MAX_BID_PRICE
from mbca.market.summary import Status

_MOST_CLEARINGS = 12
_NOISE = 1e-6
_FIRST_GUESS_SHARE = 0.9  # of its zone's price; a bid mostly wins there, and few steps are left
# A wider range than both of these tells a provider nothing that it could bid by.
_WIDEST_RANGE_EUR_PER_MW_H = 1
_WIDEST_RANGE_SHARE = 0.2  # of its lower end


@dataclass(frozen=True)
class WinningPrice:
    """In the least-cost result the bid gets some MW below `low`, and none above `high`. All in EUR/MW/h."""

    low: float
    likely: float  # by the best allocations that were found
    high: float
    relieves_scarcity: bool = False


@dataclass(frozen=True)
class _Trial:
    """The auction cleared with the bid at one price, or without it."""

    price: float
    accepted_mwh: float
    rest_eur: float
    bound_eur: float
    scarcity: tuple[int, int]
    is_finished: bool


def winning_price(view: BidView, effort: Effort) -> WinningPrice | None:
    """None if the time ran out before anything was proven."""
    least_mwh = _least_mwh(view)
    if least_mwh is None:
        return WinningPrice(0, 0, 0)
    without = _clear(view, None, effort)
    if not without.is_finished:
        return None
    trials = [without]
    price = _first_guess(view)
    while price is not None and len(trials) <= _MOST_CLEARINGS:
        trial = _clear(view, price, effort)
        if trial.scarcity < without.scarcity:
            return WinningPrice(MAX_BID_PRICE, MAX_BID_PRICE, MAX_BID_PRICE, relieves_scarcity=True)
        if not trial.is_finished:
            break
        trials.append(trial)
        price = _next_price(trials)
    return _range(trials, least_mwh) if len(trials) > 1 else None


def _least_mwh(view: BidView) -> float | None:
    """The least that the bid can be accepted with. None if it offers nothing within the auction."""
    case = view.case
    offers = [offer for offer in view.offers if offer.quantity_mw and case.start <= offer.start < case.end]
    steps_mwh = [max(1, offer.min_quantity_mw) * case.mtu_hours for offer in offers]
    if not offers or (view.bid.block and len(offers) < len(view.offers)):
        return None
    return float(sum(steps_mwh) if view.bid.block else min(steps_mwh))


def _first_guess(view: BidView) -> float | None:
    prices = [view.zone_price(offer.start) for offer in view.offers]
    earned = view.mean_price if view.bid.block else max(price for price in prices if not math.isnan(price))
    return _cents_down(_FIRST_GUESS_SHARE * earned)


def _clear(view: BidView, price: float | None, effort: Effort) -> _Trial:
    bids = view.case.bids.copy()
    is_own = bids["bid_id"] == view.bid.bid_id
    if price is None:
        bids.loc[is_own, "quantity_mw"] = 0
    else:
        bids.loc[is_own, "price_eur_per_mw_h"] = price
    auction = auction_of(replace(view.case, bids=bids))
    step = "Clearing without the bid" if price is None else f"Clearing with the bid at {price:.2f}"
    outcome = search(auction, replace(effort, progress=lambda _: effort.progress(step)))
    rank = outcome.allocation.rank()
    accepted_mwh = float(outcome.allocation.accepted[auction.offers.bid_id == view.bid.bid_id].sum()) * auction.hours
    return _Trial(
        price=price or 0,
        accepted_mwh=accepted_mwh,
        rest_eur=rank.cost_eur - accepted_mwh * (price or 0),
        bound_eur=outcome.lower_bound_eur,
        scarcity=(rank.shortfall_mw, rank.raised_mw),
        is_finished=outcome.status is Status.OPTIMAL,
    )


def _cost_without(trials: list[_Trial]) -> float:
    return min(trial.rest_eur for trial in trials if not trial.accepted_mwh)


def _greatest_ratio(trials: list[_Trial], cost_without_eur: float) -> float:
    ratios = [(cost_without_eur - trial.rest_eur) / trial.accepted_mwh for trial in trials if trial.accepted_mwh]
    return max([0, *ratios])


def _next_price(trials: list[_Trial]) -> float | None:
    """None once the price to try has been tried."""
    price = _cents_up(_greatest_ratio(trials, _cost_without(trials)))
    return None if any(trial.price == price for trial in trials[1:]) else price


def _range(trials: list[_Trial], least_mwh: float) -> WinningPrice:
    priced = trials[1:]
    cost_without = _cost_without(trials)
    bound_without = max(trial.bound_eur for trial in trials)  # no bid makes an auction dearer
    # Above a trial's price, whatever takes the bid costs its bound, and the rise on `least_mwh`, or more.
    high = min(trial.price + max(0, cost_without - trial.bound_eur) / least_mwh for trial in priced)
    return WinningPrice(
        low=_cents_down(_greatest_ratio(trials, bound_without)),
        likely=_cents_down(_greatest_ratio(trials, cost_without)),
        high=_cents_up(high),
    )


def _cents_down(price: float) -> float:
    return min(MAX_BID_PRICE, math.floor(price * 100 + _NOISE * 100) / 100)


def _cents_up(price: float) -> float:
    return min(MAX_BID_PRICE, max(0, math.ceil(price * 100 - _NOISE * 100) / 100))


def in_words(found: WinningPrice | None) -> str:
    if found is None:
        return "The price at which it would have won is not known, as the time limit came first."
    if found.relieves_scarcity:
        return (
            "It would have been accepted at any price: it lessens a shortfall or raised capacity, which counts first."
        )
    if found.low == MAX_BID_PRICE:
        return "It would have been accepted at any price that may be bid."
    if found.high == 0:
        return "It would not have been accepted at any price above 0."
    head = "With all other bids unchanged, the highest price at which some of it would have been accepted"
    width = round(found.high - found.low, 2)
    if width <= 0.01:
        return f"{head} is {found.low:.2f} EUR/MW/h."
    if width <= max(_WIDEST_RANGE_EUR_PER_MW_H, _WIDEST_RANGE_SHARE * found.low):
        return f"{head} lies between {found.low:.2f} and {found.high:.2f} EUR/MW/h. A smaller --gap can narrow that."
    sentences = [f"{head} is not known, since the clearings stopped too far from their bounds."]
    if found.low > 0:
        sentences.append(f"It is at least {found.low:.2f} EUR/MW/h.")
    if found.likely > found.low:
        sentences.append(f"Below {found.likely:.2f} EUR/MW/h, the cheapest result that was found takes some of it.")
    return " ".join([*sentences, "A smaller --gap can tell more, and takes longer."])
