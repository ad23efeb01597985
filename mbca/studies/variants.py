"""Changed settings for a study: the variants of a back-test, and the one of a what-if."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from mbca.forecast.methods import METHOD_NAMES
from mbca.market.auction_key import Reserve
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.rules import LEGAL, LEGAL_POLICIES, AuctionRules, MarkupRule, Shares
from mbca.market.section import Section
from mbca.market.tables import BIDS, DEMAND, DOMAIN, NTC
from mbca.market.topology import Topology, arrow
from mbca.settings import Settings, parse_section, parse_settings

Tables = dict[str, pd.DataFrame]

ALL_CAPACITY = "all"
NTC_ONLY = "ntc"
FLOW_BASED = "flow-based"
CAPACITIES = (ALL_CAPACITY, NTC_ONLY, FLOW_BASED)


class Scales(Section):
    demand_scale: float = Field(default=1, gt=0, le=100, strict=True)
    bid_price_scale: float = Field(default=1, gt=0, le=100, strict=True)


class _Sources(Section):
    """What a forecast is made from."""

    drivers: bool = Field(default=True, strict=True)


_MOST_DAYS_BEFORE = 365
FORECAST_KEYS = ["method", "reference_day", "drivers", *MarkupRule.model_fields]
_AUCTION_KEYS = [*Shares.model_fields, "pricing", "mtu_minutes"]
_KEYS = ["name", "capacity", *_AUCTION_KEYS, *Scales.model_fields, *FORECAST_KEYS]


@dataclass(frozen=True)
class Variant:
    name: str
    rule: MarkupRule
    method: str
    auction: AuctionRules
    capacity: str
    scales: Scales
    reference_days_before: int = 1
    uses_drivers: bool = True

    @property
    def market_keys(self) -> dict[str, Any]:
        """All that decides the auction, other than its values."""
        own_shares = {
            f"{crossing}.{key}": share
            for crossing, shares in self.auction.ntc_shares.items()
            for key, share in shares.model_dump().items()
        }
        general = self.auction.model_dump(include={*Shares.model_fields, "mtu_minutes"})
        return {"capacity": self.capacity, **general, **own_shares, **self.scales.model_dump()}

    @property
    def keys(self) -> dict[str, Any]:
        sources = {"reference_day": f"D-{self.reference_days_before}", "drivers": self.uses_drivers}
        return {"method": self.method, **sources, **self.rule.figures, **self.market_keys}

    def applied_to(self, tables: Mapping[str, pd.DataFrame]) -> Tables:
        """A day's tables, scaled, and without any other kind of capacity than the variant's."""
        changed = dict(tables)
        if self.capacity != ALL_CAPACITY:
            kept, dropped = (DOMAIN, NTC) if self.capacity == FLOW_BASED else (NTC, DOMAIN)
            if tables[kept.name].empty:
                raise refuse(f"no capacity of the kind {self.capacity!r} is stored", "Import it.")
            del changed[dropped.name]
        if self.scales.demand_scale != 1:
            demand = tables[DEMAND.name]
            nearest_mw = np.floor(demand["demand_mw"] * self.scales.demand_scale + 0.5 + 1e-9)
            changed[DEMAND.name] = demand.assign(demand_mw=nearest_mw.astype("int64"))
        if self.scales.bid_price_scale != 1:
            bids = tables[BIDS.name]
            prices = bids["price_eur_per_mw_h"] * self.scales.bid_price_scale
            changed[BIDS.name] = bids.assign(price_eur_per_mw_h=prices.round(2))
        return changed


def differences(keys: Mapping[str, Any], baseline: Mapping[str, Any]) -> str:
    """The keys that differ from a baseline's, as `share=0.2, method=expected`."""
    names = [name for name in {**keys, **baseline} if keys.get(name) != baseline.get(name)]
    return ", ".join(f"{name}={_written(keys.get(name))}" for name in names)


def _written(value: Any) -> str:
    if value is None:
        return "unset"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def variants_of(
    settings: Settings, policies: Sequence[str], methods: Sequence[str], specs: Sequence[str | Mapping[str, Any]]
) -> list[Variant]:
    """Each policy with each method, and then each spec. With none of the three, the two legal policies.

    A lone spec is compared with the legal rule.
    """
    if not (policies or methods or specs):
        policies = list(LEGAL_POLICIES)
    if methods:
        variants = [
            variant_of(settings, {"name": f"{policy}, {method}", "policy": policy, "method": method}, "--method")
            for policy in policies or [settings.forecast.policy]
            for method in methods
        ]
    else:
        variants = [variant_of(settings, {"name": policy, "policy": policy}, "--policy") for policy in policies]
    for spec in specs:
        if isinstance(spec, str):
            source = f"--variant {spec}"
            variants.append(variant_of(settings, {"name": spec} | parsed_spec(spec, source), source))
        else:
            name = ",".join(f"{key}={_written(value)}" for key, value in spec.items())
            variants.append(variant_of(settings, {"name": name or "as set", **spec}, "variants"))
    if len(specs) == 1 and not (policies or methods):
        variants = _with_legal_rule(settings, variants[0])
    if len({variant.name for variant in variants}) < len(variants):
        raise refuse("two variants have the same name", "Leave one out, or give it name=.")
    return variants


