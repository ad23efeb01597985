"""Monitoring over a period: the extra clearings once, and the figures from what is stored."""

from mbca.studies.monitoring.counterfactuals import clear_counterfactuals, run_figures
from mbca.studies.monitoring.period import TABLES, Monitoring, monitor, stored_monitoring

__all__ = ["TABLES", "Monitoring", "clear_counterfactuals", "monitor", "run_figures", "stored_monitoring"]
