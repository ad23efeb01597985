"""Which columns of a table hold day-ahead prices, and of which zones. A heading must have no word that is not known."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from mbca.formats.read_context import ReadContext
from mbca.formats.series import subject
from mbca.formats.series.areas import is_outside_market, market_zone
from mbca.formats.series.timing import is_about_time
from mbca.formats.series.units import CURRENCIES, SMALL_CHANGE, currency_in
from mbca.formats.tabular.headings import has_word, key, words
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import quoted

# In order of trust. ENTSO-E's map code, for one, is also given to areas that are no bidding zones.
ZONE_KEYS = (
    *("zone", "biddingzone", "pricearea", "deliveryarea", "area", "areacode", "mapcode", "areadisplayname", "areaname"),
    *("countrycode", "country", "iso3code", "region"),
)
AUCTION_KEYS = ("contracttype", "market", "auction", "auctiontype")
# They qualify the prices of their row.
_QUALIFIER_KEYS = ("sequence", "currency", "unit", "exchangerate", "resolutioncode", "areatypecode", "deliverydatecet")
_PRICE_WORDS = re.compile(
    rf"\b({subject.WITHOUT_TAX}|{subject.PRICE}|{subject.DAY_AHEAD}|{CURRENCIES}|{SMALL_CHANGE}|[mk]wh( e)?|currency|kr"
    r"|auction|market|electricity|energy|power|area|zonal|hourly|nord ?pool|entso ?e|values?|per|in|for|of)\b"
)


@dataclass
class PriceColumns:
    """By their positions. Either each zone has its columns, or one column has all prices."""

    zones: dict[int, str] = field(default_factory=dict)
    single: int | None = None
    zone_column: int | None = None
    other_areas: list[str] = field(default_factory=list)  # the known zones outside the market
    passed_over: list[int] = field(default_factory=list)

    @property
    def positions(self) -> list[int]:
        return list(self.zones) if self.single is None else [self.single]


def has_only_price_words(text: str) -> bool:
    currency = (currency_in(text) or "").lower()
    return set(_PRICE_WORDS.sub("", words(text)).split()) <= {currency}


def is_plain_title(text: str, context: ReadContext) -> bool:
    """Whether it has only the words of a heading, and zones and dates."""
    rest = [word for word in re.split(r"[\s,;]+", text) if not context.zone(word)]
    return has_only_price_words(re.sub(r"\b\d+\b", "", " ".join(rest)))


def is_labelled_price(text: str) -> bool:
    return subject.says_price(text) or subject.says_day_ahead(text) or has_word(CURRENCIES, text)


def is_amount(text: str) -> bool:
    """As `NO1 (MWh)`: a unit of power or energy, and no money."""
    return has_word("[mg]wh?", text) and not is_labelled_price(text) and not currency_in(text)


def _is_price_heading(text: str) -> bool:
    """Without its zone. One that says nothing leaves it to the layout, the title or the user."""
    if key(text) in ("", "0", "value", "values"):
        return True
    return has_only_price_words(text) and (is_labelled_price(text) or currency_in(text) is not None)


def find_price_columns(sheet: Sheet) -> PriceColumns:
    found = _find(sheet, _is_price_heading)
    if not found.positions and sheet.context.hints.holds:
        return _find(sheet, lambda text: subject.subject_of(text) is None and not is_amount(text))
    return found


def _find(sheet: Sheet, is_of_prices: Callable[[str], bool]) -> PriceColumns:
    found = PriceColumns(zone_column=_zone_column(sheet))
    candidates = []
    for position, heading in enumerate(sheet.header):
        is_known = key(heading) in (*ZONE_KEYS, *AUCTION_KEYS, *_QUALIFIER_KEYS) or is_about_time(heading)
        if is_known or heading == area_heading(sheet):
            continue
        area = _area_in(heading, sheet.context, is_of_prices)
        if area is None and is_of_prices(heading) and not holds_words(sheet, position):
            candidates.append(position)
        elif area is None or found.zone_column is not None:
            found.passed_over.append(position)
        elif zone := market_zone(area, sheet.context):
            found.zones[position] = zone
        else:
            found.other_areas.append(area)
    if not found.zones and not found.other_areas:
        found.single = _best_single(sheet, candidates)
    found.passed_over = sorted({*found.passed_over, *candidates} - {*found.positions})
    return found


def holds_words(sheet: Sheet, position: int) -> bool:
    """Whether every row has a word there, and no figure: such a column says something of its row."""
    texts = sheet.distinct_texts(position)
    return bool(texts) and all(re.match(r"[^\W\d]{2}", text) for text in texts)


def area_heading(sheet: Sheet) -> str | None:
    """ENTSO-E's old site names the zone in the heading of an empty column."""
    return next((heading for heading in sheet.header if heading.startswith("BZN|") and sheet.has("MTU")), None)


def _zone_column(sheet: Sheet) -> int | None:
    """The first that names a zone of the market, or else the first."""
    keys = [key(heading) for heading in sheet.header]
    positions = [keys.index(name) for name in ZONE_KEYS if name in keys]
    for position in positions:
        if any(market_zone(area, sheet.context) for area in sheet.distinct_texts(position)):
            return position
    return next(iter(positions), None)


def _area_in(heading: str, context: ReadContext, is_of_prices: Callable[[str], bool]) -> str | None:
    """The area in a heading that otherwise speaks only of day-ahead prices, such as `NO1 Price (EUR)`."""
    for cut in re.finditer(r"[\s_(\[:-]|$", heading[:80]):
        before, after = heading[: cut.start()], heading[cut.end() :]
        for area, rest in ((before.strip(), heading[cut.start() :]), (after.strip(" )]"), before)):
            if (market_zone(area, context) or is_outside_market(area, context)) and is_of_prices(rest):
                return area
    return None


def _best_single(sheet: Sheet, candidates: list[int]) -> int | None:
    """Energinet has a column for each currency, and so do others."""

    def merit(position: int) -> tuple[bool, bool, bool]:
        heading = sheet.header[position]
        return subject.says_day_ahead(heading), is_labelled_price(heading), currency_in(heading) == "EUR"

    highest = max(map(merit, candidates), default=None)
    best = [position for position in candidates if merit(position) == highest]
    if len(best) > 1:
        names = ", ".join(quoted(sheet.header[position]) for position in best[:5])
        raise sheet.refusal(f"any of the columns {names} could hold the prices", "Keep one.")
    return next(iter(best), None)
