"""Day-ahead prices from the ENTSO-E Transparency Platform."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from functools import partial

import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.series import entsoe_xml
from mbca.formats.series.merging import merged
from mbca.formats.source import Source
from mbca.formats.xml import Node, parse_xml
from mbca.market.days import day_end, day_range, day_start
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.intervals import clip
from mbca.market.tables import PRICES, joined
from mbca.sources.http import Client
from mbca.sources.transport import TryAgain

BAN_S = 600  # for whoever exceeds the rate limit
WINDOW_DAYS = 31
PAGE_SERIES = 100
MOST_PAGES = 20


def fetch_prices(
    client: Client, url: str, token: str, zone: str, first: date, last: date, context: ReadContext
) -> pd.DataFrame:
    """The prices that are published for the zone, which may be fewer than were asked for."""
    eic = context.topology.eics.get(zone)
    if eic is None:
        raise refuse(f"{zone} has no EIC code", "Add it to market.eics in the settings.")
    days = day_range(first, last)
    parts = [PRICES.table(origin=True)]
    for offset in range(0, len(days), WINDOW_DAYS):
        window = days[offset : offset + WINDOW_DAYS]
        start = day_start(window[0])
        end = day_end(window[-1])
        name = f"ENTSO-E {zone} {window[0]} to {window[-1]}"
        for document in _pages(client, url, _query(token, eic, start, end), name):
            if entsoe_xml.day_ahead_series(document, entsoe_xml.PRICES_TYPE, context):
                table = entsoe_xml.read_prices(document, context)
                _check_zone(client, table, zone)
                parts.append(clip(table, start, end))
    return merged(joined(parts), PRICES)


def _check_zone(client: Client, table: pd.DataFrame, zone: str) -> None:
    answered = sorted(set(table["zone"]))
    if answered != [zone]:
        raise client.error(f"it was asked for {zone}, and answered for {', '.join(answered)}")


def _query(token: str, eic: str, start: int, end: int) -> dict[str, str]:
    return {
        "securityToken": token,
        "documentType": entsoe_xml.PRICES_TYPE,
        "in_Domain": eic,
        "out_Domain": eic,
        "contract_MarketAgreement.type": entsoe_xml.DAY_AHEAD,
        "periodStart": _stamp(start),
        "periodEnd": _stamp(end),
    }


def _stamp(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).strftime("%Y%m%d%H%M")


def _pages(client: Client, url: str, query: dict[str, str], name: str) -> Iterator[Node]:
    read = partial(_read_page, client, name)
    seen = set()
    for page in range(MOST_PAGES):
        document = client.request(url, read, params=query | {"offset": str(page * PAGE_SERIES)})
        if document is None:
            return
        series = document.all("TimeSeries")
        content = tuple("".join(node.element.itertext()) for node in series)
        # Some versions of the service ignore the offset, and send the first page for ever.
        if content in seen:
            return
        seen.add(content)
        yield document
        if len(series) < PAGE_SERIES:
            return
    raise client.error(f"the reply for {name} did not end within {MOST_PAGES} pages")


def _read_page(client: Client, name: str, status: int, body: bytes) -> Node | None:
    """The document in a reply, or None if ENTSO-E has no data."""
    if status in (401, 403):
        raise client.refusal(f"it refused the token (HTTP {status}). Check the token and its API access.")
    source = Source(name, body)
    if status == 200 and source.is_html:
        raise TryAgain("it answered with a web page, as it does during maintenance")
    try:
        document = parse_xml(source)
    except InputError:
        if status == 200:
            raise TryAgain("the reply was cut short or not XML") from None
        raise client.error(f"it answered HTTP {status}. Check sources.entsoe_url.") from None
    if entsoe_xml.says_no_data(document):
        return None
    if status != 200 or document.name == entsoe_xml.ACKNOWLEDGEMENT:
        raise client.error(f"it answered HTTP {status}: {quoted(document.optional('Reason/text'), 300)}")
    return document
