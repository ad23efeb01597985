"""The TSOs' periodic evaluation: monitoring, settlement and the days' logs over one period."""

from mbca.studies.evaluation.period import Evaluation, evaluate

__all__ = ["Evaluation", "evaluate"]
