"""The sections on unattended operation. Those that decide a result are in `market`, with the rules that they set."""

from datetime import time
from enum import StrEnum
from typing import Annotated, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, StrictBool, model_validator

from mbca.market.auction_key import Reserve
from mbca.market.fallback_notices import FallbackKind
from mbca.market.rules import NO_MARKUP, Method
from mbca.market.section import Section
from mbca.market.topology import country_of


def _without_offset(clock: time) -> time:
    if clock.tzinfo is not None:
        raise ValueError("give market time (CET/CEST), without an offset")
    return clock


LOOPBACK_NAMES = ("127.0.0.1", "::1", "localhost")
Clock = Annotated[time, AfterValidator(_without_offset)]
Url = Annotated[str, Field(pattern=r"^https?://[^\s/]+\S*$")]


class Fallbacks(Section):
    """What may stand in for missing input, and how far it may reach."""

    allowed: tuple[FallbackKind, ...] = get_args(FallbackKind)
    spanning_minutes: int = Field(default=120, ge=0, le=1440, strict=True)
    reference_age_days: int = Field(default=7, ge=1, le=366, strict=True)
    domain_age_days: int = Field(default=7, ge=0, le=366, strict=True)

    def without(self, *kinds: FallbackKind) -> "Fallbacks":
        return self.model_copy(update={"allowed": tuple(other for other in self.allowed if other not in kinds)})


NO_FALLBACKS = Fallbacks(allowed=())


class Scheduler(Section):
    """When the scheduler does what. Each time is on the day before delivery, in market time."""

    gate: Clock = time(7, 30)
    gate_opens_days_before: int = Field(default=7, ge=1, le=3660, strict=True)
    results_due: Clock = time(9, 20)
    final_deadline: Clock | None = None
    approval: StrictBool | Literal["on-findings"] = "on-findings"
    prices_from: Clock = time(13, 0)
    prices_due: Clock = time(16, 0)
    inbox: str = Field(default="inbox", min_length=1)
    poll_s: float = Field(default=30, gt=0, le=3600, strict=True)
    settle_s: float = Field(default=10, ge=0, le=600, strict=True)
    fetch_retry_minutes: float = Field(default=10, gt=0, strict=True)
    fallback_wait_minutes: float = Field(default=0, ge=0, le=1440, strict=True)
    catch_up_days: int = Field(default=7, ge=0, le=366, strict=True)
    history_days: int = Field(default=130, ge=1, le=3660, strict=True)
    fetch_capacity: bool = Field(default=True, strict=True)
    backups: str = Field(default="backups", min_length=1)
    backups_kept: int = Field(default=7, ge=0, le=3660, strict=True)
    webhook_url: Url | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.results_due <= self.gate or self.prices_due <= self.prices_from:
            raise ValueError("results_due must be after gate, and prices_due after prices_from")
        if self.final_deadline and self.final_deadline <= self.results_due:
            raise ValueError("final_deadline must be after results_due")
        return self


class Mfrr(Section):
    """Where the mFRR auction differs from aFRR's. `Settings.of` fills in the defaults."""

    open_borders: tuple[str, ...] | None = None
    results_due: Clock | None = None


class PriceChecks(Section):
    """Beyond these, day-ahead prices are suspect."""

    min_eur_per_mwh: float = Field(default=-600, strict=True)
    max_eur_per_mwh: float = Field(default=4000, strict=True)
    suspect_factor: float = Field(default=4, gt=1, strict=True)


class Cim(Section):
    """Where providers' documents go, and the ids that they are addressed to."""

    outbox: str = Field(default="outbox", min_length=1)
    parties: dict[str, Annotated[str, Field(min_length=1, max_length=16)]] = Field(default_factory=dict)
    locations_required: dict[Reserve, tuple[str, ...]] = Field(default_factory=dict)  # the zones, by reserve

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.parties.values())) < len(self.parties):
            raise ValueError("two providers in parties have the same id")
        return self

    @property
    def names(self) -> dict[str, str]:
        """mbca's name for each party id that has one."""
        return {party: name for name, party in self.parties.items()}


class MonitoringSettings(Section):
    """What published days are held against, and what a MW that could not be bought is taken to cost for an hour."""

    challenger: Method | None = None
    challenger_policy: str = NO_MARKUP
    shortfall_eur_per_mw_h: float = Field(default=1000, ge=0, le=1e6, strict=True)


class Disclosure(StrEnum):
    """How much of a zone's bids is public."""

    EVERY_BID = "every-bid"
    ACCEPTED = "accepted"
    CURVE = "curve"


class Publication(Section):
    """What the site and ENTSO-E's platform are told."""

    bids: dict[str, Disclosure] = Field(default_factory=dict)  # by zone
    transparency: bool = Field(default=True, strict=True)

    def disclosure(self, zone: str) -> Disclosure:
        # Statnett's terms for providers forbid publishing a single bid's price or volume.
        return self.bids.get(zone, Disclosure.CURVE if country_of(zone) == "NO" else Disclosure.ACCEPTED)


class Site(Section):
    """The public site."""

    domain_pages: bool = Field(default=False, strict=True)
    proxies: int = Field(default=0, ge=0, le=9, strict=True)


class DeskSettings(Section):
    """The signed-in site."""

    url: Url | None = None
    proxies: int = Field(default=0, ge=0, le=9, strict=True)
    four_eyes: bool = Field(default=False, strict=True)
    oidc_issuer: Url | None = None
    oidc_client_id: str = "mbca"
    oidc_secret_variable: str = "MBCA_OIDC_SECRET"
    oidc_claim: str = "email"
    requests_per_minute: int = Field(default=600, ge=1, strict=True)
    submissions_per_minute: int = Field(default=60, ge=1, strict=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        issuer = urlsplit(self.oidc_issuer or "")
        if issuer.scheme == "http" and issuer.hostname not in LOOPBACK_NAMES:
            raise ValueError("oidc_issuer must start with https://, or anybody on the way could sign in")
        return self


class Sources(Section):
    """How to reach ENTSO-E and JAO."""

    entsoe_url: Url = "https://web-api.tp.entsoe.eu/api"
    entsoe_token_variable: str = "ENTSOE_TOKEN"
    jao_url: Url = "https://publicationtool.jao.eu/nordic/api/data"
    jao_token_variable: str = "JAO_TOKEN"
    timeout_s: float = Field(default=60, gt=0, le=3600, strict=True)
    retries: int = Field(default=3, ge=0, le=10, strict=True)
    retry_wait_s: float = Field(default=2, ge=0, strict=True)
    requests_per_minute: float = Field(default=90, gt=0, strict=True)
