"""A period's findings in paragraphs. This picks the figures; every word is in `monitoring.sentences`."""

from itertools import chain

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.errors import records
from mbca.monitoring.adequacy import adequacy_findings
from mbca.monitoring.sentences import auctions, forecast, money
from mbca.monitoring.sentences.words import Sentences, paragraphs
from mbca.studies.evaluation import Evaluation
from mbca.studies.evaluation.incidents import Incident
from mbca.studies.monitoring import Monitoring


def money_findings(found: Monitoring) -> list[str]:
    return paragraphs(money.benefit(found.money.benefit), *_costs(found))


def forecast_findings(found: Monitoring) -> list[str]:
    return paragraphs(forecast.narrowing(found.chosen), forecast.policy_in_force(found.policies), _accuracy(found))


def findings(found: Evaluation) -> list[str]:
    """The regulator's."""
    monitoring = found.monitoring
    texts = paragraphs(
        money.benefit(monitoring.money.benefit),
        _who_gained(found.benefit),
        *_costs(monitoring),
        chain(_purchases(found), auctions.demand(found.unserved)),
        chain(auctions.punctuality(found.first_results), _incidents(found.incidents)),
        chain(_reservations(found), _income(found.income)),
    )
    texts += forecast_findings(monitoring)
    texts += adequacy_findings(monitoring.adequacy)
    if monitoring.challenge:
        texts.append(monitoring.challenge.finding)
    return texts


def _costs(found: Monitoring) -> list[Sentences]:
    return [
        chain(money.dayahead_cost(found.money.dayahead), money.regret(found.money.regret)),
        money.flow_based_cost(found.shadow_priced),
    ]


def _accuracy(found: Monitoring) -> Sentences:
    accuracy = found.accuracy
    overall = accuracy.overall()
    errors = forecast.Errors(
        days=len(accuracy.days),
        crossings=accuracy.crossings,
        mae_eur_per_mwh=overall["mae_eur_per_mwh"],
        bias_eur_per_mwh=overall["bias_eur_per_mwh"],
        mean_actual_eur_per_mwh=overall["mean_actual_eur_per_mwh"],
        covered_share=overall["covered_share"],
    )
    return forecast.accuracy(errors)


def _who_gained(by_month: pd.DataFrame) -> Sentences:
    if len(by_month):
        yield from money.who_gained(money.BenefitParts._make(by_month[list(money.BenefitParts._fields)].sum().round(2)))


def _purchases(found: Evaluation) -> Sentences:
    bought = [
        auctions.Purchase(Reserve(row.reserve), row.procured_mwh, row.paid_to_providers_eur)
        for row in records(found.reserves)
    ]
    return auctions.purchases(bought, found.monitoring.runs["day"].nunique())


def _incidents(incidents: pd.DataFrame) -> Sentences:
    day_counts = incidents.groupby("incident")["day"].nunique()
    return auctions.incidents({kind.value: day_counts[kind.value] for kind in Incident if kind.value in day_counts})


def _reservations(found: Evaluation) -> Sentences:
    totals = found.reserved.groupby(["from_zone", "to_zone"], as_index=False, sort=False)[["reserved_mwh"]].sum()
    table = found.monitoring.rises
    rises = auctions.Rises(
        mtus=table["start"].nunique(),
        days=table["day"].nunique(),
        raised_mwh=found.reserved["raised_mwh"].sum(),
        most_mw=max(table["raised_mw"], default=0),
    )
    return auctions.reservations({(row.from_zone, row.to_zone): row.reserved_mwh for row in records(totals)}, rises)


def _income(by_month: pd.DataFrame) -> Sentences:
    used = by_month[by_month["reserved_mwh"] > 0].dropna(subset="income_less_cost_eur")
    totals = used.drop(columns="month").groupby("border", as_index=False).sum()
    totals["income_eur"] = totals["realised_dayahead_cost_eur"] + totals["income_less_cost_eur"]
    return auctions.income(
        [
            auctions.BorderIncome(row.border, row.income_eur, row.realised_dayahead_cost_eur)
            for row in records(totals.round(2))
        ]
    )
