"""Everything that mbca.toml can say."""

from collections.abc import Mapping
from typing import Any, Self, TypeVar, get_args

from pydantic import Field, ValidationError, model_validator

from mbca.market.errors import InputError, Problem, quoted, refuse, suggestion
from mbca.market.rules import NAMED_POLICIES, AuctionRules, MarkupRule, SolverLimits
from mbca.market.topology import Section, Topology, arrow
from mbca.settings.sections import Cim, Fallbacks, Scheduler, Site, Sources


class Settings(Section):
    market: Topology = Field(default_factory=Topology)
    forecast: MarkupRule = Field(default_factory=MarkupRule)
    policies: dict[str, MarkupRule] = Field(default_factory=dict)
    auction: AuctionRules = Field(default_factory=AuctionRules)
    solver: SolverLimits = Field(default_factory=SolverLimits)
    fallbacks: Fallbacks = Field(default_factory=Fallbacks)
    scheduler: Scheduler = Field(default_factory=Scheduler)
    cim: Cim = Field(default_factory=Cim)
    site: Site = Field(default_factory=Site)
    sources: Sources = Field(default_factory=Sources)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if unknown := sorted(set(self.auction.ntc_shares) - set(map(arrow, self.market.crossings))):
            raise ValueError(f"auction.ntc_shares names {unknown[0]!r}; write a border's direction as 'NO1>SE3'")
        if taken := sorted(set(self.policies) & set(NAMED_POLICIES)):
            raise ValueError(f"policies.{taken[0]} has the name of a built-in policy; choose another name")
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
        solver = self.solver.model_dump() | {key: value for key, value in given.items() if value is not None}
        return self.model_copy(update={"solver": parse_settings({"solver": solver}, None).solver})

    def of_run(self) -> dict[str, Any]:
        """The settings that decide a run's result."""
        return self.model_dump(mode="json", include={"market", "forecast", "auction", "solver"}, exclude_none=True)


SomeSection = TypeVar("SomeSection", bound=Section)


def parse_settings(given: Mapping[str, Any], file: str | None) -> Settings:
    return parse_section(Settings, given, file, "docs/settings.md")


def parse_section(kind: type[SomeSection], given: Mapping[str, Any], file: str | None, page: str) -> SomeSection:
    try:
        return kind.model_validate(dict(given))
    except ValidationError as error:
        raise InputError(*(_problem(kind, detail, file, page) for detail in error.errors())) from None


def _problem(kind: type[Section], detail: Mapping[str, Any], file: str | None, page: str) -> Problem:
    path = [str(part) for part in detail["loc"]]
    if detail["type"] == "extra_forbidden":
        known = _keys_at(kind, path[:-1])
        remedy = f"{suggestion(path[-1], known)}The keys here are: {', '.join(known)}."
        return Problem("unknown setting", remedy, file, field=".".join(path))
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not isinstance(detail["input"], dict) and not path[-1].endswith("_url"):  # an address can hold a secret
        message += f", not {quoted(detail['input'])}"
    return Problem(message, f"See {page}.", file, field=".".join(path))


def _keys_at(section: Any, path: list[str]) -> list[str]:
    for key in path:
        # A step into a table of named sections leads to the type of its values.
        section = get_args(section)[-1] if get_args(section) else section.model_fields[key].annotation
    return list(section.model_fields)
