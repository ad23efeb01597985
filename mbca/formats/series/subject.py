"""Whether a file says that it holds other figures than the wanted ones.

No file is taken for lack of such words. They explain a refusal, and they part files of one and the same layout, such
as Nord Pool's day-ahead and intraday auctions.
"""

import re
from collections.abc import Collection
from enum import StrEnum
from typing import NamedTuple

from mbca.formats.tabular.headings import has_word, words
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import InputError, quoted, refuse


class Subject(StrEnum):
    INTRADAY = "figures of the intraday market"
    BALANCING = "imbalance or balancing prices or volumes"
    RETAIL = "retail prices"
    RESERVES = "prices or volumes of reserves"
    FORECASTS = "forecasts"
    CONSUMPTION = "consumption"
    PRODUCTION = "production"
    FLOWS = "flows or exchanges"
    CAPACITIES = "capacities"
    VOLUMES = "traded volumes"


_WORDS = {
    Subject.INTRADAY: r"intra ?day|sidc|ida|elbas|xbid",
    Subject.BALANCING: r"imbalance|imbl|balance market|regulating|regulation",
    Subject.RETAIL: r"vat|moms|mva|alv",
    Subject.RESERVES: r"balancing|[am] ?frr|fcr|reserve[sd]?|(up|down) price",
    Subject.FORECASTS: r"forecasts?|predicted|predictions?|prognosis",
    Subject.CONSUMPTION: r"consumption|load|forbruk|forbrug|förbrukning|kulutus",
    Subject.PRODUCTION: r"production|generation|wind|solar|produksjon|produktion",
    Subject.FLOWS: r"flows?(?! based)|net positions?|exchanges",
    Subject.CAPACITIES: r"capacity|capacities|ntcs?|atcs?",
    Subject.VOLUMES: r"volumes?|turnover",
}
WITHOUT_TAX = r"(ex|excl|eks|ekskl|exkl|without|no|uten|uden|utan) (vat|moms|mva|alv)|alv ?0"
PRICE = r"prices?|pris(er)?|(el)?spotpris(er)?|elpris(er)?|hinta|preis"
DAY_AHEAD = r"day ?ahead|(el)?spot(pris(er)?)?|sdac|da"


class Saying(NamedTuple):
    """A file's name, or a line of its title."""

    part: str
    text: str

    def refusal(self, file: str, subject: Subject, wanted: str) -> InputError:
        message = f"this is not a file of {wanted}: its {self.part}, {quoted(self.text)}, says that it holds {subject}"
        return refuse(message, f"Download the {wanted}. If that is what it holds, correct the {self.part}.", file)


def says_price(text: str) -> bool:
    return has_word(PRICE, text)


def says_day_ahead(text: str) -> bool:
    return has_word(DAY_AHEAD, text)


def subject_of(text: str, other_than: Collection[Subject] = ()) -> Subject | None:
    untaxed = re.sub(rf"\b({WITHOUT_TAX})\b", "", words(text))
    return next((each for each in Subject if each not in other_than and has_word(_WORDS[each], untaxed)), None)


def says_capacity(text: str) -> bool:
    return has_word(_WORDS[Subject.CAPACITIES], text)


def own_name(file: str) -> str:
    """Without its folders. It includes the name of a worksheet, or of a file in a zip."""
    outer, bracket, inner = file.partition(" [")
    return re.split(r"[/\\]", outer)[-1] + bracket + inner


def titles(sheet: Sheet) -> list[Saying]:
    return [Saying("title", line.strip(' \t;,|"')) for line in sheet.preamble.splitlines()]


def name(sheet: Sheet) -> Saying:
    return Saying("name", own_name(sheet.name))
