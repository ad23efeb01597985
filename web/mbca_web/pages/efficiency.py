"""How good the forecast was."""

from datetime import date, timedelta

from mbca.market.days import ONE_DAY
from mbca.publication.efficiency import efficiency_blocks
from mbca_web import parameters
from mbca_web.page import Control, Page, border_control, here, page, page_day

USUAL_DAYS = 90


@page("/efficiency")
def efficiency() -> Page:
    view, border = parameters.view(), parameters.border()
    known = view.days or (page_day(), page_day())
    last = parameters.day("to", known[1] - ONE_DAY)
    first, last = parameters.period(min(last, max(known[0], last - timedelta(days=USUAL_DAYS - 1))), last)

    def step(start: date, end: date) -> str | None:
        return here(**{"from": start, "to": end}) if start < known[1] and end >= known[0] else None

    length = last - first + ONE_DAY
    blocks = efficiency_blocks(
        view.monitoring(first, last),
        border,
        lambda row: here(border=parameters.border_text((row.from_zone, row.to_zone)), **{"from": first, "to": last}),
    )
    return Page(
        f"Efficiency {'of ' + ' → '.join(border) + ' ' if border else ''}from {first} to {last}",
        blocks,
        controls=[
            Control("from", "From", str(first)),
            Control("to", "To", str(last)),
            border_control("All directions"),
        ],
        steps=[
            ("‹ Previous period", step(first - length, last - length)),
            ("Next period ›", step(first + length, last + length)),
        ],
        lead=f"{view.method} A period is at most {parameters.MAX_RANGE_DAYS:,} days.",
    )
