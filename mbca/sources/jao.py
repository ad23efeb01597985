"""Data sets of JAO's Nordic Publication Tool."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from mbca.formats.jao.replies import TIME, flattened, reply_rows, stated_total
from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import HOUR, day_end, day_start, iso
from mbca.market.errors import InputError, quoted
from mbca.sources.http import Client, TryAgain

DOMAIN_SETS = ("finalComputation", "fbDomainShadowPrice")
_PAGED_SETS = (*DOMAIN_SETS, "validationReductions")
PAGE_ROWS = 5_000
MOST_PAGES = 100
# A day's domain is over 100,000 rows, too many to hold as JSON at once.
_DOMAIN_WINDOW_S = 6 * HOUR

_Row = dict[str, Any]


def fetch_day(client: Client, url: str, token: str, data_set: str, day: date, context: ReadContext) -> Iterator[Sheet]:
    """Sheets that together hold what is published for a day. One request never spans two days, so never 48 hours."""
    address = f"{url.rstrip('/')}/{data_set}"
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    is_domain = data_set in DOMAIN_SETS
    window_s = _DOMAIN_WINDOW_S if is_domain else day_end(day) - day_start(day)
    for start in range(day_start(day), day_end(day), window_s):
        end = min(start + window_s, day_end(day))
        query = {"FromUtc": _stamp(start), "ToUtc": _stamp(end)}
        rows = _Download(client, paged=data_set in _PAGED_SETS).fetch(address, query, headers)
        _check_within(client, rows, iso(start), iso(end))
        if rows:
            yield Sheet.of_frame(f"JAO {data_set} {iso(start)}", flattened(rows), context)


def _stamp(instant: int) -> str:
    return iso(instant).replace("Z", ".000Z")


def _check_within(client: Client, rows: list[_Row], start: str, end: str) -> None:
    """Refuse a row outside the window. ISO times sort as text, once they are cut to the minute."""
    minute = slice(len("2026-01-15T07:00"))
    for row in rows:
        time = str(row.get(TIME))
        if not start[minute] <= time[minute] < end[minute]:
            raise client.error(f"it answered with a row for {quoted(time)}, outside {start} to {end}")


@dataclass
class _Download:
    """The rows of one window as they come in, and every total that a page has stated."""

    client: Client
    paged: bool
    rows: list[_Row] = field(default_factory=list)
    totals: set[int] = field(default_factory=set)

    def fetch(self, url: str, query: dict[str, str], headers: dict[str, str]) -> list[_Row]:
        for _ in range(MOST_PAGES):
            paging = {"Skip": len(self.rows), "Take": PAGE_ROWS, "Filter": "{}"} if self.paged else {}
            self.rows += self.client.request(url, self._read_page, params={**query, **paging}, headers=headers)
            if not self.paged or len(self.rows) >= max(self.totals, default=0):
                break
        self._check_complete()
        return self.rows

    def _read_page(self, status: int, body: bytes) -> list[_Row]:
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
