"""Zones, borders and HVDC links. The default is the Nordic market."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import Any, Self

from pydantic import Field, model_validator

from mbca.market.section import Section

Crossing = tuple[str, str]
"""One way across a border: from a zone, to a zone."""

NORDIC_EICS = {
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "FI": "10YFI-1--------U",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
}
NORDIC_LINKS = {"DK1-DK2": "SB", "DK1-NO2": "SK", "DK1-SE3": "KS", "FI-SE3": "FS"}
NORDIC_AC_BORDERS = (
    "DK2-SE4",
    "FI-SE1",
    "NO1-NO2",
    "NO1-NO3",
    "NO1-NO5",
    "NO1-SE3",
    "NO2-NO5",
    "NO3-NO4",
    "NO3-NO5",
    "NO3-SE2",
    "NO4-SE1",
    "NO4-SE2",
    "SE1-SE2",
    "SE2-SE3",
    "SE3-SE4",
)
NORDIC_BORDERS = (*NORDIC_AC_BORDERS, *NORDIC_LINKS)
BUYS_NATIONALLY = "DK1"
MAX_EIC_LENGTH = 18


def _ends(border: str) -> frozenset[str]:
    """A border's zones, in a form in which `NO1-SE3` and `SE3-NO1` are equal."""
    return frozenset(border.split("-"))


def _both_ways(borders: tuple[str, ...]) -> list[Crossing]:
    crossings: list[Crossing] = []
    for border in borders:
        one, other = _ends(border)
        crossings += [(one, other), (other, one)]
    return sorted(crossings)


def _has_repeats(items: Collection[object]) -> bool:
    return len(set(items)) < len(items)


class Topology(Section):
    """The `[market]` section: which zones there are, and how they are joined."""

    zones: tuple[str, ...] = tuple(NORDIC_EICS)
    borders: tuple[str, ...] = ()
    open_borders: tuple[str, ...] = ()
    links: dict[str, str] = Field(default_factory=dict)
    eics: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _nordic_where_not_given(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        try:
            zones = set(given.get("zones", NORDIC_EICS))
            borders = given.get("borders", [border for border in NORDIC_BORDERS if _ends(border) <= zones])
            joined_zones = {_ends(border) for border in borders}
        except (TypeError, AttributeError):
            return given  # the fields' own checks name the wrong type
        return {
            "borders": borders,
            "open_borders": [border for border in borders if BUYS_NATIONALLY not in _ends(border)],
            "links": {border: link for border, link in NORDIC_LINKS.items() if _ends(border) in joined_zones},
            "eics": {zone: eic for zone, eic in NORDIC_EICS.items() if zone in zones},
        } | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_borders()
        self._check_eics()
        return self

    def _check_names(self) -> None:
        for name in (*self.zones, *self.links.values()):
            if not re.fullmatch(r"[A-Za-z0-9]{1,16}", name):
                raise ValueError(f"the name {name!r} must be 1 to 16 letters and digits")
        if not self.zones or _has_repeats([zone.upper() for zone in self.zones]):
            raise ValueError("zones must list at least one zone, and each only once")

    def _check_borders(self) -> None:
        for border in self.borders:
            if border.count("-") != 1 or len(_ends(border) & set(self.zones)) != 2:
                raise ValueError(f"the border {border!r} must join two of the zones, as in 'NO1-SE3'")
        for listed in (self.borders, self.open_borders):
            if _has_repeats([_ends(border) for border in listed]):
                raise ValueError("a border is listed twice; list it once, for both directions")
        known = {_ends(border) for border in self.borders}
        for border in (*self.open_borders, *self.links):
            if _ends(border) not in known:
                raise ValueError(f"{border!r} is in open_borders or links, but not in borders")

    def _check_eics(self) -> None:
        eics = self.eics.values()
        if _has_repeats(eics) or not all(0 < len(eic) <= MAX_EIC_LENGTH for eic in eics):
            raise ValueError(f"each zone in eics needs a code of its own, of at most {MAX_EIC_LENGTH} characters")
        if unknown := sorted(set(self.eics) - set(self.zones)):
            raise ValueError(f"eics names {unknown[0]!r}, which is not in zones")

    @property
    def crossings(self) -> list[Crossing]:
        return _both_ways(self.borders)

    @property
    def open_crossings(self) -> list[Crossing]:
        return _both_ways(self.open_borders)

    @cached_property
    def synchronous_areas(self) -> dict[str, str]:
        """For each zone, the first of those that AC borders join it to."""
        area = {zone: zone for zone in self.zones}
        ac_crossings = [crossing for crossing in self.crossings if not self.link(*crossing)]
        for _ in self.zones:  # each pass carries a name at least one border further
            for from_zone, to_zone in ac_crossings:
                area[from_zone] = min(area[from_zone], area[to_zone])
        return area

    def link(self, a: str, b: str) -> str | None:
        """The name of the HVDC link between two zones, or None on an AC border."""
        return self.links.get(f"{a}-{b}") or self.links.get(f"{b}-{a}")

    def ptdf_terms(self, a: str, b: str) -> dict[str, int]:
        """The domain columns, with their signs, that add up to the PTDF of a→b."""
        terms = {f"ptdf_{a}": 1, f"ptdf_{b}": -1}
        link = self.link(a, b)
        return terms | {f"ptdf_{a}_{link}": -1, f"ptdf_{b}_{link}": 1} if link else terms

    def ptdf_terms_among(self, a: str, b: str, hubs: Collection[str]) -> dict[str, int]:
        """The terms of a→b in a domain of these hubs: with a link's ends if it has them, else the two zones alone."""
        terms = self.ptdf_terms(a, b)
        if all(column.removeprefix("ptdf_") in hubs for column in terms):
            return terms
        return {f"ptdf_{a}": 1, f"ptdf_{b}": -1}


def arrow(crossing: Crossing) -> str:
    """A crossing as settings, files and messages spell it."""
    from_zone, to_zone = crossing
    return f"{from_zone}>{to_zone}"


def country_of(zone: str) -> str:
    """A Nordic zone's country code. Any other zone stands for itself."""
    return zone[:2] if zone in NORDIC_EICS else zone
