"""A result's headline figures, and their two forms as a dictionary: the public one and the stored one."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from enum import StrEnum
from typing import Any

from mbca.market.auction_key import Reserve
from mbca.market.fallback_notices import Fallback
from mbca.market.notices import Notice
from mbca.market.rules import CAPACITY_COST, LEGAL, Pricing


class Status(StrEnum):
    """Why the search ended."""

    OPTIMAL = "optimal"  # within the gap that was asked for
    TIME_LIMIT = "time_limit"
    SOLVER_FAILURE = "solver_failure"


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A result's headline figures and notices. docs/formats.md explains each figure."""

    status: Status
    total_cost_eur: float
    bid_cost_eur: float
    czc_cost_eur: float
    lower_bound_eur: float
    gap: float
    gap_limit: float
    shortfall_mwh: float
    raised_mwh: float
    scarcity_proven: bool
    pricing: Pricing | None  # None in a result from before there was a choice
    payment_eur: float
    congestion_income_eur: float
    mtu_minutes: int
    notices: tuple[Notice, ...] = ()
    # Only a day's run has these.
    reference_day: date | None = None
    forecast_method: str = LEGAL
    late: bool = False
    cleared_after: Reserve | None = None  # whose result had taken its part of the capacity and of the groups

    @property
    def is_optimal(self) -> bool:
        return self.status is Status.OPTIMAL

    @property
    def price_rule(self) -> Pricing:
        return self.pricing or CAPACITY_COST

    @property
    def open_gap_eur(self) -> float:
        """How much cheaper the best result could still be."""
        return self.total_cost_eur - self.lower_bound_eur

    @property
    def fallbacks(self) -> list[Fallback]:
        return [notice for notice in self.notices if isinstance(notice, Fallback)]

    def with_notices_first(self, *notices: Notice) -> "Summary":
        return replace(self, notices=(*notices, *self.notices))

    def public(self) -> dict[str, Any]:
        """The dictionary that summary.json and the Python API give."""
        public = {name: getattr(self, name) for name in _FIGURES}
        public["status"] = self.status.value
        if self.pricing is None:
            del public["pricing"]
        public["warnings"] = [str(notice) for notice in self.notices]
        if self.reference_day:
            public["reference_day"] = self.reference_day.isoformat()
            public["forecast_method"] = self.forecast_method
            public["fallbacks"] = [{"kind": each.fallback_kind, "detail": each.detail} for each in self.fallbacks]
            public["late"] = self.late
        if self.cleared_after:
            public["cleared_after"] = self.cleared_after.value
        return public

    def stored(self) -> dict[str, Any]:
        """The dictionary that a run keeps: the public one, and the notices in their typed form."""
        return self.public() | {"notices": [notice.stored() for notice in self.notices]}

    @staticmethod
    def from_stored(stored: Mapping[str, Any]) -> "Summary":
        figures: dict[str, Any] = {name: stored.get(name) for name in _FIGURES}
        figures["status"] = Status(stored["status"])
        reference_day = stored.get("reference_day")
        return Summary(
            **figures,
            notices=tuple(Notice.from_stored(notice) for notice in stored["notices"]),
            reference_day=date.fromisoformat(reference_day) if reference_day else None,
            forecast_method=stored.get("forecast_method", LEGAL),
            late=stored.get("late", False),
            cleared_after=Reserve(stored["cleared_after"]) if "cleared_after" in stored else None,
        )


_NO_FIGURES = ("notices", "reference_day", "forecast_method", "late", "cleared_after")
_FIGURES = [field.name for field in fields(Summary) if field.name not in _NO_FIGURES]
