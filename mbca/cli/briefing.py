"""Show a result as whoever is to approve it needs it: the payment first, and then what is odd."""

from mbca.cli.display import say, show, show_figures
from mbca.market.findings import Review
from mbca.monitoring.comparison import Comparison
from mbca.operations.daily_run.briefing import Briefing, Version
from mbca.publication import briefing as words


def show_review(payment_eur: float, review: Review, *, err: bool = False) -> None:
    say(words.payment_in_words(payment_eur, review), err=err)
    for number, finding in enumerate(review.findings, 1):
        say(f"Finding {number} ({finding.kind}): {finding.message}", err=err)
    if review.usual_payment_eur and not review.findings:
        say("The review has no finding.", err=err)
    if shortage := words.shortage_beside_findings(review):
        say(f"Shortage: {shortage}", err=err)


def show_inputs_and_changes(briefing: Briefing, now: int) -> None:
    say()
    show(words.inputs_table(briefing.origins, now))
    if briefing.previous:
        _show_changes(briefing, briefing.previous)


def _show_changes(briefing: Briefing, previous: Version) -> None:
    compared = Comparison(previous.result, briefing.version.result)
    say(f"\nChanges from {previous.name}. Bids that get other MW: {compared.changed_bid_count()}.")
    say(f"Input that differs: {', '.join(briefing.changed_input) or 'none'}.\n")
    show_figures(compared.headline_changes())
    if len(by_zone := compared.zones_after()):
        say()
        show(by_zone)


def briefing_facts(briefing: Briefing, now: int) -> list[tuple[str, str]]:
    """The same as items and values, for a table."""
    review = briefing.review
    facts = [("payment", words.payment_in_words(briefing.version.result.summary.payment_eur, review))]
    facts += [("finding", finding.message) for finding in review.findings]
    facts += [("findings passed", words.how_findings_were_passed(briefing)), ("shortage", review.shortage)]
    for row in words.inputs_table(briefing.origins, now).itertuples():
        facts.append((f"source of {row.input}", f"{row.source}, stored by {row.stored_by} at {row.last_stored}"))
    if briefing.previous:
        facts.append((f"differs from {briefing.previous.name}", ", ".join(briefing.changed_input)))
    return [(item, value) for item, value in facts if value]
