"""The zone that a heading or a cell names, in any publisher's spelling."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbca.formats.read_context import ReadContext
from mbca.formats.series.subject import own_name
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import InputError, Problem, quoted, refuse
from mbca.market.european_zones import is_european_zone

# Nord Pool's old files have cities, and Ember has countries. Any ending of Tromsø will do, as encodings mangle it.
_OTHER_NAMES = {
    "oslo": "NO1",
    "krsand|kristiansand": "NO2",
    "trheim|trondheim|molde": "NO3",
    "troms.{0,3}": "NO4",
    "bergen": "NO5",
    "finland|fin": "FI",
    "estonia": "EE",
    "latvia": "LV",
    "lithuania": "LT",
}
_SYSTEM_PRICE = ("sys", "system")
_SEVERAL_ZONES = ("sweden", "norway", "denmark", "swe", "nor", "dnk", "se", "no", "dk")


class NotForThisMarketError(InputError):
    """The file is sound, but has nothing that is wanted. In a zip, it is passed over."""


def nothing_for_market(
    file: str, what: str, reason: str, remedy: str = "Download another zone or period."
) -> InputError:
    message = f"the file holds no {what} for the market's zones (Nordic by default): {reason}"
    return NotForThisMarketError(Problem(message, remedy, file))


def only_other_areas(file: str, what: str, areas: list[str]) -> InputError:
    reason = f"it is for {', '.join(map(quoted, areas[:12]))}"
    if any(key(area) in _SEVERAL_ZONES for area in areas):
        return nothing_for_market(file, what, reason, "A country with several zones is no zone; download each zone's.")
    return nothing_for_market(file, what, reason)


def _bare(area: str) -> str:
    return re.sub(r"(?i)^BZN\W|\WBZN$", "", area.strip())


def market_zone(area: str, context: ReadContext) -> str | None:
    bare = _bare(area)
    other_name = next((zone for pattern, zone in _OTHER_NAMES.items() if re.fullmatch(pattern, key(bare))), "")
    return context.zone(bare) or context.zone(other_name)


def is_outside_market(area: str, context: ReadContext) -> bool:
    """Whether it is a known zone, or the system price, but none of the market's."""
    bare = _bare(area)
    is_known = is_european_zone(bare) or key(bare) in _SYSTEM_PRICE
    is_known = is_known or any(re.fullmatch(pattern, key(bare)) for pattern in _OTHER_NAMES)
    return is_known and market_zone(area, context) is None


def zones_in(sheet: Sheet, named: NDArray[Any], what: str) -> NDArray[Any]:
    """The zone of each of a column's areas, which is empty for an area outside the market."""
    zones = {area: market_zone(area, sheet.context) or "" for area in sorted(set(named))}
    if zones and not any(zones.values()):
        raise only_other_areas(sheet.name, what, list(zones))
    strangers = [area for area, zone in zones.items() if not zone and not is_outside_market(area, sheet.context)]
    if strangers:
        more = f" and {len(strangers) - 8} more" if len(strangers) > 8 else ""
        sheet.context.note(sheet.name, f"ignored the rows of {', '.join(map(quoted, strangers[:8]))}{more}.")
    return np.array([zones[area] for area in named], dtype=object)


def chosen_zone(context: ReadContext) -> str | None:
    """That of --zone."""
    if context.hints.zone is None:
        return None
    zone = context.zone(context.hints.zone)
    if zone is None:
        raise refuse(f"--zone {quoted(context.hints.zone)} is not a known zone", context.zones_remedy)
    return zone


def zone_of_single_series(file: str, context: ReadContext) -> str:
    """It must come from the user. The file's name can only suggest it, or contradict it."""
    tokens = re.findall(r"[A-Za-z]{2,}[_-]?\d(?!\d)|[A-Z]{2,}", own_name(file))
    in_name = sorted({zone for zone in map(context.zone, tokens) if zone})
    zone = chosen_zone(context)
    if zone is None:
        remedy = f"Its name suggests --zone {in_name[0]}." if len(in_name) == 1 else "Name it with --zone."
        raise refuse("this seems to be one series of prices, but it names no zone", remedy, file)
    if in_name and zone not in in_name:
        raise refuse(f"its name says {', '.join(in_name)}, but --zone says {zone}", "Correct one of them.", file)
    return zone
