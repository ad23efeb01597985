"""The result's payment, prices and MW against their usual. It catches what the checks of the input have missed."""

from collections.abc import Iterator

import pandas as pd

from mbca.market.case import Case
from mbca.market.errors import quoted
from mbca.market.findings import ALL_ZONES, Finding, FindingKind
from mbca.market.result import Result, hours_of
from mbca.review.history import Deviation, History
from mbca.review.outline import Figure, Measure, Outline

# Real prices jump, so a result must lie farther out than an input. The factors are beyond the usual range.
_PAYMENT_DISTANCE = 1.9
_PART_DISTANCE = 2.5
_LEAST_SHARE_OF_PAYMENT = 0.25  # that one price or volume must move
_SETTER_DISTANCE = 1.25
_SETTER_SHARE = 0.5
_KINDS_OF_PARTS = {
    Measure.PRICE: FindingKind.ZONE_PRICE,
    Measure.BOUGHT: FindingKind.ZONE_VOLUME,
    Measure.RESERVED: FindingKind.RESERVED,
}
KINDS = (FindingKind.PAYMENT, FindingKind.PRICE_SETTER, *_KINDS_OF_PARTS.values())


def unusual_level(today: Outline, history: History, hours: float) -> Finding | None:
    """At most one, as these figures move together: the part that explains most, or else the whole payment."""
    payment = _payment(today, history)
    if payment is None:
        return None
    parts = list(_unusual_parts(today, history, payment, hours))
    largest = max(parts, key=lambda finding: abs(finding.effect_eur or 0), default=None)
    excess_eur = (payment.value - payment.usual.median) * hours
    if largest and abs(largest.effect_eur or 0) >= abs(excess_eur) / 2:
        return largest
    if payment.distance < _PAYMENT_DISTANCE:
        return largest
    usual = f"EUR {payment.usual.low * hours:,.0f} to {payment.usual.high * hours:,.0f}"
    observation = (
        f"The TSOs pay EUR {payment.value * hours:,.0f}, against a usual {usual}, and no one input explains it."
    )
    return Finding(FindingKind.PAYMENT, ALL_ZONES, observation, excess_eur)


def _payment(today: Outline, history: History) -> Deviation | None:
    figure = Figure(Measure.PAYMENT)
    return history.deviation(figure, today.figures[figure])


def _unusual_parts(today: Outline, history: History, payment: Deviation, hours: float) -> Iterator[Finding]:
    bought_mw = sum(today.of(Measure.BOUGHT).values())
    mean_price = payment.value / bought_mw if bought_mw else 0
    for deviation in history.deviations(today.of(*_KINDS_OF_PARTS)):
        figure = deviation.figure
        if figure.measure is Measure.PRICE:
            eur_per_unit = today.figures[figure._replace(measure=Measure.BOUGHT)]
        else:
            eur_per_unit = today.figures.get(figure._replace(measure=Measure.PRICE), mean_price)
        moved_eur_per_h = (deviation.value - deviation.usual.median) * eur_per_unit
        is_large = abs(moved_eur_per_h) >= _LEAST_SHARE_OF_PAYMENT * payment.usual.median
        if deviation.distance >= _PART_DISTANCE and is_large:
            observation = f"For {figure.product or figure.subject}, the {deviation}."
            # MW that are bought in one place are not bought in another, so only a price has a plain effect.
            effect_eur = moved_eur_per_h * hours if figure.measure is Measure.PRICE else None
            yield Finding(_KINDS_OF_PARTS[figure.measure], figure.subject, observation, effect_eur)


def price_setter(case: Case, result: Result, today: Outline, history: History, hours: float) -> Finding | None:
    """In a small market one provider always sets most prices, so it counts only on a dear day."""
    payment = _payment(today, history)
    if payment is None or not payment.is_high or payment.distance < _SETTER_DISTANCE:
        return None
    by_setter = _payment_by_setter(case, result)
    share = by_setter.max() / (payment.value * hours) if len(by_setter) else 0
    if share < _SETTER_SHARE:
        return None
    provider = str(by_setter.idxmax())
    observation = (
        f"The bids of {quoted(provider)} set the price for {share:.0%} of the payment, which is EUR "
        f"{payment.value * hours:,.0f} against a usual EUR {payment.usual.low * hours:,.0f} to "
        f"{payment.usual.high * hours:,.0f}."
    )
    return Finding(FindingKind.PRICE_SETTER, provider, observation, (payment.value - payment.usual.median) * hours)


def _payment_by_setter(case: Case, result: Result) -> "pd.Series[float]":
    """A price is set by the dearest accepted bid of the zone that it comes from."""
    terms = case.bids[["bid_id", "bsp", "zone", "direction", "price_eur_per_mw_h"]].drop_duplicates()
    place = ["zone", "direction", "start"]
    dearest = result.accepted.merge(terms).sort_values("price_eur_per_mw_h").drop_duplicates(place, keep="last")
    prices = result.prices
    paid = prices.assign(
        zone=prices["set_in_zone"], paid_eur=prices["price_eur_per_mw_h"] * prices["procured_mw"] * hours_of(prices)
    )
    return paid.merge(dearest[[*place, "bsp"]]).groupby("bsp")["paid_eur"].sum()
