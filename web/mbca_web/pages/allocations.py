"""Reserved cross-zonal capacity, and what limits it."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.errors import records
from mbca.market.result import LIMITING, REGIONS, RESERVATIONS, at_limit, hours_of
from mbca.market.tables import BORDER, of_crossing
from mbca.market.topology import Crossing
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Chart, Table, clock_labels, crossing_name, crossing_names, grid_table
from mbca.publication.limits import KIND_WORDS, with_limiting_regions, with_normal_limits, with_regional_limits
from mbca.publication.public import Run
from mbca_web import parameters
from mbca_web.controls import crossing_control
from mbca_web.links import here
from mbca_web.page import Page, page
from mbca_web.selection import named, page_run, run_banners, shown_results


@page("/allocations")
def allocations() -> Page:
    run = page_run()
    crossing = parameters.crossing()
    reservations = _reservations(run)
    view = parameters.view()
    result = view.result(run)
    limiting = with_regional_limits(result.table(LIMITING), result.table(REGIONS), reservations)
    blocks = run_banners(run)
    lead = ""
    if crossing:
        title = f"Allocations of {crossing_name(crossing)} for {named(run)}"
        blocks += _one_crossing(of_crossing(reservations, crossing))
        limiting = _limits_on(crossing, limiting)
    else:
        title = f"Allocations for {named(run)}"
        blocks += _all_crossings(reservations)
    if len(shown_results()) > 1:
        blocks.append(_both_reserves(shown_results(), crossing))
    if run.summary.cleared_after:
        first = run.summary.cleared_after.spelled
        lead = f"Every limit here is what the {first} auction had left of the share that both reserves have."
    blocks.append(_limiting_table(limiting))
    return Page(title, blocks, [crossing_control()], lead=lead)


def _reservations(run: Run) -> pd.DataFrame:
    """With the actual value of the capacity, and the share of its limit that is used."""
    view = parameters.view()
    result = view.result(run)
    rows = with_limiting_regions(result.table(RESERVATIONS), result.table(REGIONS))
    return with_normal_limits(view.forecast.with_actual(run.day, rows))


def _both_reserves(results: dict[Reserve, Run], crossing: Crossing | None) -> Table:
    rows = parameters.view().reserved_together(results)
    revisions = " and ".join(f"{reserve.spelled}'s revision {run.revision}" for reserve, run in results.items())
    title = "Both reserves together"
    note = f"What the day-ahead market gives up, by {revisions}."
    columns = [*(f"{reserve}_mw" for reserve in Reserve), "reserved_mw"]
    if crossing:
        rows = of_crossing(rows, crossing)
        return Table("both-reserves", title, rows, note, rows[["start", *columns]])
    in_mwh = rows[list(BORDER)].join(rows[columns].mul(hours_of(rows), axis="index").add_suffix("h"))
    by_crossing = in_mwh.groupby(list(BORDER), as_index=False).sum()
    shown = by_crossing.sort_values("reserved_mwh", ascending=False, kind="stable")
    return Table("both-reserves", title, rows, note, shown)


def _one_crossing(rows: pd.DataFrame) -> list[Block]:
    if rows.empty:
        return [Banner("This border is not open in this auction.", warning=False)]
    series = {"Reserved": rows["reserved_mw"], "Normal limit": rows["limit_mw"]}
    figure = charts.mtu_steps(rows, series, "MW")
    plotted = rows[["start", "reserved_mw", "limit_mw"]]
    return [
        Chart(Table("reserved", "Reserved capacity and its limit", rows, shown=plotted), figure),
        Table("reservations", "Each MTU", rows, shown=rows.drop(columns=["from_zone", "to_zone"])),
    ]


def _all_crossings(rows: pd.DataFrame) -> list[Block]:
    if rows.empty:
        return [Banner("No border is open in this auction.", warning=False)]
    return [_heat_map(rows), _by_crossing(rows)]


def _heat_map(rows: pd.DataFrame) -> Chart:
    hover_lines = pd.Series([_hover_lines(row) for row in records(rows)], rows.index)
    named = rows.assign(crossing=crossing_names(rows), hover=hover_lines)
    grid = named.pivot(index="start", columns="crossing", values="reserved_mw")
    hover = named.pivot(index="start", columns="crossing", values="hover").to_numpy().T.tolist()
    figure = charts.heat_map(clock_labels(grid.index), grid.columns, grid.to_numpy().T, charts.CLOCK_AXIS, "MW", hover)
    full = named[at_limit(named)]
    charts.mark_cells(figure, "At a limit", clock_labels(full["start"]), full["crossing"])
    note = "Up and down together. Point at a cell for its value and limit, or choose a border for all its figures."
    return Chart(grid_table("reservations", "Reserved cross-zonal capacity", grid, "MW", note, download=rows), figure)


def _hover_lines(row: Any) -> list[str]:
    lines = [f"Value {row.value_eur_per_mwh:,.2f} EUR/MWh"]
    if pd.notna(row.limit_mw):
        lines.append(f"Limit {row.limit_mw:,.0f} MW")
    if row.raised_mw > 0:
        lines.append(f"Raised by {row.raised_mw} MW")
    if row.limited_by:
        lines.append(f"Limited by {row.limited_by}")
    return lines


def _by_crossing(rows: pd.DataFrame) -> Table:
    hours = hours_of(rows)
    figures = rows.assign(
        reserved_mwh=rows["reserved_mw"] * hours,
        raised_mwh=rows["raised_mw"] * hours,
        at_limit=at_limit(rows),
    )
    table = figures.groupby(["from_zone", "to_zone"], as_index=False).agg(
        reserved_mwh=("reserved_mwh", "sum"),
        most_reserved_mw=("reserved_mw", "max"),
        raised_mwh=("raised_mwh", "sum"),
        mean_value_eur_per_mwh=("value_eur_per_mwh", "mean"),
        mean_actual_eur_per_mwh=("actual_eur_per_mwh", "mean"),
        mean_limit_used_share=("limit_used_share", "mean"),
        mtus_at_limit=("at_limit", "sum"),
    )
    return Table(
        "borders",
        "By border",
        table.round(4).sort_values("reserved_mwh", ascending=False, kind="stable"),
        "A direction's limit is the most that it could reserve within the normal limits, beside the MTU's other "
        "reservations. Raised MW lie above it. A regional limit can stop a direction below it; such MTUs count as "
        "at a limit too.",
        link=lambda row: here(border=parameters.crossing_text((row.from_zone, row.to_zone))),
    )


def _limits_on(crossing: Crossing, limiting: pd.DataFrame) -> pd.DataFrame:
    name = ">".join(crossing)
    names_it = [name in crossings.split() for crossings in limiting["directions"]]
    return limiting[np.array(names_it, dtype=bool)]


def _limiting_table(limiting: pd.DataFrame) -> Table:
    note = (
        "A limit is listed when one more MW in one of its directions would break it. "
        "For a region, the MW used are those bought in it."
    )
    shown = limiting.assign(
        kind=limiting["kind"].map(KIND_WORDS),
        directions=limiting["directions"].str.replace(" ", ", ").str.replace(">", "→"),
    )
    empty = "Nothing: capacity is left in every MTU."
    return Table("limiting", "What limits each MTU", limiting, note, shown, empty=empty)
