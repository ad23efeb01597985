"""The day-ahead market with and without a run's reservations, or under two kinds of capacity."""

from mbca.studies.impact.inputs import ImpactInputs
from mbca.studies.impact.study import TABLES, Impact, impact

__all__ = ["TABLES", "Impact", "ImpactInputs", "impact"]
