"""Which branches are watched, and under which contingencies."""

import numpy as np

from mbca.grid.network import Network
from mbca.grid.study import StudySettings
from mbca.market.errors import quoted, refuse


def monitored_branches(network: Network, study: StudySettings) -> list[str]:
    """Those that the study names, or else every rated one."""
    rated = network.branches.index[np.isfinite(network.branches["fmax"])]
    if study.cnes is None:
        names = list(rated)
        if unrated := len(network.branches) - len(rated):
            network.notes.append(f"{unrated} branches have no rating, and are not monitored.")
    else:
        names = network.monitored_ids(study.cnes, "cnes")
        for name in names:
            if name not in rated:
                problem = f"the branch {quoted(name)} has no rating"
                raise refuse(problem, "Give it a limit under [[combined]].", network.name, field="cnes")
    _check_borders(network, study, names)
    return names


def _check_borders(network: Network, study: StudySettings, monitored: list[str]) -> None:
    """Nothing would limit the trade over a border without a monitored branch."""
    is_watched = network.branches.index.isin(monitored)
    for combined in study.combined:
        is_watched |= network.factors_of(combined) != 0
    crossings = network.crossing_factors().items()
    borders = ", ".join(f"{a}-{b}" for (a, b), factors in crossings if a < b and not is_watched[factors != 0].any())
    if not borders:
        return
    if study.cnes is None:
        remedy = "Give the model its limits, or each border one under [[combined]] in a study file."
        raise refuse(f"no branch has a rating on the borders {borders}", remedy, network.name)
    network.notes.append(f"The study's cnes leave the borders {borders} without a monitored branch.")


def contingencies(network: Network, study: StudySettings) -> dict[str, list[str]]:
    """The branches that are lost in each: in the study's, or else each branch that the grid can do without."""
    if study.contingencies is None:
        return _single_outages(network) if study.outages_per_cne else {}
    outages = {name: network.lost_ids(lost, f"contingencies.{name}") for name, lost in study.contingencies.items()}
    for name, branches in outages.items():
        if network.splits(branches):
            problem = f"the contingency {quoted(name)} splits the grid"
            raise refuse(problem, "Remove it from the study.", network.name, field="contingencies")
    return outages


def _single_outages(network: Network) -> dict[str, list[str]]:
    lifelines = network.lifelines()
    if splitting := [name for name in network.branch_index if name in lifelines]:
        network.notes.append(f"These outages split the grid, and are not studied: {', '.join(splitting)}.")
    return {name: [name] for name in network.branch_index if name not in lifelines}
