"""The policies that a back-test sets side by side."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mbca.forecast.methods import LEGAL, METHOD_NAMES
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.rules import NAMED_POLICIES, AuctionRules, MarkupRule, Shares
from mbca.settings import Settings, parse_settings

ALL_CAPACITY, NTC_ONLY, FLOW_BASED = CAPACITIES = "all", "ntc", "flow-based"
_KEYS = ["name", "method", "capacity", *Shares.model_fields, *MarkupRule.model_fields]


@dataclass(frozen=True)
class Variant:
    name: str
    rule: MarkupRule
    method: str
    auction: AuctionRules
    capacity: str


def variants_of(
    settings: Settings, policies: Sequence[str], methods: Sequence[str], specs: Sequence[str]
) -> list[Variant]:
    """Each policy with each method, and then each spec. With none of the three, the two named policies."""
    if not (policies or methods or specs):
        policies = list(NAMED_POLICIES)
    crossed = [
        _variant(settings, f"{policy}, {method}" if methods else policy, {"policy": policy, "method": method})
        for policy in policies or [settings.forecast.policy] * bool(methods)
        for method in methods or [LEGAL]
    ]
    variants = [*crossed, *(_variant(settings, spec, _parsed(spec)) for spec in specs)]
    if len({variant.name for variant in variants}) < len(variants):
        raise refuse("two variants have the same name", "Leave one out, or give it name=.")
    return variants


def _parsed(spec: str) -> dict[str, Any]:
    given = {}
    for key, equals, text in (map(str.strip, part.partition("=")) for part in spec.split(",")):
        if key not in _KEYS or not equals:
            remedy = f"{suggestion(key, _KEYS)}Write key=value, with commas between, from: {', '.join(_KEYS)}."
            raise refuse(f"{quoted(key)} is not a setting with a value", remedy, f"--variant {spec}")
        try:
            given[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            given[key] = text
    return given


def _variant(settings: Settings, spec: str, given: dict[str, Any]) -> Variant:
    name, method = str(given.pop("name", spec)), str(given.pop("method", LEGAL))
    capacity = str(given.pop("capacity", ALL_CAPACITY))
    for field, value, known in (("method", method, METHOD_NAMES), ("capacity", capacity, CAPACITIES)):
        if value not in known:
            raise refuse(
                f"{quoted(value)} is unknown", f"Use one of {', '.join(known)}.", f"--variant {spec}", field=field
            )
    rule = settings.markup_rule(str(given.pop("policy")) if "policy" in given else None).model_dump()
    shares = {key: given.pop(key) for key in Shares.model_fields if key in given}
    sections = {"forecast": rule | given, "auction": settings.auction.model_dump() | shares}
    changed = parse_settings({"market": settings.market.model_dump(), **sections}, f"--variant {spec}")
    return Variant(name, changed.forecast, method, changed.auction, capacity)
