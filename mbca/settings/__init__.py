"""Everything that mbca.toml can say."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from mbca.market.errors import quoted, refuse
from mbca.market.rules import LEGAL_POLICIES, NAMED_POLICIES, AuctionRules, ForecastRules, MarkupRule, SolverLimits
from mbca.market.section import Section
from mbca.market.topology import Topology, arrow
from mbca.settings.parsing import parse_section
from mbca.settings.sections import Cim, Fallbacks, Monitoring, PriceChecks, Publication, Scheduler, Site, Sources

__all__ = ["Settings", "parse_section", "parse_settings"]


class Settings(Section):
    """The whole file, with a field for each of its sections. docs/settings.md explains every key."""

    market: Topology = Field(default_factory=Topology)
    forecast: ForecastRules = Field(default_factory=ForecastRules)
    policies: dict[str, MarkupRule] = Field(default_factory=dict)
    auction: AuctionRules = Field(default_factory=AuctionRules)
    solver: SolverLimits = Field(default_factory=SolverLimits)
    fallbacks: Fallbacks = Field(default_factory=Fallbacks)
    scheduler: Scheduler = Field(default_factory=Scheduler)
    prices: PriceChecks = Field(default_factory=PriceChecks)
    cim: Cim = Field(default_factory=Cim)
    monitoring: Monitoring = Field(default_factory=Monitoring)
    publication: Publication = Field(default_factory=Publication)
    site: Site = Field(default_factory=Site)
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
        return self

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


def parse_settings(given: Mapping[str, Any], file: str | None) -> Settings:
    """Check the contents of a settings file. Messages name `file`."""
    return parse_section(Settings, given, file, "docs/settings.md")
