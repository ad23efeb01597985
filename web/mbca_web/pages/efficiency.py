"""How good the forecast was."""

from datetime import timedelta
from typing import Any

from werkzeug.exceptions import BadRequest

from mbca.market.days import ONE_DAY
from mbca.monitoring.borders import in_words
from mbca.publication.blocks import Downloads, tables_of
from mbca.publication.efficiency import efficiency_blocks
from mbca.publication.public import DayRange, NotPublishedError
from mbca_web import parameters
from mbca_web.controls import Control, border_control
from mbca_web.links import here
from mbca_web.navigation import period_query, period_steps
from mbca_web.page import Page, WrongChoice, page
from mbca_web.selection import no_prices_yet

_DEFAULT_LENGTH_DAYS = 90
_MAIN_TABLES = {"directions": "Each direction", "runs": "Each auction", "days": "Each day's accuracy"}


@page("/efficiency")
def efficiency() -> Page:
    view = parameters.view()
    crossings = parameters.crossings()
    known = _known_days()
    # The last day that has a forecast has no actual prices yet.
    last = parameters.day("to", default=known.last - ONE_DAY)
    default_first = max(known.first, last - timedelta(days=_DEFAULT_LENGTH_DAYS - 1))
    first = parameters.day("from", default=min(default_first, last))
    controls = [Control("from", "From", str(first)), Control("to", "To", str(last)), border_control()]
    subject = f"Efficiency of {in_words(crossings)}" if crossings else "Efficiency"
    try:
        period = parameters.checked_period(first, last)
    except BadRequest as error:
        raise WrongChoice(error.description, subject, controls) from None
    parameters.wait_for_turn()
    try:
        found = view.monitoring(period, parameters.reserve())
    except NotPublishedError as error:
        if parameters.given("format") or known.first == known.last:
            raise
        remedy = f"{error} Choose days from {known.first} to {known.last - ONE_DAY}."
        raise WrongChoice(remedy, subject, controls, status=404) from None

    def crossing_link(row: Any) -> str:
        return here(border=parameters.crossing_text((row.from_zone, row.to_zone)), **period_query(period))

    blocks = efficiency_blocks(found, crossings, crossing_link)
    on_page = tables_of(blocks)
    downloads = Downloads({key: title for key, title in _MAIN_TABLES.items() if key in on_page})
    return Page(
        f"{subject} from {first} to {last}",
        [downloads, *blocks],
        controls,
        period,
        period_steps(period, known),
        lead=f"{found.method} A period is at most {parameters.MAX_RANGE_DAYS:,} days.",
    )


def _known_days() -> DayRange:
    """The days that have a forecast."""
    if days := parameters.view().days:
        return days
    raise no_prices_yet()
