"""The policies that a back-test sets side by side."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mbca.forecast.methods import LEGAL, METHOD_NAMES
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.rules import NAMED_POLICIES, AuctionRules, MarkupRule, Shares
from mbca.settings import Settings, parse_settings

ALL_CAPACITY = "all"
NTC_ONLY = "ntc"
FLOW_BASED = "flow-based"
CAPACITIES = (ALL_CAPACITY, NTC_ONLY, FLOW_BASED)
_KEYS = ["name", "method", "capacity", *Shares.model_fields, *MarkupRule.model_fields]


@dataclass(frozen=True)
class Variant:
    name: str
    rule: MarkupRule
    method: str
    auction: AuctionRules
    capacity: str

    def has_same_capacity(self, other: "Variant") -> bool:
        """Whether both may reserve the same shares of the same kind of capacity."""
        return (
            self.capacity == other.capacity
            and self.auction.share == other.auction.share
            and self.auction.scarcity_share == other.auction.scarcity_share
        )


def variants_of(
    settings: Settings, policies: Sequence[str], methods: Sequence[str], specs: Sequence[str]
) -> list[Variant]:
    """Each policy with each method, and then each spec. With none of the three, the two named policies."""
    if not (policies or methods or specs):
        policies = list(NAMED_POLICIES)
    if methods:
        variants = [
            _variant(settings, f"{policy}, {method}", {"policy": policy, "method": method})
            for policy in policies or [settings.forecast.policy]
            for method in methods
        ]
    else:
        variants = [_variant(settings, policy, {"policy": policy}) for policy in policies]
    variants += [_variant(settings, spec, _parsed_spec(spec)) for spec in specs]
    if len({variant.name for variant in variants}) < len(variants):
        raise refuse("two variants have the same name", "Leave one out, or give it name=.")
    return variants


def _parsed_spec(spec: str) -> dict[str, Any]:
    """The settings in a text such as `name=wide,share=0.2`."""
    given = {}
    for part in spec.split(","):
        key, equals, text = part.partition("=")
        key = key.strip()
        if key not in _KEYS or not equals:
            remedy = f"{suggestion(key, _KEYS)}Write key=value, with commas between, from: {', '.join(_KEYS)}."
            raise refuse(f"{quoted(key)} is not a setting with a value", remedy, f"--variant {spec}")
        given[key] = _parsed_value(text.strip())
    return given


def _parsed_value(text: str) -> Any:
    """The value as the settings file would read it, except that a word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _variant(settings: Settings, spec: str, given: dict[str, Any]) -> Variant:
    source = f"--variant {spec}"
    method = str(given.get("method", LEGAL))
    _check_known("method", method, METHOD_NAMES, source)
    capacity = str(given.get("capacity", ALL_CAPACITY))
    _check_known("capacity", capacity, CAPACITIES, source)
    changed = _changed_settings(settings, given, source)
    return Variant(str(given.get("name", spec)), changed.forecast, method, changed.auction, capacity)


def _check_known(field: str, value: str, known: Sequence[str], source: str) -> None:
    if value not in known:
        raise refuse(f"{quoted(value)} is unknown", f"Use one of {', '.join(known)}.", source, field=field)


def _changed_settings(settings: Settings, given: dict[str, Any], source: str) -> Settings:
    """The settings with a variant's changes, checked like those of a file."""
    policy = str(given["policy"]) if "policy" in given else None
    rule_changes = {key: value for key, value in given.items() if key in MarkupRule.model_fields and key != "policy"}
    share_changes = {key: value for key, value in given.items() if key in Shares.model_fields}
    sections = {
        "market": settings.market.model_dump(),
        "forecast": settings.markup_rule(policy).model_dump() | rule_changes,
        "auction": settings.auction.model_dump() | share_changes,
    }
    return parse_settings(sections, source)
