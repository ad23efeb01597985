"""Which columns of a table hold day-ahead prices, and of which zones."""

import re
from dataclasses import dataclass, field

from mbca.formats.series.areas import is_outside_market, market_zone
from mbca.formats.series.subject import Subject, has_word, other_subject, says_day_ahead, says_price, words
from mbca.formats.series.timing import is_about_time
from mbca.formats.series.units import CURRENCIES, SMALL_CHANGE, currency_in
from mbca.formats.tabular.sheet import Sheet, key
from mbca.market.errors import quoted, refuse

# In order of trust. ENTSO-E's map code, for one, is also given to areas that are no bidding zones.
ZONE_KEYS = (
    *("zone", "biddingzone", "pricearea", "deliveryarea", "area", "areacode", "mapcode", "areadisplayname", "areaname"),
    *("countrycode", "country", "iso3code", "region"),
)
AUCTION_KEYS = ("contracttype", "market", "auction", "auctiontype")
# They qualify the prices of their row.
QUALIFIER_KEYS = ("sequence", "currency", "unit", "exchangerate", "resolutioncode", "areatypecode", "deliverydatecet")
_UNLABELLED_KEYS = ("0", "value", "values")
_PRICE_WORDS = re.compile(
    rf"(\b(prices?|pris|day ?ahead|(el)?spot|da|auction|per|in|[mk]whe?|{CURRENCIES}|{SMALL_CHANGE})\b| )*"
)


@dataclass
class PriceColumns:
    """By their positions. Either each zone has its columns, or one column has all prices."""

    zones: dict[int, str] = field(default_factory=dict)
    single: int | None = None
    zone_column: int | None = None
    other_areas: list[str] = field(default_factory=list)  # the known zones outside the market
    passed_over: dict[int, Subject | None] = field(default_factory=dict)

    @property
    def positions(self) -> list[int]:
        return list(self.zones) if self.single is None else [self.single]


def find_price_columns(sheet: Sheet, time_positions: tuple[int, ...]) -> PriceColumns:
    found = PriceColumns(zone_column=_zone_column(sheet))
    candidates = []
    for position, heading in enumerate(sheet.header):
        is_known = key(heading) in (*ZONE_KEYS, *AUCTION_KEYS, *QUALIFIER_KEYS) or is_about_time(heading)
        if position in time_positions or is_known or heading == area_heading(sheet):
            continue
        area = _area_in(heading, sheet)
        if area is None and _may_be_single_series(heading):
            candidates.append(position)
        elif area is None or found.zone_column is not None:
            found.passed_over[position] = other_subject(heading)
        elif zone := market_zone(area, sheet.context):
            found.zones[position] = zone
        else:
            found.other_areas.append(area)
    if not found.zones and not found.other_areas:
        found.single = _best_single(sheet, candidates)
    found.passed_over |= {position: None for position in candidates if position != found.single}
    return found


def area_heading(sheet: Sheet) -> str | None:
    """ENTSO-E's old site names the zone in the heading of an empty column."""
    return (sheet.heading("bzn") or None) if sheet.heading("dayaheadprice") else None


def _zone_column(sheet: Sheet) -> int | None:
    """The first that names a zone of the market, or else the first."""
    keys = [key(heading) for heading in sheet.header]
    positions = [keys.index(name) for name in ZONE_KEYS if name in keys]
    for position in positions:
        if any(market_zone(area, sheet.context) for area in set(sheet.texts_at(position))):
            return position
    return next(iter(positions), None)


def _area_in(heading: str, sheet: Sheet) -> str | None:
    """The area in a heading that otherwise speaks only of day-ahead prices, such as `NO1 Price (EUR)`."""

    def is_area(text: str) -> bool:
        return market_zone(text, sheet.context) is not None or is_outside_market(text, sheet.context)

    if is_area(heading):
        return heading
    for cut in re.finditer(r"[\s_(\[:-]|$", heading[:80]):
        before, after = heading[: cut.start()], heading[cut.end() :]
        for area, rest in ((before.strip(), heading[cut.start() :]), (after.strip(" )]"), before)):
            if is_area(area) and other_subject(rest) is None and _speaks_only_of_prices(rest):
                return area
    return None


def _speaks_only_of_prices(text: str) -> bool:
    currency = (currency_in(text) or "").lower()
    return bool(_PRICE_WORDS.fullmatch(re.sub(rf"\b{currency}\b", "", words(text))))


def _may_be_single_series(heading: str) -> bool:
    if other_subject(heading) or has_word("system|shadow|bid|min|max|high|low|lag", heading):
        return False
    return is_labelled_price(heading) or key(heading) in _UNLABELLED_KEYS


def is_labelled_price(text: str) -> bool:
    return says_price(text) or key(text) in ("spot", "elspot", "dayahead") or has_word(CURRENCIES, text)


def _best_single(sheet: Sheet, candidates: list[int]) -> int | None:
    """Energinet has a column for each currency, and so do others."""

    def merit(position: int) -> tuple[bool, bool, bool]:
        heading = sheet.header[position]
        return says_day_ahead(heading), is_labelled_price(heading), currency_in(heading) == "EUR"

    best = [position for position in candidates if merit(position) == max(map(merit, candidates))]
    if len(best) > 1:
        names = ", ".join(quoted(sheet.header[position]) for position in best[:5])
        raise refuse(f"any of the columns {names} could hold the prices", "Keep one.", sheet.name, sheet.header_row)
    return next(iter(best), None)
