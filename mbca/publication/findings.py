"""An evaluation's findings, in sentences for a reader who knows the market but not mbca."""

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.errors import records
from mbca.market.tables import RESERVE
from mbca.monitoring.adequacy import adequacy_findings
from mbca.monitoring.borders import narrowed_to
from mbca.publication.blocks import counted, crossing_names
from mbca.studies.evaluation import Evaluation
from mbca.studies.evaluation.incidents import Incident


def findings(found: Evaluation) -> list[str]:
    sentences = [
        _purchases(found),
        _benefit(found),
        _reservations(found),
        _income(found),
        *narrowed_to(found.monitoring.chosen),
        _forecast(found),
        *adequacy_findings(found.monitoring.adequacy),
        _incidents(found.incidents),
    ]
    if found.monitoring.challenge:
        sentences.append(found.monitoring.challenge.finding)
    return sentences


def reserves_named(found: Evaluation) -> str:
    return " and ".join(Reserve(name).spelled for name in found.reserves[RESERVE])


def _eur(amount: float) -> str:
    return f"EUR {abs(amount):,.0f}"


def _gained(amount: float) -> str:
    return f"{'gained' if amount >= 0 else 'lost'} {_eur(amount)}"


def _purchases(found: Evaluation) -> str:
    total = found.zones.sum(numeric_only=True)
    days = counted(found.monitoring.runs["day"].nunique(), "day")
    text = (
        f"On {days} with an auction, the TSOs bought {total['procured_mwh']:,.0f} MWh of {reserves_named(found)} "
        f"capacity, and paid providers {_eur(total['paid_to_providers_eur'])}. "
    )
    if len(found.reserves) > 1:
        parts = [
            f"{Reserve(row.reserve).spelled} was {row.procured_mwh:,.0f} MWh and {_eur(row.paid_to_providers_eur)}"
            for row in records(found.reserves)
        ]
        text += f"Of that, {', and '.join(parts)}. "
    shortfall_mwh = found.monitoring.runs["shortfall_mwh"].sum()
    return text + (f"{shortfall_mwh:,g} MWh could not be bought." if shortfall_mwh else "All demand was met.")


def _benefit(found: Evaluation) -> str:
    if found.benefit.empty:
        return "The benefit of exchanging capacity is not known yet for any of these days."
    total = found.benefit.sum(numeric_only=True)
    text = (
        f"Against each zone buying alone, society {_gained(total['benefit_eur'])} by the exchange, on the "
        f"{counted(int(total['days']), 'day')} for which that is known. As buyers the TSOs "
        f"{_gained(total['tsos_eur'])}, providers {_gained(total['providers_eur'])}, the congestion income was "
        f"{_eur(total['congestion_income_eur'])}, and the day-ahead market lost {_eur(total['dayahead_market_eur'])}."
    )
    if avoided_mwh := found.monitoring.runs.dropna(subset="benefit_eur")["shortfall_avoided_mwh"].sum():
        text += (
            f" The exchange also met {avoided_mwh:,g} MWh that would have gone unmet, which is not counted as a gain."
        )
    return text


def _reservations(found: Evaluation) -> str:
    by_crossing = found.reserved.groupby(["from_zone", "to_zone"], as_index=False, sort=False)
    reserved = (
        by_crossing[["reserved_mwh", "raised_mwh"]].sum().sort_values("reserved_mwh", ascending=False, kind="stable")
    )
    if not reserved["reserved_mwh"].any():
        return "No cross-zonal capacity was reserved."
    text = (
        f"{reserved['reserved_mwh'].sum():,.0f} MWh of cross-zonal capacity were reserved, most on "
        f"{crossing_names(reserved)[0]} ({reserved['reserved_mwh'].iloc[0]:,.0f} MWh). "
    )
    rises = found.monitoring.rises
    if rises.empty:
        return text + "The normal limit was never raised."
    periods = counted(rises["start"].nunique(), "market time unit")
    return text + (
        f"For scarcity, the normal limit was raised in {periods} on {counted(rises['day'].nunique(), 'day')}, "
        f"by {reserved['raised_mwh'].sum():,g} MWh in all and at most {rises['raised_mw'].max()} MW on one border."
    )


def _income(found: Evaluation) -> str:
    priced = found.income.dropna(subset="income_less_cost_eur")
    if priced.empty:
        return "No reservation can be held against actual day-ahead prices yet."
    cost_eur = priced["realised_dayahead_cost_eur"].sum()
    by_border = priced.groupby("border")["income_less_cost_eur"].sum()
    text = (
        f"On the days whose day-ahead prices are known, the reservations earned {_eur(cost_eur + by_border.sum())} of "
        f"congestion income, and cost the day-ahead market {_eur(cost_eur)}. "
    )
    losing = by_border[by_border < 0].sort_values()
    if losing.empty:
        return text + "The income covered the cost on every border."
    return text + (
        f"The income fell short of the cost on {len(losing)} of {counted(len(by_border), 'border')}, "
        f"most on {losing.index[0]} (by {_eur(losing.iloc[0])})."
    )


def _forecast(found: Evaluation) -> str:
    accuracy = found.monitoring.accuracy
    if not accuracy.days:
        return "The forecast cannot be judged yet, as no day has its day-ahead prices."
    overall = accuracy.overall()
    bias = overall["bias_eur_per_mwh"]
    text = (
        f"Over {counted(len(accuracy.days), 'day')}, the forecast value of cross-zonal capacity was off by "
        f"{overall['mae_eur_per_mwh']:.2f} EUR/MWh on average, against a mean actual value of "
        f"{overall['mean_actual_eur_per_mwh']:.2f}. It was {abs(bias):.2f} too {'high' if bias >= 0 else 'low'} in the "
        f"mean, and at least the actual value {overall['covered_share']:.0%} of the time."
    )
    judged = found.monitoring.runs.dropna(subset="regret_eur")
    if len(judged):
        regret = _eur(judged["regret_eur"].sum())
        text += (
            f" A perfect forecast would have saved {regret} (the regret), on {counted(judged['day'].nunique(), 'day')}."
        )
    return text


def _incidents(incidents: pd.DataFrame) -> str:
    counts = []
    for kind in Incident:
        if day_count := incidents.loc[incidents["incident"] == kind, "day"].nunique():
            counts.append(f"{kind.value} on {counted(day_count, 'day')}")
    if not counts:
        return "No fallback was used, and no result was late, revised, withdrawn or cancelled."
    return f"Incidents: {', '.join(counts)}. The last table lists each."
