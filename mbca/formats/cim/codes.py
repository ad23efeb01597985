"""The codes of the Nordic market's implementation guide."""

from mbca.market.errors import refuse
from mbca.market.tables import DOWN, UP
from mbca.market.topology import NORDIC_EICS, Topology

NAMESPACE = "urn:iec62325.351:tc57wg16:"
BID_DOCUMENT, BID_NAMESPACE = "ReserveBid_MarketDocument", f"{NAMESPACE}451-7:reservebiddocument:"
BID_VERSIONS = ("7.1", "7.4")
LONGEST_ID, LONGEST_OLD_ID, LONGEST_PARTY = 60, 35, 16
AUCTION, AFRR = "AFRR_CAPACITY_MARKET", "A51"
BIDS_TYPE, DEMAND_TYPE = "B40", "B21"
YES, NO = "A01", "A02"
DIRECTIONS = {"A01": UP, "A02": DOWN}
DIRECTION_CODES = {direction: code for code, direction in DIRECTIONS.items()}
OPERATOR, OPERATOR_ROLE, PROVIDER_ROLE, AGENT_ROLE = "10V1001C--000284", "A34", "A46", "A39"
MARKET_AREA = "10Y1001A1001A91G"
CONTROL_AREAS = {"DK": "10Y1001A1001A796", "FI": "10YFI-1--------U", "NO": "10YNO-0--------C", "SE": "10YSE-1--------K"}
EIC, GS1 = "A01", "A10"
SCHEMES = (EIC, GS1, "NDK", "NFI", "NNO", "NSE")
ACCEPTED, REJECTED, GATE_CLOSED, AGAINST_RULES, EMPTY = "A01", "A02", "A57", "A59", "A69"
INSUFFICIENT_RESERVES = "B58"
INFORMATION = "A95"


def eic_of(zone: str, topology: Topology) -> str:
    if zone not in topology.eics:
        raise refuse(f"{zone} has no EIC code, which CIM documents need", "Add it to market.eics in the settings.")
    return topology.eics[zone]


def control_area(zone: str, topology: Topology) -> tuple[str, str]:
    """Its short name and its EIC. A zone outside the Nordics is an area of its own."""
    return (zone[:2], CONTROL_AREAS[zone[:2]]) if zone in NORDIC_EICS else (zone, eic_of(zone, topology))


def zones_in(area: str, topology: Topology) -> tuple[str, ...]:
    """The zones of a zone's or a control area's EIC."""
    return tuple(sorted(zone for zone, eic in topology.eics.items() if area in (eic, control_area(zone, topology)[1])))
