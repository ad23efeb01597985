"""How good the forecast was."""

from datetime import date, timedelta
from typing import Any

from mbca.market.days import ONE_DAY
from mbca.publication.blocks import crossing_name
from mbca.publication.efficiency import efficiency_blocks
from mbca.publication.replay import Period
from mbca_web import parameters
from mbca_web.controls import Control, crossing_control
from mbca_web.links import here
from mbca_web.navigation import Step
from mbca_web.page import Page, page
from mbca_web.selection import page_day

_DEFAULT_LENGTH_DAYS = 90


@page("/efficiency")
def efficiency() -> Page:
    view = parameters.view()
    crossing = parameters.crossing()
    known = _known_days()
    first, last = period = _chosen_period(known)

    def crossing_link(row: Any) -> str:
        return here(border=parameters.crossing_text((row.from_zone, row.to_zone)), **_query(first, last))

    subject = f"Efficiency of {crossing_name(crossing)}" if crossing else "Efficiency"
    return Page(
        f"{subject} from {first} to {last}",
        efficiency_blocks(view.monitoring(first, last), crossing, crossing_link),
        controls=[Control("from", "From", str(first)), Control("to", "To", str(last)), crossing_control()],
        steps=_period_steps(period, known),
        lead=f"{view.method} A period is at most {parameters.MAX_RANGE_DAYS:,} days.",
    )


def _known_days() -> Period:
    """The days that have a forecast; without any, the page's day."""
    if days := parameters.view().days:
        return days
    day = page_day()
    return Period(day, day)


def _chosen_period(known: Period) -> Period:
    # The last day that has a forecast has no actual prices yet.
    last = parameters.day("to", default=known.last - ONE_DAY)
    default_first = max(known.first, last - timedelta(days=_DEFAULT_LENGTH_DAYS - 1))
    return parameters.period(min(default_first, last), last)


def _period_steps(period: Period, known: Period) -> list[Step]:
    def step(name: str, shift: timedelta) -> Step:
        first, last = period.first + shift, period.last + shift
        has_data = first < known.last and last >= known.first
        return Step(name, here(**_query(first, last)) if has_data else None)

    length = period.last - period.first + ONE_DAY
    return [step("‹ Previous period", -length), step("Next period ›", length)]


def _query(first: date, last: date) -> dict[str, date]:
    return {"from": first, "to": last}
