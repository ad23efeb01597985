"""What a day's reservations cost the day-ahead market, and what they gained."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.case import Case
from mbca.market.days import Floats
from mbca.market.intervals import split
from mbca.market.prices import PriceHistory
from mbca.market.result import euros, hours_of
from mbca.market.summary import Summary
from mbca.monitoring.actual import ActualValues, row_crossings


class DayFigures(NamedTuple):
    """An auction beside its two counterfactuals. What is not known yet is NaN."""

    bid_cost_eur: float
    forecast_dayahead_cost_eur: float
    realised_dayahead_cost_eur: float
    closed_bid_cost_eur: float
    forecast_benefit_eur: float
    benefit_eur: float
    shortfall_avoided_mwh: float
    regret_eur: float
    uncertainty_eur: float
    shortfall_mwh: float
    raised_mwh: float
    benefit_with_shortfall_eur: float  # with the shortfall avoided at its stated price


def with_closed_borders(case: Case) -> Case:
    """The counterfactual that benefit is measured against."""
    return replace(case, values=case.values.iloc[:0], ntc=case.ntc.iloc[:0], domain=case.domain.iloc[:0])


def with_actual_values(case: Case, history: PriceHistory, day: date) -> Case:
    """The counterfactual that regret is measured against: perfect foresight."""
    quarters = split(case.values).reset_index(drop=True)
    return replace(case, values=quarters.assign(value_eur_per_mwh=actual_values(history, day, quarters)))


def actual_values(history: PriceHistory, day: date, rows: pd.DataFrame) -> Floats:
    """EUR/MWh for rows that have a crossing and a period within `day`. NaN until the day's prices are complete."""
    actual = _actual_for(rows, history, day)
    return np.full(len(rows), np.nan) if actual is None else actual.means_eur_per_mwh(rows)


def realised_costs_eur(reservations: pd.DataFrame, actual: ActualValues) -> Floats:
    """What each reservation took from the day-ahead market, by the spreads that came about."""
    return reserved_mwh(reservations) * actual.means_eur_per_mwh(reservations)


def dayahead_costs(reservations: pd.DataFrame, history: PriceHistory, day: date) -> pd.DataFrame:
    """For each crossing, the MWh reserved and their forecast and realised cost."""
    actual = _actual_for(reservations, history, day)
    mwh = reserved_mwh(reservations)
    costs = reservations[["from_zone", "to_zone"]].assign(
        reserved_mwh=mwh,
        raised_mwh=reservations["raised_mw"] * hours_of(reservations),
        forecast_dayahead_cost_eur=mwh * reservations["value_eur_per_mwh"],
        realised_dayahead_cost_eur=np.nan if actual is None else realised_costs_eur(reservations, actual),
    )
    return costs.groupby(["from_zone", "to_zone"], as_index=False).sum(skipna=False)


def _actual_for(rows: pd.DataFrame, history: PriceHistory, day: date) -> ActualValues | None:
    return ActualValues.if_known(history, day, sorted(set(row_crossings(rows))))


def reserved_mwh(reservations: pd.DataFrame) -> Floats:
    return np.asarray(reservations["reserved_mw"] * hours_of(reservations))


def day_figures(
    real: Summary,
    realised_eur: float,
    closed: Summary | None,
    foresight: Summary | None,
    shortfall_eur_per_mw_h: float,
    *,
    had_same_limits: bool = True,
) -> DayFigures:
    """Judge the real auction, whose reservations turned out to cost `realised_eur`.

    A second auction has other limits under perfect foresight, if the first is cleared with that too.
    """
    realised_total_eur = real.bid_cost_eur + realised_eur
    closed_cost_eur = closed.bid_cost_eur if closed else np.nan
    closed_shortfall_mwh = closed.shortfall_mwh if closed else np.nan
    gaps_eur = [summary.open_gap_eur for summary in (closed, foresight) if summary]
    benefit_eur = closed_cost_eur - realised_total_eur
    shortfall_avoided_mwh = closed_shortfall_mwh - real.shortfall_mwh
    exact = DayFigures(
        bid_cost_eur=real.bid_cost_eur,
        forecast_dayahead_cost_eur=real.czc_cost_eur,
        realised_dayahead_cost_eur=realised_eur,
        closed_bid_cost_eur=closed_cost_eur,
        forecast_benefit_eur=closed_cost_eur - real.total_cost_eur,
        benefit_eur=benefit_eur,
        shortfall_avoided_mwh=shortfall_avoided_mwh,
        regret_eur=_regret_eur(real, realised_total_eur, foresight, had_same_limits),
        uncertainty_eur=max(gaps_eur, default=np.nan),
        shortfall_mwh=real.shortfall_mwh,
        raised_mwh=real.raised_mwh,
        benefit_with_shortfall_eur=benefit_eur + shortfall_avoided_mwh * shortfall_eur_per_mw_h,
    )
    return DayFigures._make(euros(figure) for figure in exact)


def _regret_eur(real: Summary, realised_total_eur: float, foresight: Summary | None, had_same_limits: bool) -> float:
    if foresight is None:
        return np.nan
    regret_eur = realised_total_eur - foresight.total_cost_eur
    if real.is_optimal and had_same_limits:
        # The real allocation was open to perfect foresight too; only the solver's gap can make it look better.
        return max(regret_eur, 0)
    return regret_eur
