"""What the scheduler keeps up to date beside the market. It is handed over, since `operations` imports no study."""

from datetime import date

from mbca.market.days import day_range
from mbca.operations.workspace import Workspace
from mbca.studies.domains import publish_analyses
from mbca.studies.monitoring import clear_counterfactuals


def update_studies(workspace: Workspace, first: date, last: date) -> None:
    clear_counterfactuals(workspace, first, last)
    if workspace.settings.site.domain_pages:
        for day in day_range(first, last):
            publish_analyses(workspace, day)
