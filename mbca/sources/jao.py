"""Data sets of JAO's Nordic Publication Tool."""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from mbca.formats.jao.replies import TIME, flattened, reply_rows, stated_total
from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import HOUR, day_end, day_start, iso
from mbca.market.errors import InputError, quoted
from mbca.market.topology import Topology
from mbca.sources.http import Client
from mbca.sources.transport import TryAgain

DOMAIN_SETS = ("finalComputation", "fbDomainShadowPrice")
SETS_OF_EVERY_MTU = (*DOMAIN_SETS, "maxNetPos", "maxExchanges", "maxBorderFlow")
_PAGED_SETS = (*DOMAIN_SETS, "validationReductions")
PAGE_ROWS = 5_000
MOST_PAGES = 100
# A day's domain is over 100,000 rows, too many to hold as JSON at once.
_DOMAIN_WINDOW_S = 6 * HOUR
_OF_ZONES = re.compile(r"(?:ptdf_|hub_|border_|min|max)([A-Z][A-Z0-9_]*)")
_CHANGED = "its data changed during the download. Try again."

_Row = dict[str, Any]


def fetch_day(client: Client, url: str, token: str, data_set: str, day: date, context: ReadContext) -> list[Sheet]:
    """Sheets that together hold what is published for a day. One request never spans two days, so never 48 hours."""
    address = f"{url.rstrip('/')}/{data_set}"
    window_s = _DOMAIN_WINDOW_S if data_set in DOMAIN_SETS else day_end(day) - day_start(day)
    starts = range(day_start(day), day_end(day), window_s)
    first: _FirstPage | None = None
    sheets = []
    for start in starts:
        end = min(start + window_s, day_end(day))
        query = {"FromUtc": _stamp(start), "ToUtc": _stamp(end)}
        download = _Download(client, address, query, token, paged=data_set in _PAGED_SETS)
        rows = download.all_pages()
        first = first or download.opening
        _check_within(client, rows, iso(start), iso(end))
        if rows:
            _check_region(client, rows[0], context.topology)
            sheets.append(Sheet.of_frame(f"JAO {data_set} {iso(start)}", flattened(rows), context))
    # Pages of two versions of a day can add up, so the first must still be the same after the last.
    if first and (len(starts) > 1 or len(rows) > len(first.rows)):
        again = _Download(client, address, first.query, token, paged=True)
        if again.next_page() != first.rows:
            raise client.error(_CHANGED)
    return sheets


def _stamp(instant: int) -> str:
    return iso(instant).replace("Z", ".000Z")


def _check_within(client: Client, rows: list[_Row], start: str, end: str) -> None:
    """Refuse a row outside the window. ISO times sort as text, once they are cut to the minute."""
    minute = slice(len("2026-01-15T07:00"))
    for row in rows:
        time = str(row.get(TIME))
        if not start[minute] <= time[minute] < end[minute]:
            raise client.error(f"it answered with a row for {quoted(time)}, outside {start} to {end}")


def _check_region(client: Client, row: _Row, topology: Topology) -> None:
    """JAO's other regions have the same data sets, with fields for other zones."""
    named = [match[1] for name in row if (match := _OF_ZONES.fullmatch(name))]
    own = {name.upper() for name in (*topology.zones, *map("_".join, topology.crossings))}
    if named and own.isdisjoint(named):
        raise client.error(
            f"its reply is for another region: it has {', '.join(named[:5])}, and no zone or border of the market. "
            "Check sources.jao_url."
        )


@dataclass(frozen=True)
class _FirstPage:
    query: dict[str, str]
    rows: list[_Row]


@dataclass
class _Download:
    """The rows of one window as they come in, and every total and time of change that a page has stated."""

    client: Client
    url: str
    query: dict[str, str]
    token: str = field(repr=False)
    paged: bool
    opening: _FirstPage | None = None
    rows: list[_Row] = field(default_factory=list)
    totals: set[int] = field(default_factory=set)
    versions: set[str] = field(default_factory=set)

    def all_pages(self) -> list[_Row]:
        for _ in range(MOST_PAGES):
            page = self.next_page()
            if page and not self.rows:
                self.opening = _FirstPage(self.query, page)
            self.rows += page
            if not self.paged or len(self.rows) >= max(self.totals, default=0):
                break
        self._check_complete()
        return self.rows

    def next_page(self) -> list[_Row]:
        # No Filter: an empty one gets wrong answers at random.
        paging = {"Skip": len(self.rows), "Take": PAGE_ROWS} if self.paged else {}
        return self.client.request(self.url, self._read_page, params={**self.query, **paging}, token=self.token)

    def _read_page(self, status: int, body: bytes) -> list[_Row]:
        if status in (401, 403):
            raise self.client.refusal(f"it refused access (HTTP {status}). Check the token, if you have set one.")
        if status != 200:
            raise self.client.error(f"it answered HTTP {status}: {quoted(body[:300].decode(errors='replace'), 300)}")
        try:
            reply = Source("the reply", body).json()
        except InputError:
            raise TryAgain("the reply was cut short or not JSON, as during maintenance") from None
        try:
            page = reply_rows("the reply", reply)
        except InputError as error:
            raise self.client.error(str(error)) from None

        if page and isinstance(reply, dict):
            self.versions.add(str(reply.get("lastModifiedOn")))
        if len(self.versions) > 1:
            raise self.client.error(_CHANGED)
        total = stated_total(reply)
        if total is not None:
            self.totals.add(total)
            if not page and len(self.rows) < total:
                raise TryAgain(f"the pages ended at {len(self.rows):,} of {total:,} rows")
        elif self.paged and page:
            raise self.client.error("the reply does not state totalRowsWithFilter, so it cannot be checked")
        return page

    def _check_complete(self) -> None:
        """Refuse pages that repeat a row or disagree with a stated total, as when the data changes between them."""
        distinct = len(set(map(_identity, self.rows))) if self.paged else len(self.rows)
        if distinct != len(self.rows) or any(total != len(self.rows) for total in self.totals):
            stated = " and ".join(f"{total:,}" for total in sorted(self.totals))
            raise self.client.error(
                f"it sent {distinct:,} distinct rows, and stated {stated}. The data may have changed; try again."
            )


def _identity(row: _Row) -> tuple[object, ...]:
    return row.get("id"), str(row.get(TIME)), str(row.get("mrId")), str(row.get("cnecName"))
