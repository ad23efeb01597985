"""The links around a page: its tabs, and the steps back and forth in time."""

from datetime import date
from typing import NamedTuple

from mbca.market.auction_key import Reserve
from mbca.market.days import ONE_DAY
from mbca.publication.public import DayRange, PublicView
from mbca_web import parameters
from mbca_web.links import carried_choices, current_endpoint, here, link, shown_day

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
_SHORTEST_QUARTER_DAYS = 45  # a period from this length on is nearer to a quarter than to a month


class Tab(NamedTuple):
    name: str
    address: str
    is_current: bool = False


class Step(NamedTuple):
    """A link to the day or period before or after. It has no address if nothing is there."""

    name: str
    address: str | None


def tabs(*, shows_domain: bool) -> list[Tab]:
    """The main tabs, which keep the day, the revision and the reader's choices."""
    kept = shown_day() | carried_choices()
    found = _tabs_to(_DAY_PAGES, **kept)
    if shows_domain:
        found.append(Tab("Domain", link("cnecs", **kept), current_endpoint() in _DOMAIN_PAGES))
    return found + _tabs_to(_PAGES_WITHOUT_DAY, **carried_choices() | {"reserve": ""})


def subtabs(*, shows_domain: bool) -> list[Tab]:
    """The second row of tabs, which only the domain pages have."""
    if shows_domain and current_endpoint() in _DOMAIN_PAGES:
        return _tabs_to(_DOMAIN_PAGES, **shown_day(), **carried_choices())
    return []


def reserve_tabs(view: PublicView, day: date | None) -> list[Tab]:
    """Only in a market with mFRR. A revision belongs to one reserve, and so is left behind."""
    endpoint = current_endpoint()
    if not view.has_mfrr(day) or endpoint not in (*_DAY_PAGES, *_DOMAIN_PAGES, "efficiency"):
        return []
    shown = parameters.reserve() if endpoint == "efficiency" else view.reserve
    found = [Tab(reserve.spelled, here(reserve=reserve, revision=None), reserve is shown) for reserve in Reserve]
    if endpoint == "efficiency":
        found.insert(0, Tab("Both reserves", here(reserve=None), shown is None))
    return found


def _tabs_to(pages: dict[str, str], **values: object) -> list[Tab]:
    return [Tab(name, link(endpoint, **values), endpoint == current_endpoint()) for endpoint, name in pages.items()]


def day_steps(view: PublicView, day: date) -> list[Step]:
    def step(name: str, other_day: date) -> Step:
        return Step(name, here(day=other_day, revision=None) if view.knows(other_day) else None)

    return [step("‹ Previous day", day - ONE_DAY), step("Next day ›", day + ONE_DAY)]


def period_steps(period: DayRange, known: DayRange) -> list[Step]:
    """By as many calendar months as the period has. From any other period, to a whole month or quarter."""
    first, last = period
    if first.day == 1 and (last + ONE_DAY).day == 1:
        months = _month_number(last) - _month_number(first) + 1
        before = _month_number(first) - months
        after = _month_number(last) + 1
    else:
        months = 1 if (last - first).days < _SHORTEST_QUARTER_DAYS else 3
        before = _month_number(first - ONE_DAY) // months * months
        after = _month_number(last + ONE_DAY) // months * months
    unit = {1: "month", 3: "quarter", 12: "year"}.get(months, f"{months} months")

    def step(name: str, month: int) -> Step:
        other = DayRange(_first_day(month), _first_day(month + months) - ONE_DAY)
        has_data = other.first < known.last and other.last >= known.first
        return Step(name, here(**period_query(other)) if has_data else None)

    return [step(f"‹ Previous {unit}", before), step(f"Next {unit} ›", after)]


def period_query(period: DayRange) -> dict[str, date]:
    return {"from": period.first, "to": period.last}


def _month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


def _first_day(month_number: int) -> date:
    year, month = divmod(month_number, 12)
    return date(year, month + 1, 1)
