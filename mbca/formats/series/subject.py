"""What a file's name, title and headings say that its figures are."""

import re
from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import InputError, quoted, refuse


class Subject(StrEnum):
    """Figures that are kept in the same layouts as day-ahead prices."""

    INTRADAY = "figures of the intraday market"
    BALANCING = "balancing prices or volumes"
    CONSUMPTION = "consumption"
    PRODUCTION = "production"
    FLOWS = "flows"
    CAPACITIES = "capacities"
    VOLUMES = "traded volumes"
    FORECASTS = "forecasts"
    RETAIL = "retail prices"
    POWER = "amounts of power or energy"


_PLAIN_WORDS = {
    Subject.INTRADAY: r"intra ?day|sidc|ida ?[123]?|elbas|xbid",
    Subject.BALANCING: r"imbalance|balance market|regulating|regulation|(up|down) price",
    Subject.CONSUMPTION: r"consumption|forbruk|forbrug|förbrukning|kulutus|(total|actual|forecasted) load",
    Subject.PRODUCTION: r"production|generation|produksjon|produktion",
    Subject.FLOWS: r"flows?(?! based)|net positions?",
    Subject.RETAIL: r"(incl|inkl|with|med) (vat|moms|mva|alv)",
}
# These can also stand in the name of a study of this very market, or of its day-ahead prices.
_LOOSE_WORDS = {
    Subject.BALANCING: r"balancing|[am] ?frr|fcr|reserves?|activated|activation",
    Subject.CONSUMPTION: r"load|demand",
    Subject.PRODUCTION: r"wind|solar",
    Subject.FLOWS: r"exchanges?(?! rate)|imports?|exports? mw",
    Subject.CAPACITIES: r"capacity|capacities|ntcs?|atcs?",
    Subject.VOLUMES: r"volumes?|turnover",
    Subject.FORECASTS: r"forecasts?|predicted|predictions?|prognosis",
}
_PRICE = r"prices?|pris(er)?|(el)?spotpris(er)?|elpris(er)?|hinta|preis"
_DAY_AHEAD = r"day ?ahead|(el)?spot|sdac|da"


class Saying(NamedTuple):
    """A part of a file that names other figures."""

    part: str
    text: str
    subject: Subject
    is_plain: bool

    def __str__(self) -> str:
        return f"its {self.part}, {quoted(self.text)}, says that it holds {self.subject}"


def words(text: str) -> str:
    """In lower case, with one space between them, also where they were joined as in SpotPriceEUR."""
    joined_units = re.sub(r"(?i)([mk])wh", lambda found: f" {found[1].lower()}wh ", text.replace("€", " eur "))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", joined_units)
    return " ".join(re.split(r"[\W_]+", parted.lower())).strip()


def has_word(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b({pattern})\d?\b", words(text)))


def says_price(text: str) -> bool:
    return has_word(_PRICE, text)


def says_day_ahead(text: str) -> bool:
    return has_word(_DAY_AHEAD, text)


def other_subject(text: str) -> Subject | None:
    return _named_in(text, _PLAIN_WORDS) or _named_in(text, _LOOSE_WORDS) or _by_unit(text)


def _named_in(text: str, patterns: dict[Subject, str]) -> Subject | None:
    return next((subject for subject, pattern in patterns.items() if has_word(pattern, text)), None)


def _by_unit(text: str) -> Subject | None:
    has_money = says_price(text) or has_word("eur|nok|sek|dkk|currency|per", text) or "/" in text
    return Subject.POWER if has_word("[mg]wh?", text) and not has_money else None


def own_name(file: str) -> str:
    """Without its folders. It includes the name of a worksheet, or of a file in a zip."""
    outer, bracket, inner = file.partition(" [")
    return re.split(r"[/\\]", outer)[-1] + bracket + inner


def sayings(file: str, title: str = "") -> Iterator[Saying]:
    """Where the title or the name speaks of other figures, and not also of day-ahead prices."""
    lines = [line.strip(' \t;,|"') for line in title.splitlines()]
    for part, text in [*(("title", line) for line in lines), ("name", own_name(file))]:
        subject = other_subject(text)
        if subject and (subject is Subject.RETAIL or not (says_price(text) and says_day_ahead(text))):
            is_plain = _named_in(text, _PLAIN_WORDS) is not None or (part == "title" and _by_unit(text) is not None)
            yield Saying(part, text, subject, is_plain)


def says_capacity(sheet: Sheet) -> bool:
    return has_word(_LOOSE_WORDS[Subject.CAPACITIES], f"{sheet.preamble} {own_name(sheet.name)}")


def not_what_it_says(file: str, saying: Saying, wanted: str) -> InputError:
    remedy = f"Download the {wanted}. If that is what it holds, correct the {saying.part}."
    return refuse(f"this is not a file of {wanted}: {saying}", remedy, file)
