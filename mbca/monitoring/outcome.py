"""All that a study keeps of a clearing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from mbca.market.result import Result
from mbca.market.summary import Summary
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.economics import realised_costs_eur, reserved_mwh


@dataclass(frozen=True)
class ClearingFigures:
    summary: Summary
    realised_dayahead_cost_eur: float
    reserved_mwh: float

    @classmethod
    def of(cls, result: Result, actual: ActualValues) -> Self:
        realised_eur = float(realised_costs_eur(result.reservations, actual).sum())
        return cls(result.summary, realised_eur, float(reserved_mwh(result.reservations).sum()))

    @property
    def realised_total_eur(self) -> float:
        return self.summary.bid_cost_eur + self.realised_dayahead_cost_eur

    def stored(self) -> dict[str, Any]:
        return self.summary.stored() | {
            "realised_eur": self.realised_dayahead_cost_eur,
            "reserved_mwh": self.reserved_mwh,
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(Summary.from_stored(stored), stored["realised_eur"], stored["reserved_mwh"])
