"""Whether a table's prices are the day-ahead auction's. A wrong one moves the mark-ups for 60 days."""

import numpy as np
import pandas as pd

from mbca.formats.layouts import OWN_PRICES, KnownLayout
from mbca.formats.series import areas, subject
from mbca.formats.series.price_columns import (
    AUCTION_KEYS,
    PriceColumns,
    holds_words,
    is_amount,
    is_labelled_price,
    is_plain_title,
)
from mbca.formats.series.subject import Subject
from mbca.formats.tabular.headings import has_word, key
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import Flags
from mbca.market.errors import InputError, quoted

WANTED = "day-ahead prices"
_SAY_SO = "If they are day-ahead prices, say so in a title line, or pass --holds day-ahead-prices."
_FIRST_SEQUENCE = ("", "1", "10", "sequence1", "withoutsequence", "sequencesequence1")  # as keys; 10 is 1.0
_USUAL_MW = 200
# A name such as "prices and load" leaves the prices as they are. A study of this market may be called "afrr".
_AMOUNTS = (Subject.CONSUMPTION, Subject.PRODUCTION, Subject.FLOWS, Subject.CAPACITIES, Subject.VOLUMES)
_NAMES_OF_STUDIES = (Subject.RESERVES, Subject.FORECASTS, Subject.CAPACITIES)


def says_day_ahead(sheet: Sheet, columns: PriceColumns) -> bool:
    """In the prices' headings, in a title, or in a column that names each row's auction."""
    in_title = [each.text for each in subject.titles(sheet) if subject.says_price(each.text)]
    auctions = [text for name in filter(sheet.has, AUCTION_KEYS) for text in sheet.distinct_texts(name)]
    return any(map(subject.says_day_ahead, [*map(sheet.heading_of, columns.positions), *in_title, *auctions]))


def refuse_other_subject(sheet: Sheet, layout: KnownLayout, saying: subject.Saying, *, is_day_ahead: bool) -> None:
    """The name does not count against a table that says day-ahead, unless it speaks of tax or of a forecast."""
    harmless: list[Subject] = []
    if subject.says_price(saying.text):
        harmless += _AMOUNTS
    if layout in OWN_PRICES:
        harmless += _NAMES_OF_STUDIES
    is_overruled = is_day_ahead and saying.part == "name"
    speaks_of_both = subject.says_price(saying.text) and subject.says_day_ahead(saying.text)
    if is_overruled or speaks_of_both:
        harmless += set(Subject) - {Subject.RETAIL, Subject.FORECASTS}
    if found := subject.subject_of(saying.text, other_than=harmless):
        raise saying.refusal(sheet.name, found, WANTED)


def refuse_what_may_qualify(sheet: Sheet, layout: KnownLayout, columns: PriceColumns) -> None:
    """Where a table says only `price`, a title or a column in unknown words may say which price."""
    if sheet.context.hints.holds:
        return
    for position in columns.passed_over:
        is_telling = layout.is_shared or key(sheet.header[position]) in ("direction", "fromzone", "reserve")
        if is_telling and holds_words(sheet, position) and not _is_harmless_remark(sheet, position):
            example = quoted(sheet.distinct_texts(position)[0])
            message = f"nothing says that these are {WANTED}, and this column, with {example}, may say what they are"
            raise sheet.refusal(message, _SAY_SO, sheet.header[position])
    for title in subject.titles(sheet):
        is_of_other_prices = is_labelled_price(title.text) and not is_plain_title(title.text, sheet.context)
        if is_amount(title.text) or (layout.is_shared and is_of_other_prices):
            raise sheet.refusal(f"its title, {quoted(title.text)}, does not say that these are {WANTED}", _SAY_SO)


def _is_harmless_remark(sheet: Sheet, position: int) -> bool:
    is_remark = has_word("remarks?|notes?|comments?|kommentar(er)?", sheet.header[position])
    return is_remark and not any(map(subject.subject_of, sheet.distinct_texts(position)))


def check_wordless(sheet: Sheet, figures: "pd.Series[float]") -> None:
    """entsoe-py saves load and flows as it saves prices, with no word on either."""
    if len(figures) > 1 and (figures % 1 == 0).all() and figures.abs().median() > _USUAL_MW:
        raise sheet.refusal("these seem to be MW: nothing calls them prices, and all are large whole numbers", _SAY_SO)
    sheet.context.note(sheet.name, f"nothing says what its figures are; they are read as {WANTED} in EUR/MWh.")


def no_prices(sheet: Sheet, columns: PriceColumns) -> InputError:
    """Why no column is taken."""
    if columns.other_areas:
        return areas.only_other_areas(sheet.name, "prices", list(dict.fromkeys(columns.other_areas)))
    headings = [sheet.header[position] for position in columns.passed_over]
    # A price of another market tells more than the volumes beside it.
    for found in Subject:
        for heading in headings:
            if subject.subject_of(heading) is found:
                message = f"this seems to be a table of {found}, as in its column {quoted(heading)}"
                return sheet.refusal(f"{message}, and has no {WANTED}", f"Download the {WANTED}.")
    message = f"no heading says that its column holds {WANTED}; the header has {sheet.shown_header}"
    remedy = "Head it with a zone, or as price_eur_per_mwh. If there is only one, --holds day-ahead-prices will do."
    return sheet.refusal(message, remedy, "price_eur_per_mwh")


def are_day_ahead(sheet: Sheet, is_of_market: Flags) -> Flags:
    """The market's rows, without those that say that they are of another auction."""
    is_wanted = is_of_market
    for column in filter(sheet.has, (*AUCTION_KEYS, "sequence")):
        cells = sheet.texts_at(column)
        others = sorted(text for text in set(cells[is_wanted]) if not _names_day_ahead(sheet, column, text))
        if others:
            heading = sheet.heading_of(column)
            reason = f"rows whose {heading} is {', '.join(map(quoted, others[:5]))}, which is not the day-ahead auction"
            is_wanted = is_wanted & ~np.isin(cells, others)
            if not is_wanted.any():
                raise areas.nothing_for_market(sheet.name, WANTED, f"it has only {reason}", f"Download the {WANTED}.")
            sheet.context.note(sheet.name, f"passed over the {reason}.")
    return is_wanted


def _names_day_ahead(sheet: Sheet, column: str, text: str) -> bool:
    if column == "sequence":
        return key(text) in _FIRST_SEQUENCE
    if subject.subject_of(text):
        return False
    # A column `market` may only name the exchange or the zone.
    is_vouched = column == "market" and bool(sheet.context.hints.holds)
    return text == "A01" or subject.says_day_ahead(text) or is_plain_title(text, sheet.context) or is_vouched
