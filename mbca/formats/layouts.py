"""The tables that mbca knows by their headings, and what each leaves unsaid.

A table of any other layout must say in its own words what it holds, and in which unit.
"""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo

from mbca.formats.read_context import ReadContext
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.market import tables
from mbca.market.days import MARKET_TIME, QUARTER
from mbca.market.drivers import KINDS
from mbca.market.tables import NTC, PRICES, Layout


@dataclass(frozen=True)
class KnownLayout:
    name: str
    holds: Layout
    headings: tuple[str, ...]
    """Each pattern must fit some heading, or its `key`. ZONE stands for any zone of the market."""
    is_shared: bool = False
    """Whether other figures come in this very layout, so that it alone does not say what a file holds."""
    unit: str = ""
    clock: tzinfo | None = None
    day_first_with: str | None = None  # the mark between the parts of its dates
    step_s: int | None = None

    def fits(self, sheet: Sheet) -> bool:
        return all(any(_fits(each, heading, sheet.context) for heading in sheet.header) for each in self.headings)

    def has_heading(self, heading: str, context: ReadContext) -> bool:
        return any(_fits(pattern, heading, context) for pattern in self.headings)


def _fits(pattern: str, heading: str, context: ReadContext) -> bool:
    pattern = pattern.replace("ZONE", f"({'|'.join(map(key, context.topology.zones))})")
    return bool(re.fullmatch(pattern, key(heading)) or re.fullmatch(pattern, heading))


def _own(holds: Layout, *headings: str) -> KnownLayout:
    return KnownLayout("columns by name", holds, headings)


CROSSING_HEADING = r"(?P<from>[\w.|-]+?)\s*(-?>|→)\s*(?P<to>[\w.|-]+)(?P<rest>.*)"
_ENERGINET_TIME = "(hour|time)(utc|dk)"

ENERGINET_DEMAND = KnownLayout(
    "Energi Data Service's reserves", tables.DEMAND, ("pricearea", "updemandmw", "downdemandmw"), is_shared=True
)
WIDE_DRIVERS = _own(tables.DRIVERS, f"ZONE({'|'.join(KINDS)})(mw)?")
JAO_BORDERS = KnownLayout("JAO's maximum border flows", NTC, (r"(?i)border[ _-]\w+[ _-]\w+",), is_shared=True)
ENTSOE_CAPACITIES = KnownLayout(
    "ENTSO-E's site", NTC, ("mtu.*", "outarea", "inarea"), is_shared=True, clock=MARKET_TIME, day_first_with="/"
)
ELSPOT_CAPACITIES = KnownLayout(
    "Nord Pool's old reports", NTC, ("hours", CROSSING_HEADING), is_shared=True, clock=MARKET_TIME, day_first_with="-"
)
WIDE_CAPACITIES = KnownLayout("a column for each direction", NTC, (CROSSING_HEADING,), is_shared=True)
OWN_LONG_PRICES = KnownLayout("mbca's long layout", PRICES, ("zone", "start(utc)?", "price(eurmwh)?"), unit="MWh")
OWN_WIDE_PRICES = KnownLayout("mbca's wide layout", PRICES, ("start(utc)?",), unit="EUR/MWh")
OWN_PRICES = (OWN_LONG_PRICES, OWN_WIDE_PRICES)
ENTSOE_PY_PRICES = (
    KnownLayout("entsoe-py's frames", PRICES, (r"[A-Z]{2}_\d",), is_shared=True, unit="EUR/MWh"),
    KnownLayout("entsoe-py's series", PRICES, ("0", "countrycode"), is_shared=True, unit="EUR/MWh"),
)
OTHER_PRICES = KnownLayout("a table", PRICES, (), is_shared=True)

# The first that fits counts.
KNOWN_LAYOUTS = (
    _own(tables.BIDS, "bidid"),
    _own(tables.DEMAND_PROFILE, "firstday"),
    _own(tables.DEMAND, "demandmw", "start.*"),
    ENERGINET_DEMAND,
    _own(tables.PROVIDERS, "qualifiedmw"),
    _own(tables.DRIVERS, "forecastmw"),
    _own(tables.LIMITS, "zones"),
    _own(tables.DOMAIN, "cnecname|ptdf.+"),
    JAO_BORDERS,
    ENTSOE_CAPACITIES,
    _own(NTC, "capacitymw"),
    ELSPOT_CAPACITIES,
    WIDE_CAPACITIES,
    _own(tables.BORDER_LIMITS, "fromzone", "(scarcity)?share|maxmw"),
    WIDE_DRIVERS,
    KnownLayout(
        "ENTSO-E's site", PRICES, ("mtu.*", "dayaheadprice.*"), unit="MWh", clock=MARKET_TIME, day_first_with="/"
    ),
    KnownLayout("ENTSO-E's bulk files", PRICES, ("resolutioncode", "price.*"), is_shared=True, unit="MWh", clock=UTC),
    KnownLayout("Nord Pool's portal", PRICES, ("deliverystart.*", ".*price[a-z]{3}"), unit="MWh", clock=MARKET_TIME),
    KnownLayout("Nord Pool's old reports", PRICES, ("hours",), is_shared=True, clock=MARKET_TIME, day_first_with="-"),
    KnownLayout("Energi Data Service's hours", PRICES, (_ENERGINET_TIME, "spotprice(eur|dkk)"), unit="MWh"),
    KnownLayout(
        "Energi Data Service's quarter-hours",
        PRICES,
        (_ENERGINET_TIME, "dayaheadprice(eur|dkk)"),
        unit="MWh",
        step_s=QUARTER,
    ),
    KnownLayout("Ember", PRICES, ("iso3code", "priceeurmwhe")),
    *OWN_PRICES,
    *ENTSOE_PY_PRICES,
)
