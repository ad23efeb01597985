"""From network files and a study to a domain file."""

from datetime import date
from pathlib import Path

import pandas as pd

from mbca.formats.jao.writing import check_domain_name, write_repeated_domains
from mbca.formats.read_context import ReadContext
from mbca.grid.margins import domain_of
from mbca.grid.network import FACTORS_PER_BATCH
from mbca.operations.workspace import Progress
from mbca.studies.grid.inputs import GridInputs, GridStudy


def write_grid_domain(
    given: GridInputs,
    day: date | None,
    mtu_seconds: int,
    out: Path,
    context: ReadContext,
    progress: Progress,
    *,
    factors_per_batch: int = FACTORS_PER_BATCH,
) -> pd.DataFrame:
    """Write the domain to `out`, and return a row about each scenario."""
    check_domain_name(out)
    study = GridStudy(given, context)
    domains = []
    all_periods = []
    summary = []
    for number, (model, periods) in enumerate(study.periods_by_model(day, mtu_seconds).items()):
        progress(f"Calculating {model.scenario} from {model.path}")
        with study.network(model.path, factors_per_batch) as network:
            rows = domain_of(network, study.settings, study.flow_errors, context.topology, progress)
        domains.append(rows.assign(scenario=model.scenario))
        all_periods += [(*period, number) for period in periods]
        summary.append(
            (model.scenario, len(periods), " ".join(network.zones), len(rows), int(rows["significant"].sum()))
        )
    progress(f"Writing {out}")
    write_repeated_domains(out, domains, pd.DataFrame(all_periods, columns=["start", "end", "number"]))
    return pd.DataFrame(summary, columns=["scenario", "periods", "zones", "rows_in_each", "significant"])
