"""From a file's currency and unit to EUR/MWh."""

import re
from collections.abc import Sequence

import numpy as np

from mbca.formats.read_context import ReadContext
from mbca.formats.series.subject import has_word, own_name, words
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse

UNPUBLISHED = ("-", "n/e", "N/A", "n/a", "NaN", "nan")
CURRENCIES = "eur|nok|sek|dkk|gbp|usd|pln"
SMALL_CHANGE = "c|ct|cents?|snt|[øöo]re"


def currency_in(text: str) -> str | None:
    """The currency that a heading or a title names."""
    if known := _known_currency_in(text):
        return known
    if has_word("kr|kroner|kronor", text.replace("Kr.sand", "")):
        return "kr"
    other = re.search(r"(?<![A-Za-z])(?P<per_mwh>[A-Z]{3})\s*/\s*(?i:MWh)|[(\[](?P<bracketed>[A-Z]{3})[)\]]", text)
    if other is None:
        return None
    code = other["per_mwh"] or other["bracketed"]
    return None if code in ("CET", "UTC", "EET") else code


def per_euro(
    currency: str | None, context: ReadContext, file: str, field: str, row: int | None = None, stated_rate: float = 0
) -> float:
    """Units of the currency to one euro. A rate that the file states counts before the user's."""
    if currency is None or currency.upper() in ("EUR", "€", ""):
        context.reading.units.add("EUR" if currency else "EUR, assumed")
        return 1
    # A rate of 1 says only that the publisher converted nothing.
    rate = stated_rate if stated_rate > 1e-6 and stated_rate != 1 else context.hints.exchange_rate
    if rate is None:
        remedy = f"Download them in EUR, or pass --exchange-rate with the {quoted(currency)} to one euro."
        message = f"the prices are in the currency {quoted(currency)}, and the file gives no rate"
        raise refuse(message, remedy, file, row, field)
    if rate != stated_rate:
        context.note(file, f"converted from {quoted(currency)} at {rate:g} to the euro.")
    context.reading.units.add(f"{currency}, converted at {rate:g}")
    return rate


def euro_prices(sheet: Sheet, column: str, blanks: Sequence[str], *, is_known_layout: bool) -> Floats:
    """A column in EUR/MWh. Columns of currency and unit count first, then the heading, the title and the name.

    Only a known layout may leave its currency unsaid.
    """
    prices = sheet.numbers(column, np.nan, blanks)
    about = [_without_zones(column, sheet.context), sheet.preamble]
    if sheet.has("unit"):
        units = set(sheet.text("unit", "")[~np.isnan(prices)]) - {""}
        if len({has_word("kwh", unit) for unit in units}) > 1 or not all(has_word("[mk]wh", unit) for unit in units):
            message = f"the unit is {', '.join(map(quoted, sorted(units)[:3]))}"
            raise refuse(message, "Use prices that are all for a MWh.", sheet.name, sheet.header_row, "unit")
        if len(set(map(currency_in, units))) > 1 and not sheet.has("currency"):
            raise refuse("the currency varies", "Use one for all rows.", sheet.name, sheet.header_row, "unit")
        about = [*sorted(units), *about]
    about += _given_unit(sheet, column, about)
    prices = prices * _units_in_a_mwh(sheet, column, about)
    stated = next(filter(None, map(currency_in, about)), None) or _known_currency_in(own_name(sheet.name))
    if stated is None and not sheet.has("currency") and not is_known_layout and not np.isnan(prices).all():
        remedy = "Name it in the heading or a title line, or pass --unit, as in --unit EUR/MWh."
        raise refuse(
            "the table does not say in which unit its prices are", remedy, sheet.name, sheet.header_row, column
        )
    currencies = sheet.text("currency", stated or "") if sheet.has("currency") else np.full(len(sheet), stated or "")
    rates = sheet.numbers("exchangeRate", 0.0) if sheet.has("exchangeRate") else np.zeros(len(sheet))
    is_priced = ~np.isnan(prices)
    for currency, stated_rate in dict.fromkeys(zip(currencies[is_priced], rates[is_priced], strict=True)):
        is_such = (currencies == currency) & (rates == stated_rate)
        field, row = ("currency", int(sheet.rows[is_such][0])) if sheet.has("currency") else (column, sheet.header_row)
        prices[is_such] /= per_euro(str(currency), sheet.context, sheet.name, field, row, stated_rate)
    return prices


def _given_unit(sheet: Sheet, column: str, about: list[str]) -> list[str]:
    """The user's word, which may fill in what the table leaves open but not overrule it."""
    unit = sheet.context.hints.unit
    if unit is None:
        return []
    if not re.fullmatch(r"([A-Z]{3}|€)/[Mk]Wh", unit):
        raise refuse(
            f"{quoted(unit)} is not a unit of price", "Write a currency and MWh or kWh, as in EUR/MWh.", "--unit"
        )
    currency = next(filter(None, map(currency_in, about)), None)
    energy = next((text for text in about if has_word("[mk]wh", text)), unit)
    if currency not in (None, "kr", currency_in(unit)) or has_word("kwh", energy) != has_word("kwh", unit):
        raise refuse(
            f"the table states another unit than {unit}", "Leave out --unit.", sheet.name, sheet.header_row, column
        )
    return [unit]


def _without_zones(heading: str, context: ReadContext) -> str:
    """A zone that is called C or SEK says nothing of the unit."""
    return re.sub(r"^\w+", lambda first: "" if first[0] in context.topology.zones else first[0], heading)


def _known_currency_in(text: str) -> str | None:
    found = re.search(rf"\b({CURRENCIES})\b", words(text))
    return found[0].upper() if found else None


def _units_in_a_mwh(sheet: Sheet, column: str, about: list[str]) -> int:
    stated = next((text for text in about if has_word("[mk]wh", text)), "")
    if has_word(SMALL_CHANGE, _without_zones(column, sheet.context)) and not has_word("kwh", stated):
        message = "the prices are in cents or øre"
        raise refuse(message, "Download them in EUR/MWh.", sheet.name, sheet.header_row, column)
    if not has_word("kwh", stated):
        return 1
    if has_word(SMALL_CHANGE, stated) or currency_in(stated) is None:
        message = "the prices are for a kWh, and in no whole currency; such prices often include tax"
        raise refuse(message, "Download them for a MWh.", sheet.name, sheet.header_row, column)
    sheet.context.note(sheet.name, "converted from prices for a kWh.")
    sheet.context.reading.units.add("converted from a kWh")
    return 1000
