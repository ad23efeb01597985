"""Figures as they stand in a sentence. None is rounded into saying "nothing" or "always"."""

from collections.abc import Iterable, Iterator

Sentences = Iterator[str]


def paragraphs(*topics: Iterable[str]) -> list[str]:
    """One for each topic of which anything is said."""
    return [text for sentences in topics if (text := " ".join(sentences))]


def counted(count: float, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def out_of(count: float, whole_count: int, noun: str) -> str:
    if not count:
        return f"no {noun}"
    if count < whole_count:
        return f"{count:,.0f} of {counted(whole_count, noun)}"
    return f"the period's one {noun}" if whole_count == 1 else f"all {counted(whole_count, noun)}"


def eur(amount: float) -> str:
    decimals = 2 if 0 < abs(amount) < 1 else 0
    return f"EUR {amount + 0.0:,.{decimals}f}"


def exact(figure: float) -> str:
    """With as many decimals as it needs, up to two, and never an exponent."""
    return f"{figure:,.2f}".rstrip("0").rstrip(".")


def mwh(volume: float) -> str:
    return f"{exact(volume)} MWh"


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.1%}"


def gained(amount: float) -> str:
    if amount > 0:
        return f"gained {eur(amount)}"
    if amount < 0:
        return f"lost {eur(-amount)}"
    return "neither gained nor lost"


def more_or_less(amount: float) -> str:
    """Of a cost, to follow "cost" and stand before "than"."""
    if amount > 0:
        return f"{eur(amount)} more"
    if amount < 0:
        return f"{eur(-amount)} less"
    return "no more"


def duration(seconds: int) -> str:
    """In its largest whole unit."""
    for unit, length_s in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length_s:
            return counted(round(seconds / length_s), unit)
    return counted(seconds, "second")
