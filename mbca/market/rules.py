"""The figures of the mark-up rule and of the auction. Every one is a setting."""

from datetime import date
from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from mbca.market.section import Section


def _whole_cents(euros: float) -> float:
    if abs(euros * 100 - round(euros * 100)) > 1e-6:
        raise ValueError("use at most two decimals")
    return euros


Euros = Annotated[float, Field(ge=0, le=100_000, strict=True), AfterValidator(_whole_cents)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]

DEFAULT_POLICY = "amendment-2022"
NO_MARKUP = "no-markup"
LEGAL_POLICIES: dict[str, dict[str, float]] = {
    DEFAULT_POLICY: {},
    "acer-2020": {"start_eur_per_mwh": 1, "window_days": 30},
}
NAMED_POLICIES = LEGAL_POLICIES | {NO_MARKUP: {"start_eur_per_mwh": 0, "min_eur_per_mwh": 0, "max_eur_per_mwh": 0}}

Method = Literal["reference-day", "working-day", "baltic", "ensemble", "expected"]
"""A way to the initial value that needs nothing but prices."""
LEGAL: Final = "reference-day"
EXPECTED: Final = "expected"

Pricing = Literal["areas", "capacity-cost"]
AREAS: Final = "areas"
CAPACITY_COST: Final = "capacity-cost"


class MarkupRule(Section):
    """A named policy, with any of its figures changed."""

    policy: str = DEFAULT_POLICY
    start_eur_per_mwh: Euros = 5
    min_eur_per_mwh: Euros = 1
    max_eur_per_mwh: Euros = 5
    step_eur_per_mwh: Euros = 1
    threshold_eur_per_mwh: Annotated[Euros, Field(gt=0)] = 1
    zero_spread_eur_per_mwh: Euros = 0.1
    window_days: int = Field(default=60, ge=1, le=3660, strict=True)
    excluded_share: float = Field(default=0.05, ge=0, lt=1, strict=True)
    count_zero_errors: bool = Field(default=True, strict=True)
    hourly_errors: bool = Field(default=False, strict=True)

    @property
    def figures(self) -> dict[str, Any]:
        """The keys of a policy, without any that a subclass adds."""
        return self.model_dump(include=set(MarkupRule.model_fields))

    @property
    def can_move(self) -> bool:
        return self.min_eur_per_mwh < self.max_eur_per_mwh and self.step_eur_per_mwh > 0

    @model_validator(mode="before")
    @classmethod
    def _from_named_policy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        name = str(given.get("policy", DEFAULT_POLICY))
        if name not in NAMED_POLICIES:
            raise ValueError(f"policy {name!r} is unknown; use {' or '.join(NAMED_POLICIES)}")
        return NAMED_POLICIES[name] | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.min_eur_per_mwh <= self.start_eur_per_mwh <= self.max_eur_per_mwh:
            raise ValueError(
                f"start_eur_per_mwh ({self.start_eur_per_mwh:g}) must lie between min_eur_per_mwh "
                f"({self.min_eur_per_mwh:g}) and max_eur_per_mwh ({self.max_eur_per_mwh:g})"
            )
        return self


class ForecastRules(MarkupRule):
    """The `[forecast]` section: the daily run's policy and method."""

    method: Method = LEGAL
    history_from: date | None = None  # no earlier prices are expected


class Shares(Section):
    """How much of the capacity may be reserved: on any day, and at most in scarcity."""

    share: Share = 0.1
    scarcity_share: Share = 0.2

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scarcity_share < self.share:
            raise ValueError(f"scarcity_share ({self.scarcity_share:g}) must be at least share ({self.share:g})")
        return self


class AuctionRules(Shares):
    """The `[auction]` section. Without `mtu_minutes`, the rows decide the MTU."""

    mtu_minutes: Literal[15, 60] | None = None
    pricing: Pricing = AREAS
    ntc_shares: dict[str, Shares] = Field(default_factory=dict)
    kept_aac_share: float | None = Field(default=None, ge=0, le=1, strict=True)
    groups_share_mw_from: date | None = None  # before that day, a group that wins in one auction is out of the other

    @model_validator(mode="before")
    @classmethod
    def _crossings_inherit(cls, given: Any) -> Any:
        """A crossing that names only one of its shares takes the other from `[auction]`."""
        if not isinstance(given, dict) or not isinstance(given.get("ntc_shares"), dict):
            return given
        general = {key: given[key] for key in Shares.model_fields if key in given}
        ntc_shares = dict(given["ntc_shares"])
        for crossing, own in given["ntc_shares"].items():
            if isinstance(own, dict):  # anything else is left for the field's check to refuse
                ntc_shares[crossing] = general | own
        return given | {"ntc_shares": ntc_shares}


class SolverLimits(Section):
    """The `[solver]` section: when the search stops, and how many cores it may use."""

    gap: float = Field(default=0.001, ge=0, lt=1, strict=True)
    workers: int | None = Field(default=None, ge=1, le=1024, strict=True)
    time_limit_s: float = Field(default=900, gt=0, strict=True)
