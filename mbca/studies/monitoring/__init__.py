"""Monitoring over a period: the extra clearings once, and the figures from what is stored."""

from mbca.studies.monitoring.counterfactuals import clear_counterfactuals, closed_borders_summary, run_figures
from mbca.studies.monitoring.daily_sums import DailySums
from mbca.studies.monitoring.period import TABLES, Monitoring, monitor, stored_monitoring

__all__ = [
    "TABLES",
    "DailySums",
    "Monitoring",
    "clear_counterfactuals",
    "closed_borders_summary",
    "monitor",
    "run_figures",
    "stored_monitoring",
]
