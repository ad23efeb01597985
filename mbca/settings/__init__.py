"""Everything that mbca.toml can say."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any, Self

from pydantic import Field, model_validator

from mbca.market.auction_key import Reserve
from mbca.market.errors import quoted, refuse
from mbca.market.rules import LEGAL_POLICIES, NAMED_POLICIES, AuctionRules, ForecastRules, MarkupRule, SolverLimits
from mbca.market.section import Section
from mbca.market.topology import Topology, arrow, country_of
from mbca.settings.parsing import parse_section
from mbca.settings.sections import (
    Cim,
    DeskSettings,
    Fallbacks,
    Mfrr,
    MonitoringSettings,
    PriceChecks,
    Publication,
    Scheduler,
    Site,
    Sources,
)

__all__ = ["Settings", "parse_section", "parse_settings"]

_MFRR_DUE_AFTER_GATE = timedelta(minutes=40)


class Settings(Section):
    """The whole file, with a field for each of its sections. docs/settings.md explains every key."""

    market: Topology = Field(default_factory=Topology)
    forecast: ForecastRules = Field(default_factory=ForecastRules)
    policies: dict[str, MarkupRule] = Field(default_factory=dict)
    auction: AuctionRules = Field(default_factory=AuctionRules)
    solver: SolverLimits = Field(default_factory=SolverLimits)
    fallbacks: Fallbacks = Field(default_factory=Fallbacks)
    scheduler: Scheduler = Field(default_factory=Scheduler)
    mfrr: Mfrr = Field(default_factory=Mfrr)
    prices: PriceChecks = Field(default_factory=PriceChecks)
    cim: Cim = Field(default_factory=Cim)
    monitoring: MonitoringSettings = Field(default_factory=MonitoringSettings)
    publication: Publication = Field(default_factory=Publication)
    site: Site = Field(default_factory=Site)
    desk: DeskSettings = Field(default_factory=DeskSettings)
    sources: Sources = Field(default_factory=Sources)

    @model_validator(mode="after")
    def _check(self) -> Self:
        crossings = {arrow(crossing) for crossing in self.market.crossings}
        if unknown := sorted(set(self.auction.ntc_shares) - crossings):
            raise ValueError(f"auction.ntc_shares names {unknown[0]!r}; write a border's direction as 'NO1>SE3'")
        if strangers := sorted(set(self.publication.bids) - set(self.market.zones)):
            raise ValueError(f"publication.bids names {strangers[0]!r}; use one of {', '.join(self.market.zones)}")
        if taken := sorted(set(self.policies) & set(LEGAL_POLICIES)):
            raise ValueError(f"policies.{taken[0]} has the name of a built-in policy; choose another name")
        policies = [*NAMED_POLICIES, *self.policies]
        if self.monitoring.challenger_policy not in policies:
            raise ValueError(f"monitoring.challenger_policy is unknown; use one of {', '.join(policies)}")
        self._check_mfrr()
        return self

    def _check_mfrr(self) -> None:
        known = {frozenset(crossing) for crossing in self.market.crossings}
        listed = [frozenset(border.split("-")) for border in self.mfrr.open_borders or ()]
        if len(set(listed) & known) < len(listed):
            raise ValueError(f"mfrr.open_borders must name borders, each once, from {', '.join(self.market.borders)}")
        if self.mfrr.results_due and self.mfrr.results_due <= self.scheduler.gate:
            raise ValueError("mfrr.results_due must be after scheduler.gate")
        for zones in self.cim.locations_required.values():
            if strangers := sorted(set(zones) - set(self.market.zones)):
                known_zones = ", ".join(self.market.zones)
                raise ValueError(f"cim.locations_required names {strangers[0]!r}; use any of {known_zones}")

    def of(self, reserve: Reserve) -> "Settings":
        """As they hold for one reserve's auction: with its open borders, and the time at which its result is due."""
        if reserve is Reserve.AFRR:
            return self
        open_borders = self.mfrr.open_borders
        if open_borders is None:
            open_borders = tuple(border for border in self.market.open_borders if not _leaves_norway(border))
        after_gate = datetime.combine(date.min, self.scheduler.gate) + _MFRR_DUE_AFTER_GATE
        results_due = self.mfrr.results_due or (after_gate.time() if after_gate.date() == date.min else time.max)
        return self.model_copy(
            update={
                "market": self.market.model_copy(update={"open_borders": open_borders}),
                "scheduler": self.scheduler.model_copy(update={"results_due": results_due}),
            }
        )

    def markup_rule(self, policy: str | None = None) -> MarkupRule:
        """The rule of the daily run, or the one that `policy` names."""
        if policy is None or policy == self.forecast.policy:
            return self.forecast
        if policy in self.policies:
            return self.policies[policy]
        if policy in NAMED_POLICIES:
            return MarkupRule.model_validate({"policy": policy})
        known = ", ".join([*NAMED_POLICIES, *self.policies])
        raise refuse(f"the policy {quoted(policy)} is unknown", f"Use one of {known}, or define it under [policies].")

    def with_solver(self, **given: float | None) -> "Settings":
        """These settings, with the solver limits that are not None changed."""
        changes = {key: value for key, value in given.items() if value is not None}
        # Parsed as whole settings, so that a refusal names the field as `solver.gap`.
        checked = parse_settings({"solver": self.solver.model_dump() | changes}, None)
        return self.model_copy(update={"solver": checked.solver})

    def of_run(self) -> dict[str, Any]:
        """The settings that decide a run's result."""
        return self.model_dump(mode="json", include={"market", "forecast", "auction", "solver"}, exclude_none=True)


def _leaves_norway(border: str) -> bool:
    """Norway buys its mFRR at home."""
    return sum(country_of(zone) == "NO" for zone in border.split("-")) == 1


def parse_settings(given: Mapping[str, Any], file: str | None) -> Settings:
    """Check the contents of a settings file. Messages name `file`."""
    return parse_section(Settings, given, file, "docs/settings.md")
