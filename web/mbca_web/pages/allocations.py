"""Reserved cross-zonal capacity, and what limits it."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import HOUR
from mbca.market.errors import records
from mbca.market.result import LIMITING, RESERVATIONS
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Chart, Table, border_names, clock_labels
from mbca_web import parameters
from mbca_web.page import Page, border_control, here, page, page_run, pivoted


@page("/allocations")
def allocations() -> Page:
    view, (run, blocks), border = parameters.view(), page_run(), parameters.border()
    rows, limiting = view.with_actual(run.day, view.table(run, RESERVATIONS)), view.table(run, LIMITING)
    rows = rows.assign(limit_used_share=(rows["reserved_mw"] / rows["limit_mw"].where(rows["limit_mw"] > 0)).round(4))
    if border:
        rows = rows[(rows["from_zone"] == border[0]) & (rows["to_zone"] == border[1])]
        limiting = limiting[
            np.array([">".join(border) in names.split() for names in limiting["directions"]], dtype=bool)
        ]
    if rows.empty:
        blocks.append(Banner(f"{'This border is not' if border else 'No border is'} open in this auction.", False))
    else:
        blocks += _one_border(rows) if border else [_heat_map(rows), _by_border(rows)]
    note = "A CNEC, an NTC or a border limit is listed when one more MW in one of its directions would break it."
    shown = limiting.assign(
        kind=limiting["kind"].str.upper().replace("BORDER-LIMIT", "Border limit"),
        directions=limiting["directions"].str.replace(" ", ", ").str.replace(">", "→"),
    )
    blocks.append(
        Table(
            "limiting", "What limits each MTU", limiting, note, shown, empty="Nothing: capacity is left in every MTU."
        )
    )
    title = f"Allocations {'of ' + ' → '.join(border) + ' ' if border else ''}for {run.day}"
    return Page(title, blocks, run.day, [border_control("All directions")], run)


def _hover(row: Any) -> list[str]:
    lines = [f"Value {row.value_eur_per_mwh:,.2f} EUR/MWh"]
    lines += [f"Limit {row.limit_mw:,.0f} MW"] * int(pd.notna(row.limit_mw))
    lines += [f"Raised by {row.raised_mw} MW"] * (row.raised_mw > 0)
    return lines + [f"Limited by {row.limited_by}"] * bool(row.limited_by)


def _heat_map(rows: pd.DataFrame) -> Chart:
    named = rows.assign(border=border_names(rows), hover=pd.Series(list(map(_hover, records(rows))), rows.index))
    grid, hover = (named.pivot(index="start", columns="border", values=column) for column in ("reserved_mw", "hover"))
    figure = charts.heat_map(
        clock_labels(grid.index), grid.columns, grid.to_numpy().T, charts.CLOCK_AXIS, "MW", hover.to_numpy().T.tolist()
    )
    full = named[(named["limited_by"] != "") & (named["reserved_mw"] > 0)]
    charts.mark_cells(figure, "At its limit", clock_labels(full["start"]), full["border"])
    note = "Up and down together. Point at a cell for its value and limit, or choose a border for all its figures."
    return Chart(pivoted("reservations", "Reserved cross-zonal capacity", rows, grid, "MW", note), figure)


def _by_border(rows: pd.DataFrame) -> Table:
    hours = (rows["end"] - rows["start"]) / HOUR
    figures = rows.assign(
        mwh=rows["reserved_mw"] * hours,
        raised=rows["raised_mw"] * hours,
        full=(rows["limited_by"] != "") & (rows["reserved_mw"] > 0),
    )
    table = figures.groupby(["from_zone", "to_zone"], as_index=False).agg(
        reserved_mwh=("mwh", "sum"),
        most_reserved_mw=("reserved_mw", "max"),
        raised_mwh=("raised", "sum"),
        mean_value_eur_per_mwh=("value_eur_per_mwh", "mean"),
        mean_actual_eur_per_mwh=("actual_eur_per_mwh", "mean"),
        mean_limit_used_share=("limit_used_share", "mean"),
        mtus_at_limit=("full", "sum"),
    )
    return Table(
        "borders",
        "By border",
        table.round(4).sort_values("reserved_mwh", ascending=False, kind="stable"),
        "A direction's limit is the most that it could reserve beside the other reservations of the MTU.",
        link=lambda row: here(border=parameters.border_text((row.from_zone, row.to_zone))),
    )


def _one_border(rows: pd.DataFrame) -> list[Block]:
    times, shown = clock_labels(rows["start"]), rows.drop(columns=["from_zone", "to_zone"])
    figure = charts.lines(
        times, {"Reserved": rows["reserved_mw"], "Normal limit": rows["limit_mw"]}, charts.CLOCK_AXIS, "MW", steps=True
    )
    return [
        Chart(
            Table(
                "reserved", "Reserved capacity and its limit", rows, shown=shown[["start", "reserved_mw", "limit_mw"]]
            ),
            figure,
        ),
        Table("reservations", "Each MTU", rows, shown=shown),
    ]
