"""What the exchange gained, and what its reservations cost."""

from typing import NamedTuple

from mbca.monitoring.money import Benefit, DayaheadCost, Regret, ShadowPriced
from mbca.monitoring.sentences.words import Sentences, counted, eur, exact, gained, more_or_less, mwh, out_of


class BenefitParts(NamedTuple):
    """Whose the benefit is."""

    tsos_eur: float
    providers_eur: float
    congestion_income_eur: float
    dayahead_market_eur: float
    shortfall_avoided_eur: float  # at its stated price


def benefit(found: Benefit) -> Sentences:
    """Closed borders are cheap where they leave demand unmet, so that is priced before anything is called a gain."""
    known = found.known
    if not found.auctions:
        yield "No result holds in this period, so there is no cost, benefit or regret."
        return
    if not known.auctions:
        yield "The benefit of exchanging capacity is not known yet for any auction of this period."
        return
    lead = (
        f"Against each zone buying alone, society {gained(found.with_shortfall_eur)} by the exchange in "
        f"{out_of(known.auctions, found.auctions, 'auction')}"
    )
    if found.alike.auctions == known.auctions:
        yield f"{lead}."
    else:
        yield f"{lead}, with unmet demand counted at an assumed EUR {exact(found.shortfall_eur_per_mw_h)}/MW/h."
        yield from _without_the_assumption(found)
    if found.uncertainty_eur >= 1:
        yield f"The solver's gap leaves the benefit uncertain by up to {eur(found.uncertainty_eur)}."
    if unknown := found.auctions - known.auctions:
        yield f"The benefit of {counted(unknown, 'more auction')} is not known yet."


def _without_the_assumption(found: Benefit) -> Sentences:
    alike = found.alike
    more = found.meeting_more
    less = found.meeting_less
    if alike.auctions:
        yield (
            f"In {counted(alike.auctions, 'auction')} closed borders would have met as much demand, and there "
            f"society {gained(alike.benefit_eur)}, whatever that price."
        )
    if more.auctions:
        yield (
            f"In {counted(more.auctions, 'auction')} the exchange met {mwh(more.shortfall_avoided_mwh)} that closed "
            f"borders would have left unmet, and cost {more_or_less(-more.benefit_eur)} than they would."
        )
    if more.benefit_eur < 0:
        least_eur_per_mw_h = -more.benefit_eur / more.shortfall_avoided_mwh
        yield f"That paid if unmet demand costs more than EUR {exact(least_eur_per_mw_h)}/MW/h."
    if less.auctions:
        yield (
            f"In {counted(less.auctions, 'auction')} the result left {mwh(-less.shortfall_avoided_mwh)} unmet that "
            f"closed borders would have met, and cost {more_or_less(-less.benefit_eur)} than they would."
        )


def who_gained(parts: BenefitParts) -> Sentences:
    others = (
        f"providers {gained(parts.providers_eur)}, the congestion income was {eur(parts.congestion_income_eur)}, "
        f"and the day-ahead market {gained(parts.dayahead_market_eur)}"
    )
    tsos = f"As buyers the TSOs {gained(parts.tsos_eur + parts.shortfall_avoided_eur)}"
    if parts.shortfall_avoided_eur:
        yield f"{tsos} with unmet demand at the assumed price, {others}."
    else:
        yield f"{tsos}, {others}."


def dayahead_cost(cost: DayaheadCost) -> Sentences:
    if cost.priced_auctions:
        yield (
            f"By the price differences that came about, the reservations of "
            f"{counted(cost.priced_auctions, 'auction')} cost the day-ahead market {eur(cost.realised_eur)}, "
            f"against a forecast of {eur(cost.forecast_eur)}."
        )
    if cost.unpriced_auctions:
        yield (
            f"The day-ahead prices are not known for {counted(cost.unpriced_auctions, 'auction')}, whose "
            f"reservations were forecast to cost {eur(cost.unpriced_forecast_eur)}."
        )


def regret(found: Regret) -> Sentences:
    if found.auctions:
        yield (
            f"Cleared on a perfect forecast, {counted(found.auctions, 'auction')} would have cost "
            f"{more_or_less(-found.eur)} (the regret)."
        )


def flow_based_cost(found: ShadowPriced) -> Sentences:
    if found.auctions:
        yield (
            f"At the flow-based market's shadow prices, the reservations of {counted(found.auctions, 'auction')} "
            f"cost {eur(found.cost_eur)}, against {eur(found.by_spreads_eur)} by the price differences."
        )
    excess_eur = round(found.cost_eur - found.by_spreads_eur, 2)
    if excess_eur > 0:
        yield f"The benefit rests on the price differences, and so leaves out {eur(excess_eur)} of that cost."
    if excess_eur < 0:
        yield "So the stored shadow prices do not explain all of the price differences, on which the benefit rests."
    if found.unknown_auctions:
        yield (
            f"Shadow prices or day-ahead prices are lacking for {counted(found.unknown_auctions, 'auction')} with "
            "reservations. If the day-ahead market was flow-based, their real cost is not known, and can be above "
            "what price differences show."
        )
