"""The codes of the Nordic market's implementation guide."""

from datetime import date
from typing import NamedTuple

from mbca.market.auction_key import Reserve
from mbca.market.errors import refuse
from mbca.market.links import DURATION, REST
from mbca.market.tables import DOWN, UP
from mbca.market.topology import NORDIC_EICS, Topology, country_of

NAMESPACE = "urn:iec62325.351:tc57wg16:"
BALANCING_DOCUMENT = "Balancing_MarketDocument"
BALANCING_NAMESPACE = f"{NAMESPACE}451-6:balancingdocument:4:5"
BID_DOCUMENT = "ReserveBid_MarketDocument"
ACKNOWLEDGEMENT_DOCUMENT = "Acknowledgement_MarketDocument"
ACKNOWLEDGEMENT_VERSIONS = ("7.0", "8.0", "8.1")
BID_VERSIONS = ("7.1", "7.4")

# The most characters that the schemas allow.
LONGEST_ID = 60
LONGEST_OLD_ID = 35
LONGEST_PARTY = 16

# The market.
AUCTIONS = {Reserve.AFRR: "AFRR_CAPACITY_MARKET", Reserve.MFRR: "MFRR_CAPACITY_MARKET"}
PROCESS_TYPES = {Reserve.AFRR: "A51", Reserve.MFRR: "A47"}
DAILY_AGREEMENT = "A01"
STANDARD_PRODUCT = "A01"
EVERY_POINT_GIVEN = "A01"  # a type of curve
MEGAWATT = "MAW"
EURO = "EUR"

# Types of document.
BIDS_TYPE = "B40"
DEMAND_TYPE = "B21"
BID_RESULTS_TYPE = "A38"
MARKET_RESULT_TYPE = "B34"
ALLOCATION_TYPE = "A38"
PROCURED_CAPACITY_TYPE = "A15"
WITHDRAWN_DOCUMENT = "A13"

# Business types: what a time series holds.
OFFER = "B74"
NEED = "B75"
MINIMUM = "A60"
MAXIMUM = "A61"
PROCURED_CAPACITY = "B95"
MARKET_PRICE_AND_VOLUME = "C17"
ALLOCATED_CAPACITY = "C19"
USED_CAPACITY = "B96"
RELEASED_CAPACITY = "A41"
MARKET_VALUE = "A48"
ESTIMATED_COSTS = "B97"

# Terms of a bid.
YES = "A01"
NO = "A02"
CANCELLED = "A09"
INDIVISIBLE_UNTIL = date(2026, 11, 25)  # from this delivery day on, only a minimum quantity can say it
LINK = "linkedBidsIdentification"
LOCATION = "registeredResource.mRID"
# In the schemas' order.
DURATIONS = {REST: "resting_ConstraintDuration.duration", DURATION: "maximum_ConstraintDuration.duration"}
DIRECTIONS = {"A01": UP, "A02": DOWN}
DIRECTION_CODES = {direction: code for code, direction in DIRECTIONS.items()}

# Parties and their roles.
OPERATOR = "10V1001C--000284"
OPERATOR_ROLE = "A34"
PROVIDER_ROLE = "A46"
AGENT_ROLE = "A39"
ENTSOE = "10X1001A1001A450"
AGGREGATOR_ROLE = "A32"

# Coding schemes of ids.
EIC = "A01"
GS1 = "A10"
SCHEMES = (EIC, GS1, "NDK", "NFI", "NNO", "NSE")

# Reasons in an acknowledgement.
ACCEPTED = "A01"
REJECTED = "A02"
NO_CONTRACT = "A05"
CONFLICT = "A51"  # of a document's id or time
GATE_CLOSED = "A57"
AGAINST_RULES = "A59"
EMPTY = "A69"

# Reasons in a result.
FOR_BALANCING = "B49"
BID_ACCEPTED = "A73"
BID_PARTLY_ACCEPTED = "A72"
BID_NOT_ACCEPTED = "B09"
INSUFFICIENT_RESERVES = "B58"
INFORMATION = "A95"
FOR_BOTTLENECK = "B42"
REFUSED_BY_TSO = "B16"
AUCTION_CANCELLED = "A99"

# The ECP/EDX message types, by which a gateway routes a document.
BIDS_MESSAGE = "MO-MCC-BIDS"
DEMAND_MESSAGE = "MO-MCC-RESERVE-REQUIREMENTS-V7-4"
BID_RESULTS_MESSAGE = "MO-MCC-ACCEPTED-BIDS-BSP-V6-4"
MARKET_RESULT_MESSAGE = "MO-MCC-MARKET-RESULTS-V4-5"

# Areas.
MARKET_AREA = "10Y1001A1001A91G"
CONTROL_AREAS = {"DK": "10Y1001A1001A796", "FI": "10YFI-1--------U", "NO": "10YNO-0--------C", "SE": "10YSE-1--------K"}


class ControlArea(NamedTuple):
    name: str
    eic: str


def bid_namespace(version: str) -> str:
    return f"{NAMESPACE}451-7:reservebiddocument:{version.replace('.', ':')}"


def acknowledgement_namespace(version: str) -> str:
    return f"{NAMESPACE}451-1:acknowledgementdocument:{version.replace('.', ':')}"


def eic_of(zone: str, topology: Topology) -> str:
    if zone not in topology.eics:
        raise refuse(f"{zone} has no EIC code, which CIM documents need", "Add it to market.eics in the settings.")
    return topology.eics[zone]


def control_area(zone: str, topology: Topology) -> ControlArea:
    """The area that a zone lies in. A zone outside the Nordics is an area of its own."""
    if zone not in NORDIC_EICS:
        return ControlArea(zone, eic_of(zone, topology))
    country = country_of(zone)
    return ControlArea(country, CONTROL_AREAS[country])


def control_area_name(zone: str) -> str:
    """It needs no EIC code."""
    return country_of(zone) if zone in NORDIC_EICS else zone


def zones_in(area: str, topology: Topology) -> tuple[str, ...]:
    """The zones of a zone's or a control area's EIC."""
    return tuple(sorted(zone for zone, eic in topology.eics.items() if area in (eic, control_area(zone, topology).eic)))
