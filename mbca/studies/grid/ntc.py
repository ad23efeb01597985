"""From network files and a study to a file of coordinated NTCs."""

from datetime import date
from pathlib import Path

import pandas as pd

from mbca.formats.outputs import check_may_replace, write_output
from mbca.formats.own.tables import read_scheduled_flows
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import open_sheet
from mbca.formats.source import load
from mbca.formats.tabular.to_text import csv_text
from mbca.grid.ntc.borders import borders_of
from mbca.market.days import iso
from mbca.market.errors import quoted, refuse
from mbca.market.intervals import split
from mbca.market.tables import NTC, joined
from mbca.market.topology import arrow
from mbca.operations.workspace import Progress
from mbca.studies.grid.inputs import GridInputs, GridStudy

_CROSSING = list(NTC.keys)


def write_grid_ntcs(
    given: GridInputs,
    dayahead_flows: Path | None,
    day: date | None,
    mtu_seconds: int,
    out: Path,
    context: ReadContext,
    progress: Progress,
) -> pd.DataFrame:
    """Write the NTCs to `out`, and return each scenario's first period. With day-ahead flows they are for intraday."""
    if out.suffix.lower() != ".csv":
        raise refuse("NTCs are written as CSV", "End the name in .csv.", str(out))
    check_may_replace([out])
    study = GridStudy(given, context)
    flows = read_scheduled_flows(open_sheet(load(dayahead_flows), context)) if dayahead_flows else None
    parts = []
    for model, periods in study.periods_by_model(day, mtu_seconds).items():
        progress(f"Calculating {model.scenario} from {model.path}")
        with study.network(model.path) as network:
            borders = borders_of(network, study.settings, study.flow_errors, context.topology, progress)
        parts += [borders.assign(start=period.start, end=period.end, scenario=model.scenario) for period in periods]
    table = joined(parts)
    if flows is not None:
        table["aac_mw"] += _scheduled_mw(table, flows, context)
    left_mw = (table["ttc_mw"] - table["sharing_mw"] - table["trm_mw"] - table["aac_mw"]).round(1)
    table["capacity_mw"] = left_mw.clip(lower=0) + 0.0
    table = table[[*NTC.columns, *table.columns.drop(NTC.columns)]].sort_values([*_CROSSING, "start"])
    write_output(out, [csv_text(table).encode()])
    return table.drop_duplicates(["scenario", *_CROSSING])


def _scheduled_mw(table: pd.DataFrame, flows: pd.DataFrame, context: ReadContext) -> "pd.Series[float]":
    """For each row, the greatest net flow of its quarter-hours. A flow the other way counts below zero, and so adds."""
    file = str(flows["file"].iloc[0])
    reverse = flows.rename(columns={"from_zone": "to_zone", "to_zone": "from_zone"}).assign(flow_mw=-flows["flow_mw"])
    net = split(joined([flows, reverse])).groupby([*_CROSSING, "start"], as_index=False)[["flow_mw"]].sum()
    quarters = split(table[[*_CROSSING, "start", "end"]].assign(position=table.index)).merge(net, how="left")
    is_given = quarters.groupby(_CROSSING)["flow_mw"].transform("count") > 0
    if not is_given.any():
        raise refuse("none of its flows is for these borders and times", "Give the flows of the same day.", file)
    if len(holes := quarters[is_given & quarters["flow_mw"].isna()]):
        first = holes.iloc[0]
        problem = f"the flow of {arrow((first['from_zone'], first['to_zone']))} is missing at {iso(first['start'])}"
        raise refuse(problem, "Add the rows, with 0 where nothing flows.", file)
    known = set(map(tuple, table[_CROSSING].to_numpy().tolist()))
    if unknown := set(map(tuple, flows[_CROSSING].to_numpy().tolist())) - known:
        names = ", ".join(quoted(arrow(crossing)) for crossing in sorted(unknown))
        context.note(file, f"its flows across {names} are passed over, as the network has no such borders.")
    if not is_given.all():
        lacking = {"-".join(sorted(ends)) for ends in quarters.loc[~is_given, _CROSSING].to_numpy().tolist()}
        raise refuse(
            f"it has no flow for {', '.join(sorted(lacking))}", "Add the rows, with 0 where nothing flows.", file
        )
    return quarters.groupby("position")["flow_mw"].max().round(1)
