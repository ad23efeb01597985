"""What a day's reservations cost the day-ahead market, and what they gained."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from mbca.market.case import Case
from mbca.market.days import HOUR, QUARTER, Floats, day_start
from mbca.market.intervals import split
from mbca.market.prices import PriceHistory
from mbca.market.result import euros
from mbca.market.summary import Summary
from mbca.market.topology import Crossing

DAY_FIGURES = (
    *("bid_cost_eur", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur", "closed_bid_cost_eur"),
    *("forecast_benefit_eur", "benefit_eur", "shortfall_avoided_mwh", "regret_eur", "uncertainty_eur"),
    *("shortfall_mwh", "raised_mwh"),
)


def actual_values(history: PriceHistory, day: date, rows: pd.DataFrame) -> Floats:
    """EUR/MWh for rows that have a direction and a period within `day`. NaN until the day's prices are complete."""
    if not history.is_complete(day) or not {*rows["from_zone"], *rows["to_zone"]} <= set(history.zones):
        return np.full(len(rows), np.nan)
    pairs = list(zip(rows["from_zone"].tolist(), rows["to_zone"].tolist(), strict=True))
    crossings = {pair: index for index, pair in enumerate(dict.fromkeys(pairs))}
    crossing = np.array([crossings[pair] for pair in pairs], dtype=np.int64)
    running = np.pad(history.actual_values(day, list(crossings)).cumsum(axis=1), ((0, 0), (1, 0)))
    first, end = ((rows[column].to_numpy() - day_start(day)) // QUARTER for column in ("start", "end"))
    return np.asarray((running[crossing, end] - running[crossing, first]) / (end - first) / 100)


def with_closed_borders(case: Case) -> Case:
    return replace(case, values=case.values.iloc[:0], ntc=case.ntc.iloc[:0], domain=case.domain.iloc[:0])


def with_actual_values(case: Case, history: PriceHistory, day: date) -> Case:
    quarters = split(case.values).reset_index(drop=True)
    return replace(case, values=quarters.assign(value_eur_per_mwh=actual_values(history, day, quarters)))


def dayahead_costs(reservations: pd.DataFrame, history: PriceHistory, day: date) -> pd.DataFrame:
    """For each direction, the MWh reserved and their forecast and realised cost."""
    hours = (reservations["end"] - reservations["start"]) / HOUR
    mwh = reservations["reserved_mw"] * hours
    costs = reservations[["from_zone", "to_zone"]].assign(
        reserved_mwh=mwh,
        raised_mwh=reservations["raised_mw"] * hours,
        forecast_dayahead_cost_eur=mwh * reservations["value_eur_per_mwh"],
        realised_dayahead_cost_eur=mwh * actual_values(history, day, reservations),
    )
    return costs.groupby(["from_zone", "to_zone"], as_index=False).sum(skipna=False)


def day_figures(
    real: Summary, realised_eur: float, closed: Summary | None, foresight: Summary | None
) -> dict[str, float]:
    """From the summaries of the real auction and its two counterfactuals. What is not known yet is NaN."""
    closed_cost = closed.bid_cost_eur if closed else np.nan
    total = real.bid_cost_eur + realised_eur
    regret = total - foresight.total_cost_eur if foresight else np.nan
    if foresight and real.is_optimal:
        # The real allocation was open to perfect foresight too; only the solver's gap can make it look better.
        regret = max(regret, 0)
    gaps = [summary.open_gap_eur for summary in (closed, foresight) if summary]
    figures = (
        *(real.bid_cost_eur, real.czc_cost_eur, realised_eur, closed_cost),
        *(closed_cost - real.total_cost_eur, closed_cost - total),
        closed.shortfall_mwh - real.shortfall_mwh if closed else np.nan,
        *(regret, max(gaps, default=np.nan), real.shortfall_mwh, real.raised_mwh),
    )
    return dict(zip(DAY_FIGURES, map(euros, figures), strict=True))


def cost_at_shadow_prices(
    reservations: pd.DataFrame, crossings: list[Crossing], day: date, costs: Floats | None
) -> float:
    """Σ reserved × reservation cost. NaN unless the cost is known wherever something was reserved."""
    used = split(reservations[reservations["reserved_mw"] > 0])
    pairs = list(zip(used["from_zone"], used["to_zone"], strict=True))
    if costs is None or not set(pairs) <= set(crossings):
        return np.nan
    where = (
        np.array([crossings.index(pair) for pair in pairs], dtype=int),
        (used["start"].to_numpy() - day_start(day)) // QUARTER,
    )
    return euros(costs[where] @ used["reserved_mw"].to_numpy() * QUARTER / HOUR)


def beside_spreads(costs: Mapping[date, Floats], history: PriceHistory, crossings: list[Crossing]) -> pd.DataFrame:
    """Each direction's mean reservation cost, and its mean actual value over the same quarter-hours."""
    sums = np.zeros((3, len(crossings)))
    for day in filter(history.is_complete, costs):
        known = ~np.isnan(costs[day])
        sums += [
            np.where(known, part, 0).sum(axis=1)
            for part in (known, costs[day], history.actual_values(day, crossings) / 100)
        ]
    cost, actual = (sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)).round(4)
    names = pd.DataFrame(crossings, columns=["from_zone", "to_zone"])
    return names.assign(
        shadow_priced_hours=sums[0] / 4, reservation_cost_eur_per_mwh=cost, actual_then_eur_per_mwh=actual
    )
