"""The links around a page: its tabs, and the steps back and forth in time."""

from datetime import date
from typing import NamedTuple

from mbca.market.days import ONE_DAY
from mbca.publication.public import PublicView
from mbca_web.links import current_endpoint, here, link

_DAY_PAGES = {
    "overview": "Overview",
    "markups": "Mark-ups",
    "allocations": "Allocations",
    "prices": "Prices",
    "merit_order": "Merit order",
}
_DOMAIN_PAGES = {
    "cnecs": "CNECs",
    "ranges": "Net positions",
    "max_flows": "Maximum flows",
    "domain_slice": "Slice",
    "jao_tables": "Other tables",
}
_PAGES_WITHOUT_DAY = {"efficiency": "Efficiency", "api_guide": "API"}


class Tab(NamedTuple):
    name: str
    address: str
    is_current: bool


class Step(NamedTuple):
    """A link to the day or period before or after. It has no address if nothing is there."""

    name: str
    address: str | None


def tabs(day: date | None, revision: str | None, *, shows_domain: bool) -> list[Tab]:
    """The main tabs, which keep the day and the revision."""
    found = _tabs_to(_DAY_PAGES, day=day, revision=revision)
    if shows_domain:
        found.append(Tab("Domain", link("cnecs", day=day), current_endpoint() in _DOMAIN_PAGES))
    return found + _tabs_to(_PAGES_WITHOUT_DAY)


def subtabs(day: date | None, *, shows_domain: bool) -> list[Tab]:
    """The second row of tabs, which only the domain pages have."""
    if shows_domain and current_endpoint() in _DOMAIN_PAGES:
        return _tabs_to(_DOMAIN_PAGES, day=day)
    return []


def _tabs_to(pages: dict[str, str], **values: object) -> list[Tab]:
    return [Tab(name, link(endpoint, **values), endpoint == current_endpoint()) for endpoint, name in pages.items()]


def day_steps(view: PublicView, day: date) -> list[Step]:
    def step(name: str, other_day: date) -> Step:
        return Step(name, here(day=other_day, revision=None) if view.knows(other_day) else None)

    return [step("‹ Previous day", day - ONE_DAY), step("Next day ›", day + ONE_DAY)]
