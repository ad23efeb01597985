"""The market's times and files, written without any of mbca's code."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

HOUR = 3600
ONE_DAY = timedelta(days=1)
ZONES = {"NO1": "10YNO-1--------2", "NO2": "10YNO-2--------T"}
NTC_MW = 100
MARKET_TIME = ZoneInfo("Europe/Oslo")


def instant(day, clock="00:00"):
    return int(datetime.combine(day, time.fromisoformat(clock), MARKET_TIME).timestamp())


def hours_of(day):
    return range(instant(day), instant(day + ONE_DAY), HOUR)


def utc(seconds, form="%Y-%m-%dT%H:%MZ"):
    return datetime.fromtimestamp(seconds, UTC).strftime(form)


@dataclass(frozen=True)
class Bid:
    """An offer of upward capacity, the same in each of its hours."""

    id: str
    provider: str
    zone: str
    hours: range
    mw: int
    minimum_mw: int
    price: float


def _period(hours):
    return f"{utc(hours.start)},{utc(hours.stop)}"


def _table(header, rows):
    return "\n".join([header, *rows, ""])


def bid_table(bids):
    header = "bid_id,bsp,zone,direction,start,end,quantity_mw,min_quantity_mw,price_eur_per_mw_h,block,exclusive_group"
    rows = [
        f"{bid.id},{bid.provider},{bid.zone},up,{_period(bid.hours)},{bid.mw},{bid.minimum_mw},{bid.price},false,"
        for bid in bids
    ]
    return _table(header, rows)


def demand_table(mw, hours):
    """Both are by zone."""
    rows = [f"{zone},up,{_period(hours[zone])},{mw[zone]}" for zone in hours]
    return _table("zone,direction,start,end,demand_mw", rows)


def ntc_table(day):
    rows = [f"{crossing},{_period(hours_of(day))},{NTC_MW}" for crossing in ("NO1,NO2", "NO2,NO1")]
    return _table("from_zone,to_zone,start,end,capacity_mw", rows)


def price_table(day, prices):
    rows = [f"{zone},{utc(hour)},{utc(hour + HOUR)},{prices[zone]}" for zone in prices for hour in hours_of(day)]
    return _table("zone,start,end,price_eur_per_mwh", rows)


def _interval(hours):
    return f"<start>{utc(hours.start)}</start><end>{utc(hours.stop)}</end>"


def _series(bid):
    points = [
        f"""<Point><position>{position}</position><quantity.quantity>{bid.mw}</quantity.quantity>
        <minimum_Quantity.quantity>{bid.minimum_mw}</minimum_Quantity.quantity>
        <price.amount>{bid.price}</price.amount></Point>"""
        for position in range(1, len(bid.hours) + 1)
    ]
    return f"""<Bid_TimeSeries>
    <mRID>{bid.id}</mRID>
    <auction.mRID>AFRR_CAPACITY_MARKET</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10Y1001A1001A91G</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">{ZONES[bid.zone]}</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period><timeInterval>{_interval(bid.hours)}</timeInterval><resolution>PT60M</resolution>{"".join(points)}</Period>
    </Bid_TimeSeries>"""


def bid_document(mrid, day, created, bids):
    provider = bids[0].provider
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">
    <mRID>{mrid}</mRID>
    <revisionNumber>1</revisionNumber>
    <type>B40</type>
    <process.processType>A51</process.processType>
    <sender_MarketParticipant.mRID codingScheme="A01">{provider}</sender_MarketParticipant.mRID>
    <sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
    <receiver_MarketParticipant.mRID codingScheme="A01">10V1001C--000284</receiver_MarketParticipant.mRID>
    <receiver_MarketParticipant.marketRole.type>A34</receiver_MarketParticipant.marketRole.type>
    <createdDateTime>{utc(created, "%Y-%m-%dT%H:%M:%SZ")}</createdDateTime>
    <reserveBid_Period.timeInterval>{_interval(hours_of(day))}</reserveBid_Period.timeInterval>
    <domain.mRID codingScheme="A01">10YNO-0--------C</domain.mRID>
    <subject_MarketParticipant.mRID codingScheme="A01">{provider}</subject_MarketParticipant.mRID>
    <subject_MarketParticipant.marketRole.type>A46</subject_MarketParticipant.marketRole.type>
    {"".join(map(_series, bids))}
    </ReserveBid_MarketDocument>"""
