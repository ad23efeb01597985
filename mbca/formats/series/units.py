"""From a file's currency and unit to EUR/MWh."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mbca.formats.layouts import KnownLayout
from mbca.formats.read_context import ReadContext
from mbca.formats.series.subject import own_name
from mbca.formats.tabular.headings import has_word, words
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import Flags, Floats
from mbca.market.errors import InputError, quoted, refuse

UNPUBLISHED = ("-", "n/e", "N/A", "n/a", "NaN", "nan")
CURRENCIES = "eur|nok|sek|dkk|gbp|usd|pln"
SMALL_CHANGE = "c|ct|cents?|snt|[øöo]re"
_ENERGY = "[mk]wh"
_DEAREST_KWH_EUR = 5  # the day-ahead market's highest limit so far, of 5,000 EUR/MWh


def currency_in(text: str) -> str | None:
    """The currency that a heading or a title names."""
    if known := _known_currency_in(text):
        return known
    if has_word("kr|kroner|kronor", re.sub("(?i)kr.sand", "", text)):
        return "kr"
    other = re.search(r"(?<![A-Za-z])(?P<per_mwh>[A-Z]{3})\s*/\s*(?i:MWh)|[(\[](?P<bracketed>[A-Z]{3})[)\]]", text)
    if other is None:
        return None
    code = other["per_mwh"] or other["bracketed"]
    return None if code in ("CET", "UTC", "EET") else code


def per_euro(
    currency: str, context: ReadContext, file: str, field: str, row: int | None = None, stated_rate: float = 0
) -> float:
    """Units of the currency to one euro. A rate that the file states counts before the user's."""
    if currency.upper() in ("EUR", "€", ""):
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


def euro_prices(
    sheet: Sheet, positions: Sequence[int], layout: KnownLayout, blanks: Sequence[str]
) -> dict[int, Floats]:
    """Columns in EUR/MWh. The currency must be stated. So must the unit of energy, unless the figures show it."""
    columns = {position: _column(sheet, position, layout, blanks) for position in positions}
    unsure = {position: column.prices for position, column in columns.items() if not column.states_energy}
    if unsure and np.nanmax(np.abs(list(unsure.values()))) <= _DEAREST_KWH_EUR:
        raise _no_unit(sheet, sheet.header[min(unsure)], "whether its prices are for a MWh or a kWh")
    return {position: column.prices for position, column in columns.items()}


class _Column(NamedTuple):
    prices: Floats
    states_energy: bool = True


def _column(sheet: Sheet, position: int, layout: KnownLayout, blanks: Sequence[str]) -> _Column:
    heading = sheet.header[position]
    prices = sheet.numbers(position, np.nan, blanks)
    sheet.problems.raise_if_any()
    is_priced = ~np.isnan(prices)
    if not is_priced.any():
        return _Column(prices)
    about = [*_unit_cells(sheet, is_priced), _without_zones(heading, sheet.context), *sheet.preamble.splitlines()]
    about += _given_unit(sheet, heading, about)
    about += [_unit_in_name(sheet.name, layout), layout.unit]
    stated = next(filter(None, map(currency_in, about)), "")
    energy = next((text for text in about if has_word(_ENERGY, text)), "")
    prices = prices * _units_in_a_mwh(sheet, heading, energy)
    if not stated and not sheet.has("currency"):
        raise _no_unit(sheet, heading, "in which unit its prices are")

    currencies = sheet.text("currency", stated)
    rates = sheet.numbers("exchangeRate", 0.0)
    for currency, stated_rate in dict.fromkeys(zip(currencies[is_priced], rates[is_priced], strict=True)):
        is_such = (currencies == currency) & (rates == stated_rate)
        field, row = ("currency", int(sheet.rows[is_such][0])) if sheet.has("currency") else (heading, sheet.header_row)
        prices[is_such] /= per_euro(str(currency), sheet.context, sheet.name, field, row, stated_rate)
    return _Column(prices, states_energy=bool(energy))


def _no_unit(sheet: Sheet, heading: str, missing: str) -> InputError:
    remedy = "Name the unit in the heading or a title line, or pass --unit, as in --unit EUR/MWh."
    return sheet.refusal(f"the table does not say {missing}", remedy, heading)


def _unit_cells(sheet: Sheet, is_priced: Flags) -> list[str]:
    units = sorted(set(sheet.text("unit", "")[is_priced]) - {""})
    if len({has_word("kwh", unit) for unit in units}) > 1 or not all(has_word(_ENERGY, unit) for unit in units):
        message = f"the unit is {', '.join(map(quoted, units[:3]))}"
        raise sheet.refusal(message, "Use prices that are all for a MWh.", "unit")
    if len(set(map(currency_in, units))) > 1 and not sheet.has("currency"):
        raise sheet.refusal("the currency varies", "Use one for all rows.", "unit")
    return units


def _unit_in_name(file: str, layout: KnownLayout) -> str:
    """A currency alone counts only where the layout gives the rest."""
    name = own_name(file)
    energy = re.search(rf"\b(({SMALL_CHANGE}) (per )?)?{_ENERGY}\b", words(name))
    if not energy and not layout.unit:
        return ""
    return f"{_known_currency_in(name) or ''} {energy[0] if energy else ''}"


def _given_unit(sheet: Sheet, heading: str, about: list[str]) -> list[str]:
    """The user's word, which may fill in what the table leaves open but not overrule it."""
    unit = sheet.context.hints.unit
    if unit is None:
        return []
    if not re.fullmatch(r"([A-Z]{3}|€)/[Mk]Wh", unit):
        remedy = "Write a currency and MWh or kWh, as in EUR/MWh."
        raise refuse(f"{quoted(unit)} is not a unit of price", remedy, "--unit")
    currency = next(filter(None, map(currency_in, about)), None)
    energy = next((text for text in about if has_word(_ENERGY, text)), unit)
    if currency not in (None, "kr", currency_in(unit)) or has_word("kwh", energy) != has_word("kwh", unit):
        raise sheet.refusal(f"the table states another unit than {unit}", "Leave out --unit.", heading)
    return [unit]


def _without_zones(heading: str, context: ReadContext) -> str:
    """A zone that is called C or SEK says nothing of the unit."""
    return re.sub(r"^\w+", lambda first: "" if first[0] in context.topology.zones else first[0], heading)


def _known_currency_in(text: str) -> str | None:
    found = re.search(rf"\b({CURRENCIES})\b", words(text))
    return found[0].upper() if found else None


def _units_in_a_mwh(sheet: Sheet, heading: str, energy: str) -> int:
    """`energy` is the text that names the unit of energy."""
    if not has_word("kwh", energy):
        if has_word(SMALL_CHANGE, _without_zones(heading, sheet.context)):
            raise sheet.refusal("the prices are in cents or øre", "Download them in EUR/MWh.", heading)
        return 1
    if has_word(SMALL_CHANGE, energy) or currency_in(energy) is None:
        message = "the prices are for a kWh, and in no whole currency; such prices often include tax"
        raise sheet.refusal(message, "Download them for a MWh.", heading)
    sheet.context.note(sheet.name, "converted from prices for a kWh.")
    sheet.context.reading.units.add("converted from a kWh")
    return 1000
