"""Data sets of JAO's Nordic Publication Tool."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from mbca.formats.jao.replies import TIME, flattened, reply_rows
from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import HOUR, day_end, day_start, iso
from mbca.market.errors import InputError, quoted
from mbca.sources.http import Client, TryAgain

DOMAIN_SETS = ("finalComputation", "fbDomainShadowPrice")
PAGE_ROWS = 5_000
MOST_PAGES = 100
# A day's domain is over 100,000 rows, too many to hold as JSON at once.
_DOMAIN_WINDOW_S = 6 * HOUR


def fetch_day(client: Client, url: str, token: str, data_set: str, day: date, context: ReadContext) -> Iterator[Sheet]:
    """Sheets that together hold what is published for a day. One request never spans two days, so never 48 hours."""
    paged, end = data_set in DOMAIN_SETS, day_end(day)
    step = _DOMAIN_WINDOW_S if paged else end - day_start(day)
    for start in range(day_start(day), end, step):
        window = iso(start), iso(min(start + step, end))
        query = dict(zip(("FromUtc", "ToUtc"), (time.replace("Z", ".000Z") for time in window), strict=True))
        request = {"params": query, "headers": {"Authorization": f"Bearer {token}"} if token else {}}
        rows = _rows(client, f"{url.rstrip('/')}/{data_set}", request, paged)
        if outside := [row.get(TIME) for row in rows if not window[0][:16] <= str(row.get(TIME))[:16] < window[1][:16]]:
            raise client.error(f"it answered with a row for {quoted(outside[0])}, outside {' to '.join(window)}")
        if rows:
            yield Sheet.of_frame(f"JAO {data_set} {window[0]}", flattened(rows), context)


def _rows(client: Client, url: str, request: dict[str, Any], paged: bool) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    totals: set[int] = set()

    def read(status: int, body: bytes) -> list[dict[str, Any]]:
        if status != 200:
            raise client.error(f"it answered HTTP {status}: {quoted(body[:300].decode(errors='replace'), 300)}")
        try:
            reply = Source("the reply", body).json()
        except InputError:
            raise TryAgain("the reply was cut short or not JSON") from None
        try:
            page = reply_rows("the reply", reply)
        except InputError as error:
            raise client.error(str(error)) from None
        total = reply.get("totalRowsWithFilter") if isinstance(reply, dict) else None
        if isinstance(total, int):
            totals.add(total)
            if not page and len(rows) < total:
                raise TryAgain(f"the pages ended at {len(rows):,} of {total:,} rows")
        elif paged and page:
            raise client.error("the reply does not state totalRowsWithFilter, so it cannot be checked")
        return page

    for _ in range(MOST_PAGES):
        paging = {"Skip": len(rows), "Take": PAGE_ROWS, "Filter": "{}"} if paged else {}
        rows += client.request(url, read, params=request["params"] | paging, headers=request["headers"])
        if not paged or len(rows) >= max(totals, default=0):
            break
    keys = (
        {(row.get("id"), *(str(row.get(field)) for field in (TIME, "mrId", "cnecName"))) for row in rows}
        if paged
        else rows
    )
    if totals - {len(rows)} or len(keys) != len(rows):
        stated = " and ".join(f"{total:,}" for total in sorted(totals))
        raise client.error(
            f"it sent {len(keys):,} distinct rows, and stated {stated}. The data may have changed; try again."
        )
    return rows
