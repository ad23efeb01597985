"""A briefing in words, for the TSO's own staff. It names providers, so no public page may use it."""

import pandas as pd

from mbca.market.days import HOUR, local_time
from mbca.market.errors import printable_name
from mbca.market.findings import FindingKind, Review
from mbca.market.tables import typed_table
from mbca.operations.daily_run.briefing import Briefing
from mbca.operations.records.origins import Origin
from mbca.review.history import LEAST_DAYS, WINDOW_DAYS

_FINDING_COLUMNS = ["kind", "subject", "message", "effect_eur"]
_MOST_FILES = 2


def payment_in_words(payment_eur: float, review: Review) -> str:
    paid = f"The TSOs pay EUR {payment_eur:,.2f}"
    usual = review.usual_payment_eur
    if usual is None:
        return f"{paid}. {why_nothing_is_usual(review)}"
    against = f"the usual EUR {usual.median:,.0f}"
    ratio = payment_eur / usual.median if usual.median else 1
    if ratio >= 2:
        against = f"{ratio:,.1f} times {against}"
    elif abs(ratio - 1) >= 0.005:
        against = f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'} {against}"
    else:
        against = f"against {against}"
    days = f"{review.compared_days} {review.kind_of_day}"
    return f"{paid}, {against} (from {usual.low:,.0f} to {usual.high:,.0f}, by the last {days})."


def why_nothing_is_usual(review: Review) -> str:
    if any(finding.kind is FindingKind.REVIEW_FAILED for finding in review.findings):
        return "What is usual is not known."
    return (
        f"There is too little history to say what is usual: the review needs results of {LEAST_DAYS} "
        f"{review.kind_of_day} in the last {WINDOW_DAYS} days, and has {review.compared_days}."
    )


def findings_table(review: Review) -> pd.DataFrame:
    rows = [(each.kind.value, each.subject, each.message, each.effect_eur) for each in review.findings]
    return typed_table(rows, _FINDING_COLUMNS, {"effect_eur": "float64"})


def shortage_beside_findings(review: Review) -> str:
    """Its cause, unless a finding says that already."""
    return "" if any(each.observation == review.shortage for each in review.findings) else review.shortage


def how_findings_were_passed(briefing: Briefing) -> str:
    """Empty while nobody has had to."""
    if not briefing.review.findings:
        return ""
    if briefing.is_unreviewed:
        return "Nobody had acted on the findings when the result was due, so it was published as not reviewed."
    entry = briefing.passed_by
    return f"Published despite the findings by {entry.actor} at {local_time(entry.at)}." if entry else ""


def inputs_table(origins: list[Origin], now: int) -> pd.DataFrame:
    rows = []
    for origin in origins:
        newest = origin.imports[0]
        source = ", ".join(map(printable_name, origin.files[:_MOST_FILES]))
        if len(origin.files) > _MOST_FILES:
            source += f" and {len(origin.files) - _MOST_FILES} more"
        name = origin.layout.name.replace("_", " ").replace("ntc", "NTCs")
        rows.append((name, source, newest.actor, local_time(newest.at), _age(now - newest.at)))
    return pd.DataFrame(rows, columns=["input", "source", "stored_by", "last_stored", "age"])


def _age(seconds: int) -> str:
    if seconds < 2 * HOUR:
        return f"{max(0, seconds) // 60} min"
    return f"{seconds // HOUR} h" if seconds < 48 * HOUR else f"{seconds // (24 * HOUR)} days"
