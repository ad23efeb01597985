"""What a study file can say about a capacity calculation."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mbca.market.section import Section

Strategy = Annotated[int, Field(ge=0, le=8)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Hub = Annotated[str, Field(pattern=r"^[A-Z0-9]+_[A-Z0-9]+$")]


class Combined(Section):
    """A limit on the sum of several branches' flows. A factor of −1 counts one from its second end."""

    name: Name
    branches: dict[str, float] = Field(min_length=1)
    fmax_mw: float = Field(ge=0)
    contingency: str | None = None


class AllocationConstraint(Section):
    hub: str
    min_mw: float | None = None
    max_mw: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_mw is not None and self.max_mw is not None and self.min_mw > self.max_mw:
            raise ValueError("min_mw is above max_mw")
        return self


class Allocated(Section):
    from_zone: str
    to_zone: str
    mw: float = Field(ge=0)
    kept: bool = False  # it stays allocated beside the auction's reservations, as mFRR's does


class RemedialAction(Section):
    """Margin that an action adds. `cnec` is a CNEC's name, or a CNE's for all its CNECs."""

    cnec: str
    mw: float = Field(ge=0)


class Validation(Section):
    """An operator's adjustment of a RAM. Positive MW take margin away."""

    cnec: str
    mw: float
    reason: Name


class Scenario(Section):
    """A network and the period it stands for. An `end` that is a day is included, as in every range of days."""

    name: Name
    network: str
    start: datetime | date
    end: datetime | date


class StudySettings(Section):
    load_flow: Literal["ac", "dc"] = "ac"
    limit_set: Name | None = None
    slack_zone: str | None = None
    significance: float = Field(default=0.05, ge=0, le=1)
    shift_key: Strategy = 6
    shift_keys: dict[str, Strategy] = Field(default_factory=dict)
    custom_keys: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    virtual_zones: dict[Hub, list[str]] = Field(default_factory=dict)
    cnes: list[str] | None = None
    contingencies: dict[Name, Annotated[list[str], Field(min_length=1)]] | None = None
    outages_per_cne: int = Field(default=3, ge=0)
    frm_share: float = Field(default=0.05, ge=0, le=1)
    min_ram_share: float = Field(default=0, ge=0, le=1)
    frm_percentile: float = Field(default=95, gt=0, le=100)
    trm_share: float = Field(default=0.05, ge=0, le=1)
    trm_percentile: float = Field(default=95, gt=0, le=100)
    min_voltage_pu: float = Field(default=0.9, ge=0, lt=1)
    max_voltage_pu: float = Field(default=1.1, gt=1)
    step_mw: float = Field(default=5, ge=0.1, le=1000)
    sharing: bool = True
    combined: list[Combined] = Field(default_factory=list)
    allocation_constraints: list[AllocationConstraint] = Field(default_factory=list)
    allocated: list[Allocated] = Field(default_factory=list)
    remedial_actions: list[RemedialAction] = Field(default_factory=list)
    validation: list[Validation] = Field(default_factory=list)
    scenarios: list[Scenario] = Field(default_factory=list)
