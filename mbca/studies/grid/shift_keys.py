"""From pairs of forecast and observed models to the shift keys of a study file."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import tomli_w

from mbca.formats.outputs import write_output
from mbca.formats.own.tables import read_model_pairs
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet
from mbca.formats.source import load
from mbca.grid.shift_keys import Ranking, pair_of
from mbca.operations.workspace import Progress
from mbca.studies.grid.inputs import GridInputs, GridStudy

_ENOUGH_PAIRS = 20


@dataclass(frozen=True, eq=False)
class ShiftKeys:
    ranking: pd.DataFrame
    finding: str


def write_shift_keys(given: GridInputs, out: Path | None, context: ReadContext, progress: Progress) -> ShiftKeys:
    """`given.network` is the table of pairs, whose paths count from its own folder."""
    study = GridStudy(given, context)
    names = read_model_pairs(open_sheet(load(given.network), context))
    pairs = []
    for number, (forecast_name, observed_name) in enumerate(names, 1):
        progress(f"Comparing pair {number} of {len(names)}")
        with (
            study.network(given.network.parent / forecast_name) as forecast,
            study.network(given.network.parent / observed_name) as observed,
        ):
            pairs.append(pair_of(forecast, observed, study.settings, context.topology))
    # Every model of one grid has the same remarks.
    context.notes[:] = {note.partition(": ")[2]: note for note in reversed(context.notes)}.values()
    if len(pairs) < _ENOUGH_PAIRS:
        context.note(str(given.network), f"the margins rest on only {len(pairs)} pairs.")

    progress("Searching the strategies")
    ranking = Ranking(pairs, study.settings)
    chosen = ranking.best()
    table = ranking.table(chosen)
    best_rows = table[table["margin_share"] == table.groupby("zone")["margin_share"].transform("min")]
    for zone, rows in best_rows.groupby("zone"):
        if len(rows) > 1:
            strategies = ", ".join(map(str, sorted(rows["strategy"])))
            context.note(str(given.network), f"in {zone}, the pairs cannot tell the strategies {strategies} apart.")
    finding = (
        f"On {len(pairs)} pairs, these shift keys leave a mean reliability margin of "
        f"{ranking.margin_share(chosen):.2%} of Fmax. The study's own leave "
        f"{ranking.margin_share(ranking.present):.2%}."
    )
    if out:
        write_output(out, [f"# {finding}\n{tomli_w.dumps({'shift_keys': chosen})}".encode()])
    return ShiftKeys(table, finding)
