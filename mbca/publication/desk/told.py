"""Who gets documents because of an action, in words."""

from collections.abc import Sequence

from mbca.store.deliveries import ANSWER_KINDS, ENTSOE_KINDS, RESULT_KINDS, Debt, DocumentKind

_MOST_NAMED = 12
_TO_PARTIES = {
    RESULT_KINDS: "Result documents go",
    (DocumentKind.DEMAND,): "The new demand goes",
    ANSWER_KINDS: "An answer goes",
}


def who_is_told(debts: Sequence[Debt]) -> list[str]:
    sentences = []
    for kinds, subject in _TO_PARTIES.items():
        if names := sorted({debt.receiver.name or "the unnamed provider" for debt in debts if debt.kind in kinds}):
            rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            sentences.append(f"{subject} to {', '.join(names[:_MOST_NAMED])}{rest}.")
    if any(debt.kind is DocumentKind.DAY_AHEAD_CAPACITY for debt in debts):
        sentences.append("The capacity calculator gets what is then left to the day-ahead market.")
    if any(debt.kind in ENTSOE_KINDS for debt in debts):
        sentences.append("ENTSO-E's transparency platform gets its documents.")
    return sentences or ["No document is sent."]
