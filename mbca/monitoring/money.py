"""A period's money. Figures that are set against each other are sums over the same auctions."""

from typing import NamedTuple

import pandas as pd

from mbca.market.result import euros


class AgainstClosedBorders(NamedTuple):
    auctions: int = 0
    benefit_eur: float = 0  # which counts unmet demand as free
    shortfall_avoided_mwh: float = 0


class Benefit(NamedTuple):
    """The auctions whose benefit is known, by how much demand they met beside closed borders."""

    auctions: int  # known or not
    shortfall_eur_per_mw_h: float
    alike: AgainstClosedBorders = AgainstClosedBorders()
    meeting_more: AgainstClosedBorders = AgainstClosedBorders()
    meeting_less: AgainstClosedBorders = AgainstClosedBorders()  # as after a search that ended early
    uncertainty_eur: float = 0

    @property
    def known(self) -> AgainstClosedBorders:
        parts = self.alike, self.meeting_more, self.meeting_less
        return AgainstClosedBorders(
            auctions=sum(part.auctions for part in parts),
            benefit_eur=euros(sum(part.benefit_eur for part in parts)),
            shortfall_avoided_mwh=sum(part.shortfall_avoided_mwh for part in parts),
        )

    @property
    def with_shortfall_eur(self) -> float:
        return euros(self.known.benefit_eur + self.known.shortfall_avoided_mwh * self.shortfall_eur_per_mw_h)


class DayaheadCost(NamedTuple):
    priced_auctions: int = 0
    realised_eur: float = 0
    forecast_eur: float = 0
    unpriced_auctions: int = 0
    unpriced_forecast_eur: float = 0


class Regret(NamedTuple):
    auctions: int = 0
    eur: float = 0


class ShadowPriced(NamedTuple):
    """Of the auctions that reserved anything."""

    auctions: int = 0
    cost_eur: float = 0
    by_spreads_eur: float = 0
    unknown_auctions: int = 0


class Money(NamedTuple):
    benefit: Benefit
    dayahead: DayaheadCost
    regret: Regret


def money_of(runs: pd.DataFrame, shortfall_eur_per_mw_h: float) -> Money:
    """`runs` has a row for each auction, with the fields of `DayFigures`."""
    known = runs.dropna(subset="benefit_eur")
    avoided_mwh = known["shortfall_avoided_mwh"]
    benefit = Benefit(
        auctions=len(runs),
        shortfall_eur_per_mw_h=shortfall_eur_per_mw_h,
        alike=_against_closed_borders(known[avoided_mwh == 0]),
        meeting_more=_against_closed_borders(known[avoided_mwh > 0]),
        meeting_less=_against_closed_borders(known[avoided_mwh < 0]),
        uncertainty_eur=_total(known, "uncertainty_eur"),
    )
    is_priced = runs["realised_dayahead_cost_eur"].notna()
    dayahead = DayaheadCost(
        priced_auctions=int(is_priced.sum()),
        realised_eur=_total(runs[is_priced], "realised_dayahead_cost_eur"),
        forecast_eur=_total(runs[is_priced], "forecast_dayahead_cost_eur"),
        unpriced_auctions=int((~is_priced).sum()),
        unpriced_forecast_eur=_total(runs[~is_priced], "forecast_dayahead_cost_eur"),
    )
    return Money(benefit, dayahead, Regret(int(runs["regret_eur"].count()), _total(runs, "regret_eur")))


def shadow_priced(reserving: pd.DataFrame) -> ShadowPriced:
    """`reserving` has the rows of the auctions that reserved anything."""
    known = reserving.dropna(subset=["shadow_price_cost_eur", "realised_dayahead_cost_eur"])
    return ShadowPriced(
        auctions=len(known),
        cost_eur=_total(known, "shadow_price_cost_eur"),
        by_spreads_eur=_total(known, "realised_dayahead_cost_eur"),
        unknown_auctions=len(reserving) - len(known),
    )


def _against_closed_borders(runs: pd.DataFrame) -> AgainstClosedBorders:
    return AgainstClosedBorders(len(runs), _total(runs, "benefit_eur"), _total(runs, "shortfall_avoided_mwh"))


def _total(runs: pd.DataFrame, column: str) -> float:
    return round(float(runs[column].sum()), 2)
