"""Which of all that is unusual becomes a finding. One cause gives one, and an ordinary day gives none."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from mbca.market.case import Case
from mbca.market.days import HOUR
from mbca.market.findings import Finding, FindingKind, Review, Usual
from mbca.market.result import Result, hours_of
from mbca.review import levels
from mbca.review.bids import suspicions_of_bids
from mbca.review.capacity import suspicions_of_capacity
from mbca.review.copies import copied_capacity, copied_prices
from mbca.review.demand import suspicions_of_demand
from mbca.review.estimate import estimate
from mbca.review.history import History, kind_of_day
from mbca.review.outline import Figure, Measure, Outline, outline_of
from mbca.review.received import Received
from mbca.review.shortage import Shortage, shortage_of
from mbca.review.suspicion import Suspicion, UsualInput, as_one

_MATERIAL_SHARE = 0.06  # of the payment
_MATERIAL_SHORTFALL_MWH = 1
_LEAST_STAKE_OF_DEMAND = 0.002
_MOST_OF_A_KIND = 2
_MOST_ESTIMATED_OFFERS = 60_000  # in all quick clearings together; 2,000 bids make about 12,000 by the hour
_MOST_ESTIMATES = 6
_SHORTAGE_DISTANCE = 2
_OF_ZONES = (FindingKind.DEMAND, FindingKind.DEMAND_AFTER_GATE, FindingKind.DEMAND_FROM_PROFILE)


def review(received: Received, result: Result, earlier: Sequence[Outline], shortfall_eur_per_mwh: float) -> Review:
    """`earlier` are the same reserve's auctions of the last weeks. A shortfall's value only ranks the findings."""
    case = received.case
    history = History(received.day, earlier)
    shortage = shortage_of(case, result)
    findings = copied_prices(received)
    usual_payment_eur = None
    if history.is_enough:
        hours = (case.end - case.start) / HOUR
        today = outline_of(received, result)
        findings += copied_capacity(received, today, history)
        findings += _of_input(received, result, today, history)
        if not any(_explains_result(finding, result) for finding in findings):
            findings += _of_result(case, result, today, history, hours, findings)
        if shortage and _is_unusually_short(today, history):
            findings = _with_shortage(findings, shortage, result)
        if usual := history.usual(Figure(Measure.PAYMENT)):
            usual_payment_eur = Usual(*(round(eur_per_h * hours, 2) for eur_per_h in usual))
    findings.sort(key=lambda each: -abs(each.effect_eur or 0) - each.shortfall_mwh * shortfall_eur_per_mwh)
    return Review(
        findings=tuple(findings),
        kind_of_day=kind_of_day(received.day),
        compared_days=len(history.comparable),
        usual_payment_eur=usual_payment_eur,
        shortage=shortage.cause if shortage else "",
    )


def _of_input(received: Received, result: Result, today: Outline, history: History) -> list[Finding]:
    """What is grossly unusual, and what is notably so and moves the payment."""
    case = received.case
    suspicions = _by_cause(
        [
            *suspicions_of_bids(received, today, history),
            *suspicions_of_demand(received, today, history),
            *suspicions_of_capacity(received, today, history),
        ]
    )
    least_stake_mw = _LEAST_STAKE_OF_DEMAND * sum(today.of(Measure.DEMAND).values())
    suspicions = [each for each in suspicions if each.is_gross or each.stake_mw >= least_stake_mw]
    suspicions.sort(key=lambda each: (not each.is_gross, -each.stake_mw))
    estimated = [each for each in suspicions if each.usual.changes_anything][: _estimate_count(case)]
    as_it_is = estimate(case, UsualInput()) if estimated else None
    findings = []
    for suspicion in suspicions:
        finding = Finding(suspicion.kind, suspicion.subject, suspicion.observation)
        if as_it_is and suspicion in estimated:
            as_usual = estimate(case, suspicion.usual)
            finding = replace(
                finding,
                effect_eur=round(as_it_is.payment_eur - as_usual.payment_eur, 2),
                shortfall_mwh=max(0, as_it_is.shortfall_mwh - as_usual.shortfall_mwh),
            )
        if suspicion.is_gross or _is_material(finding, result):
            findings.append(finding)
    return _without_bystanders(findings, suspicions)


def _without_bystanders(findings: list[Finding], suspicions: list[Suspicion]) -> list[Finding]:
    """In the scarcity that a gross error causes, any small change of other input seems to matter."""
    gross = {(each.kind, each.subject) for each in suspicions if each.is_gross}
    of_gross = [each for each in findings if (each.kind, each.subject) in gross]
    largest_eur = max((abs(each.effect_eur or 0) for each in of_gross), default=0)
    return [each for each in findings if each in of_gross or abs(each.effect_eur or 0) >= largest_eur]


def _estimate_count(case: Case) -> int:
    """By the size of the auction and not by the clock, so that a review can be repeated."""
    offers = hours_of(case.bids).sum() / case.mtu_hours
    return int(max(1, min(_MOST_ESTIMATES, _MOST_ESTIMATED_OFFERS // max(1, offers) - 1)))


def _by_cause(suspicions: list[Suspicion]) -> list[Suspicion]:
    """Many of one kind have one cause, such as a gateway that is down. Providers also stray each on their own."""
    merged = []
    for kind, group in groupby(sorted(suspicions, key=lambda each: each.kind), key=lambda each: each.kind):
        of_kind = list(group)
        gross = [each for each in of_kind if each.is_gross]
        if kind in _OF_ZONES and len(of_kind) > _MOST_OF_A_KIND and len(gross) != 1:
            merged.append(as_one(of_kind, "+"))
        elif len(gross) > _MOST_OF_A_KIND:
            merged.append(as_one(gross, ", "))
        else:
            merged += of_kind
    return merged


def _is_material(finding: Finding, result: Result) -> bool:
    effect_eur = finding.effect_eur or 0
    otherwise_eur = result.summary.payment_eur - effect_eur
    return abs(effect_eur) > _MATERIAL_SHARE * otherwise_eur or finding.shortfall_mwh >= _MATERIAL_SHORTFALL_MWH


def _explains_result(finding: Finding, result: Result) -> bool:
    return finding.effect_eur is None or _is_material(finding, result)


def _of_result(
    case: Case, result: Result, today: Outline, history: History, hours: float, of_input: list[Finding]
) -> list[Finding]:
    finding = levels.price_setter(case, result, today, history, hours) or levels.unusual_level(today, history, hours)
    return [finding] if finding and finding.subject not in [each.subject for each in of_input] else []


def _is_unusually_short(today: Outline, history: History) -> bool:
    figure = Figure(Measure.SHORTFALL)
    usual = history.usual(figure)
    return usual is None or today.figures[figure] > _SHORTAGE_DISTANCE * usual.high


def _with_shortage(findings: list[Finding], shortage: Shortage, result: Result) -> list[Finding]:
    """It is a finding of its own only if no other accounts for most of it."""
    shortfall_mwh = result.summary.shortfall_mwh
    if sum(finding.shortfall_mwh for finding in findings) >= shortfall_mwh / 2:
        return findings
    of_input = [finding for finding in findings if finding.kind not in levels.KINDS]
    return [*of_input, Finding(FindingKind.SHORTAGE, shortage.zones, shortage.cause, shortfall_mwh=shortfall_mwh)]
