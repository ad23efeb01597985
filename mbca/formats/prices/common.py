"""What the readers of prices share: currency, local times, and the merging of repeated series."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.tabular import times
from mbca.formats.tabular.cells import CellError
from mbca.formats.tabular.sheet import ColumnReadings, Sheet
from mbca.market.checks import check_periods
from mbca.market.days import HOUR, MARKET_TIME, Flags, Floats, Ints, iso
from mbca.market.errors import InputError, Problems, quoted, refuse
from mbca.market.intervals import rejoin, split
from mbca.market.tables import PRICES, joined

PRICE = "price_eur_per_mwh"
UNPUBLISHED = ("-", "n/e", "N/A", "n/a")


class _LocalPeriod(NamedTuple):
    """A cell of `start - end`: the instants that its start can mean, and its length."""

    earlier: int
    later: int
    length_s: int


_IN_SKIPPED_HOUR = _LocalPeriod(0, 0, length_s=0)
_UNREADABLE = _LocalPeriod(1, 1, length_s=1)


def currency_in(text: str) -> str | None:
    """The currency that a heading or a title names."""
    if known := re.search(r"(?<![A-Z])(EUR|NOK|SEK|DKK|GBP|USD|PLN)(?![A-Z])", text.upper()):
        return known.group()
    other = re.search(r"(?<![A-Za-z])(?P<per_mwh>[A-Z]{3})\s*/\s*(?i:MWh)|[(\[](?P<bracketed>[A-Z]{3})[)\]]", text)
    if other is None:
        return None
    code = other["per_mwh"] or other["bracketed"]
    return None if code in ("CET", "UTC", "EET") else code


def per_euro(currency: str | None, context: ReadContext, file: str, field: str, row: int | None = None) -> float:
    """Units of the currency to one euro."""
    if currency is None or currency.upper() in ("EUR", "€", ""):
        return 1
    if context.hints.exchange_rate is None:
        remedy = f"Download them in EUR, or pass --exchange-rate with the {quoted(currency)} to one euro."
        raise refuse(
            f"the prices are in the currency {quoted(currency)}, and the file gives no rate", remedy, file, row, field
        )
    context.note(file, f"converted from {quoted(currency)} at {context.hints.exchange_rate:g} to the euro.")
    return context.hints.exchange_rate


def euro_prices(sheet: Sheet, column: str, blanks: Sequence[str] = ()) -> Floats:
    """A column of prices. A currency column counts first, then the heading, then the title."""
    if re.search(r"kwh", f"{column} {sheet.preamble}", re.IGNORECASE):
        raise refuse("the prices are for a kWh", "Download them for a MWh.", sheet.name, sheet.header_row, column)
    prices = sheet.numbers(column, np.nan, blanks)
    stated = currency_in(column) or currency_in(sheet.preamble)
    if not sheet.has("currency"):
        return prices / per_euro(stated, sheet.context, sheet.name, column, sheet.header_row)
    currencies = sheet.text("currency", stated or "EUR")
    for currency in dict.fromkeys(currencies[~np.isnan(prices)]):
        in_currency = currencies == currency
        first_row = int(sheet.rows[in_currency][0])
        rate = per_euro(currency, sheet.context, sheet.name, "currency", first_row)
        prices = np.where(in_currency, prices / rate, prices)
    return prices


def clock_in(heading: str) -> tzinfo:
    """The time zone that a heading names. Exchanges write CET for local time, summer time included."""
    if "UTC" in heading.upper():
        return UTC
    if "EET" in heading.upper():
        return ZoneInfo("Europe/Helsinki")
    return MARKET_TIME


def local_periods(
    sheet: Sheet, column: str, clock: tzinfo, blank: Flags, series: Sequence[Any] = ()
) -> tuple[Ints, Ints]:
    """The starts and the ends in a column of `start - end`, in order of time and with the day first.

    Ends cannot be trusted around a clock change, so only their minutes are used. The skipped spring hour may be
    there as long as it is blank.
    """
    order = sheet.context.hints.date_order or "dmy"
    earlier, later, lengths_s = sheet.parsed(column, lambda text: _local_period(text, order, clock), _UNREADABLE).T
    skipped = lengths_s == _IN_SKIPPED_HOUR.length_s
    sheet.flag(skipped & ~blank, column, "does not exist: the clocks go forward then", "Remove the row.")
    starts = sheet.settled(ColumnReadings(earlier, later), column, series, "file-order")
    return starts, starts + lengths_s


def _local_period(text: str, order: str, clock: tzinfo) -> _LocalPeriod:
    start_text, _, end_text = text.partition(" - ")
    start = times.moment(start_text, order)
    end = re.search(r"\d[:.](?P<minute>\d\d)(?::\d\d)?\D*$", end_text)
    if not end:
        raise CellError("is not a period", "It should be a start and an end, with ' - ' between them.")
    if start.tzinfo is None:
        local = start.replace(tzinfo=clock)
        if local.timestamp() > local.replace(fold=1).timestamp():
            return _IN_SKIPPED_HOUR
    minutes = (int(end["minute"]) - start.minute) % 60
    length_s = minutes * 60 if minutes else HOUR
    readings = times.readings(start, clock)
    return _LocalPeriod(readings.earlier, readings.later, length_s)


def by_zone(sheet: Sheet, starts: Ints, ends: Ints, prices: Iterable[tuple[Any, Floats]]) -> pd.DataFrame:
    """The price table from columns of prices, each with its zone or with a zone for each row."""
    period = sheet.table({"start": starts, "end": ends}, PRICES.types, mention_rest=False)
    parts = (period.assign(zone=zone, price_eur_per_mwh=values) for zone, values in prices)
    return in_cents(joined([PRICES.table(origin=True), *parts]).astype(PRICES.types))


def in_cents(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a price, rounded to the cent."""
    known = table.dropna(subset=PRICE)
    return known.assign(price_eur_per_mwh=known[PRICE].round(2) + 0.0)  # adding 0 turns -0.0 into 0.0


