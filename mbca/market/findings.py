"""What a person should look at before an auction is published. Findings name providers, so they are never public."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, NamedTuple

ALL_ZONES = "all zones"
ALL_BORDERS = "all borders"


class FindingKind(StrEnum):
    """docs/review.md explains each."""

    ABSENT_PROVIDER = "absent-provider"
    PROVIDER_PRICES = "provider-prices"
    PROVIDER_VOLUME = "provider-volume"
    DEMAND = "demand"
    DEMAND_AFTER_GATE = "demand-after-gate"
    DEMAND_FROM_PROFILE = "demand-from-profile"
    CAPACITY = "capacity"
    COPIED_CAPACITY = "copied-capacity"
    COPIED_PRICES = "copied-prices"
    CUT_FILE = "cut-file"
    PAYMENT = "payment"
    ZONE_PRICE = "zone-price"
    ZONE_VOLUME = "zone-volume"
    RESERVED = "reserved"
    SHORTAGE = "shortage"
    PRICE_SETTER = "price-setter"
    REVIEW_FAILED = "review-failed"


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    subject: str  # a provider, a zone or a border
    observation: str
    effect_eur: float | None = None  # how much more the TSOs pay for it, as an estimate
    shortfall_mwh: float = 0  # how much more demand is left unmet for it, likewise

    @property
    def message(self) -> str:
        if self.effect_eur is None:
            return self.observation
        effect = f"the TSOs pay EUR {_roughly(self.effect_eur)} {'less' if self.effect_eur < 0 else 'more'} for it"
        if abs(self.effect_eur) < 1:
            effect = "it does not change what the TSOs pay"
        if self.shortfall_mwh >= 1:
            effect += f", and it leaves {_roughly(self.shortfall_mwh)} MWh unmet"
        return f"{self.observation} As an estimate, {effect}."


def _roughly(amount: float) -> str:
    """To two digits."""
    return f"{float(f'{abs(amount):.2g}'):,.0f}"


class Usual(NamedTuple):
    """What a figure has lately been, without its outliers."""

    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Review:
    findings: tuple[Finding, ...] = ()  # the dearest first
    kind_of_day: str = "days"  # weekdays or weekend days
    compared_days: int = 0
    usual_payment_eur: Usual | None = None  # None with too little history
    shortage: str = ""  # its cause, whether or not it is a finding

    def stored(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_stored(stored: Mapping[str, Any]) -> "Review":
        usual = stored["usual_payment_eur"]
        return Review(
            findings=tuple(Finding(**(each | {"kind": FindingKind(each["kind"])})) for each in stored["findings"]),
            kind_of_day=stored["kind_of_day"],
            compared_days=stored["compared_days"],
            usual_payment_eur=Usual(*usual) if usual else None,
            shortage=stored["shortage"],
        )