def _with_legal_rule(settings: Settings, lone: Variant) -> list[Variant]:
    policy = settings.forecast.policy if settings.forecast.policy in LEGAL_POLICIES else MarkupRule().policy
    figures = MarkupRule.model_validate({"policy": policy}).figures
    name = "the legal rule" if lone.name == "legal rule" else "legal rule"
    legal = variant_of(settings, {"name": name, "method": LEGAL, **figures}, "--variant")
    is_the_same = legal.keys == lone.keys and legal.auction == lone.auction
    return [lone] if is_the_same else [legal, lone]


def parsed_spec(spec: str, source: str) -> dict[str, Any]:
    """The settings in a text such as `name=wide,share=0.2`."""
    given = {}
    for part in spec.split(","):
        key, equals, text = part.partition("=")
        if not equals:
            raise _unknown_key(key.strip(), source)
        given[key.strip()] = _parsed_value(text.strip())
    return given


def _unknown_key(key: str, source: str) -> Exception:
    known = f"{', '.join(_KEYS)}, or a border's share, as NO1-SE3.share"
    remedy = f"{suggestion(key, _KEYS)}Write key=value, with commas between, from: {known}."
    return refuse(f"{quoted(key)} is not a setting with a value", remedy, source)


def _parsed_value(text: str) -> Any:
    """The value as the settings file would read it, except that a word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def variant_of(settings: Settings, given: Mapping[str, Any], source: str) -> Variant:
    """The settings with some keys changed, checked like those of a file. Messages name `source`."""
    own_shares = {key: value for key, value in given.items() if key not in _KEYS}
    method = str(given.get("method", settings.forecast.method))
    _check_known("method", method, METHOD_NAMES, source)
    capacity = str(given.get("capacity", ALL_CAPACITY))
    _check_known("capacity", capacity, CAPACITIES, source)

    policy = str(given["policy"]) if "policy" in given else None
    rule_changes = _among(given, [key for key in MarkupRule.model_fields if key != "policy"])
    auction = settings.auction.model_dump() | _among(given, _AUCTION_KEYS)
    for key, share in own_shares.items():
        for crossing, field in _share_places(str(key), _open_to_either(settings), source):
            auction["ntc_shares"].setdefault(crossing, {})[field] = share
    sections = {
        "market": settings.market.model_dump(),
        "forecast": settings.markup_rule(policy).figures | rule_changes,
        "auction": auction,
    }
    changed = parse_settings(sections, source)
    scales = parse_section(Scales, _among(given, list(Scales.model_fields)), source, "docs/backtest.md")
    sources = parse_section(_Sources, _among(given, ["drivers"]), source, "docs/backtest.md")
    days_before = _reference_days_before(str(given.get("reference_day", "D-1")), method, source)
    name = str(given.get("name", ""))
    return Variant(name, changed.forecast, method, changed.auction, capacity, scales, days_before, sources.drivers)


def _reference_days_before(text: str, method: str, source: str) -> int:
    found = re.fullmatch(r"[Dd]-([0-9]{1,3})", text)
    if not found or not 1 <= int(found[1]) <= _MOST_DAYS_BEFORE:
        remedy = f"Write D-1 to D-{_MOST_DAYS_BEFORE}, as D-7 for a week before delivery."
        raise refuse(f"{quoted(text)} is not a day before delivery", remedy, source, field="reference_day")
    if int(found[1]) > 1 and method != LEGAL:
        message = f"the {method} method chooses its own days"
        raise refuse(message, f"Leave it out, or set method={LEGAL}.", source, field="reference_day")
    return int(found[1])


def _among(given: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key in keys}


def _open_to_either(settings: Settings) -> Topology:
    borders = (border for reserve in Reserve for border in settings.of(reserve).market.open_borders)
    return settings.market.model_copy(update={"open_borders": tuple(dict.fromkeys(borders))})


def _share_places(key: str, market: Topology, source: str) -> list[tuple[str, str]]:
    """`NO1-SE3.share` sets that share in both directions, and `NO1>SE3.share` in one."""
    border, _, field = key.partition(".")
    if field not in Shares.model_fields:
        raise _unknown_key(key, source)
    crossings = [
        crossing
        for crossing in market.open_crossings
        if border in (arrow(crossing), "-".join(crossing), "-".join(reversed(crossing)))
    ]
    if not crossings:
        raise refuse(f"{quoted(border)} is no open border", f"Use one of {', '.join(market.open_borders)}.", source)
    return [(arrow(crossing), field) for crossing in crossings]


def _check_known(field: str, value: str, known: Sequence[str], source: str) -> None:
    if value not in known:
        raise refuse(f"{quoted(value)} is unknown", f"Use one of {', '.join(known)}.", source, field=field)