def no_prices(file: str, reason: str) -> InputError:
    return refuse(
        f"the file holds no prices for the market's zones (Nordic by default): {reason}",
        "Download another zone or period.",
        file,
    )


def of_market(
    table: pd.DataFrame, context: ReadContext, file: str, areas: Iterable[str], cities: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Keep the rows whose `zone` names one of the market's, and merge those that repeat each other."""
    cities = cities or {}
    zones = {}
    for area in sorted(set(areas)):
        name = cities.get(area.lower(), area.upper().removeprefix("BZN|"))
        zones[area] = context.zone(name)
    if zones and not any(zones.values()):
        raise no_prices(file, f"it is for {', '.join(map(quoted, list(zones)[:12]))}")
    ours = table.assign(zone=table["zone"].map(zones)).dropna(subset="zone").astype(PRICES.types)
    if ours.empty:
        raise no_prices(file, "none is published in it")
    return merged(ours)


def merged(table: pd.DataFrame) -> pd.DataFrame:
    """Each zone's price once. A series can come twice, even at two resolutions, as long as the two agree."""
    check_periods(table)
    lengths_s = (table["end"] - table["start"]).to_numpy()
    shortest_first = table.iloc[np.argsort(lengths_s, kind="stable")].reset_index(drop=True)
    quarters = split(shortest_first)
    _refuse_conflicts(quarters)
    return rejoin(quarters[~quarters.duplicated(["zone", "start"])]).reset_index(drop=True)


def _refuse_conflicts(quarters: pd.DataFrame) -> None:
    first = quarters.groupby(["zone", "start"], sort=False)[[PRICE, "row"]].transform("first")
    problems = Problems()
    problems.flag(
        quarters.assign(other=first[PRICE].to_numpy(), other_row=first["row"].to_numpy()),
        quarters[PRICE].to_numpy() != first[PRICE].to_numpy(),
        "price",
        lambda row: (
            f"{row.zone} at {iso(row.start)} is {row.price_eur_per_mwh:g} here and {row.other:g} in row {row.other_row}"
        ),
        "The series conflict; remove the wrong one.",
    )
    problems.raise_if_any()
