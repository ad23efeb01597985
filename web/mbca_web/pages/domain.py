"""The flow-based domain: its CNECs, what it allows, and JAO's other tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from werkzeug.exceptions import BadRequest, NotFound

from mbca.flowbased.analysis import Analysis
from mbca.flowbased.capacities import plane_slice
from mbca.formats.jao.data_sets import DATA_SETS, SHADOW_PRICES
from mbca.market.errors import InputError, records
from mbca.market.tables import RAM_PARTS
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Chart, Drawing, Table, clock_labels
from mbca.publication.public import NotPublishedError
from mbca.publication.public_domain import DomainView
from mbca_web import parameters
from mbca_web.page import Control, Page, mtu_control, page, page_day, page_run
from mbca_web.zone_map import Arrow, zone_map

_PART_NAMES = {
    "fmax": "Fmax",
    "frm": "− FRM",
    "fall": "− F0",
    "fnrao": "+ FRA",
    "amr": "+ AMR",
    "aac": "− AAC",
    "iva": "− IVA",
    "ram": "= RAM",
}


def _domain(*, needed: bool = True) -> tuple[DomainView, list[Block]]:
    view = parameters.view()
    if not view.shows_domain:
        raise NotFound("The domain pages are off. The setting site.domain_pages turns them on.")
    domain = view.domain(page_day())
    if needed and not domain.starts:
        raise NotPublishedError(
            f"There is no flow-based domain for {domain.day}.", [("The domain", "mbca import capacity FILE")]
        )
    return domain, page_run()[1] if domain.has_run else []


def _stored(domain: DomainView, table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None:
        raise NotPublishedError(
            f"The domain of {domain.day} is not analysed yet.",
            [("The analysis", f"mbca domain publish --day {domain.day}")],
        )
    return table


def _one_of(name: str, label: str, options: Sequence[str], preferred: str) -> Control:
    default = preferred if preferred in options else options[0]
    return Control(name, label, parameters.choice(name, options, default), [(option, option) for option in options])


@page("/domain")
def cnecs() -> Page:
    domain, blocks = _domain()
    start, mtu = mtu_control(domain.starts, domain.starts[0], blocks)
    rows, search = domain.cnecs(start), Control("name", "Name contains", parameters.given("name") or "", kind="search")
    tso = _one_of("tso", "TSO", ["All", *sorted(set(rows.get("tso", ())) - {""})], "All")
    kind = _one_of("rows", "Rows", ["All", "Valid and significant", "With reserved flow"], "All")
    keep = rows["cnecName"].str.contains(search.value, case=False, regex=False) & (
        (tso.value == "All") | (rows.get("tso") == tso.value)
    )
    if kind.value != "All":
        keep &= (
            rows["aac"] > 0 if kind.value == "With reserved flow" else rows["significant"] & (rows["cneStatus"] == "OK")
        )
    rows = rows[keep].assign(reserved_share=(rows["aac"] / (rows["aac"] + rows["ram"]).where(rows["ram"] > 0)).round(4))
    rows = rows.sort_values(["reserved_share", "cnecName"], ascending=[False, True])
    parts = {field: _PART_NAMES[field] for field in (*RAM_PARTS, "ram") if field in rows}
    shown = rows[["cnecName", *parts, "reserved_share"]].rename(columns=parts)
    note = (
        "The remaining available margin (RAM) is the maximum flow, less the reliability "
        "margin and the flow at zero net positions, plus "
        "remedial actions and the adjustment for a minimum RAM, less the flow reserved "
        "for balancing (AAC) and the validation adjustment. "
        + "AAC is this auction's. " * domain.has_run
        + "The downloads have the PTDFs."
    )
    blocks.append(
        Table(
            "cnecs",
            f"{len(rows):,} CNECs at {mtu.value}",
            rows,
            note,
            shown,
            empty="No CNEC matches.",
            units=dict.fromkeys(parts.values(), "MW"),
        )
    )
    return Page(f"CNECs for {domain.day}", blocks, domain.day, [mtu, search, tso, kind])


@page("/domain/ranges")
def ranges() -> Page:
    domain, blocks = _domain()
    table = _stored(domain, domain.ranges())
    zone = _one_of("zone", "Zone or hub", sorted(set(table["zone"])), "SE3")
    rows = table[table["zone"] == zone.value]
    names = {
        "max_mw": "Greatest",
        "min_mw": "Least",
        "max_after_mw": "Greatest after reservations",
        "min_after_mw": "Least after reservations",
    }
    series = {name: rows[column] for column, name in names.items() if column in rows}
    blocks += [
        Banner(f"The domain is {state} in some MTUs, so those have no line.")
        for state in sorted(set(rows["status"]) - {"bounded"})
    ]
    means = table.groupby("zone", as_index=False)[[column for column in names if column in table]].mean().round(1)
    blocks += [
        Chart(
            Table("range", f"Net position of {zone.value}", rows, "Export is positive."),
            charts.lines(clock_labels(rows["start"]), series, charts.CLOCK_AXIS, "MW", steps=True),
        ),
        Table("ranges", "Means over the day", table, "The downloads have every MTU.", means),
    ]
    return Page(f"Net position ranges for {domain.day}", blocks, domain.day, [zone])


@page("/domain/flows")
def max_flows() -> Page:
    domain, blocks = _domain()
    table = _stored(domain, domain.max_flows())
    start, mtu = mtu_control(sorted(set(table["start"])) or domain.starts, domain.starts[0], blocks)
    kind = _one_of("show", "Arrows", ["Border flows", "Bilateral exchanges"], "Border flows")
    rows, column = table[table["start"] == start], "max_flow_mw" if kind.value == "Border flows" else "max_exchange_mw"
    drawable = rows[
        np.isfinite(rows[column])
        & rows["from_zone"].isin(domain.topology.zones)
        & rows["to_zone"].isin(domain.topology.zones)
    ]
    arrows = [Arrow((row.from_zone, row.to_zone), max(0, getattr(row, column))) for row in records(drawable)]
    note = (
        "MW, after any reservations. Each is reached on its own, not together with the others. "
        "A direction without an arrow is unbounded or not known."
    )
    shown = rows[["from_zone", "to_zone", "max_flow_mw", "max_exchange_mw"]].round()
    drawing = zone_map(
        domain.topology, {}, arrows, f"Map of the greatest {kind.value.lower()}. The table has its figures."
    )
    blocks.append(Drawing(Table("flows", f"Greatest {kind.value.lower()} at {mtu.value}", rows, note, shown), drawing))
    return Page(f"Maximum flows for {domain.day}", blocks, domain.day, [mtu, kind])


@page("/domain/slice")
def domain_slice() -> Page:
    domain, blocks = _domain()
    start, mtu = mtu_control(domain.starts, domain.starts[0], blocks)
    regions = {
        "Before reservations": domain.polytope(start, reserved=False),
        "After reservations": domain.polytope(start, reserved=True),
    }
    regions = regions if domain.has_run else {"The domain": regions["Before reservations"]}
    zones = next(iter(regions.values())).zones
    if len(zones) < 3:
        return Page(f"Slice of the domain for {domain.day}", [Banner("A slice needs three zones.", False)], domain.day)
    preferred = ("NO1", "SE3", "SE2") if {"NO1", "SE3", "SE2"} <= set(zones) else zones[-3:]
    axes = [
        _one_of(name, label, zones, zone)
        for name, label, zone in zip(("x", "y", "by"), ("Across", "Up", "Balanced by"), preferred, strict=True)
    ]
    x, y, balancing = (control.value for control in axes)
    try:
        corners = {name: plane_slice(polytope, x, y, balancing) for name, polytope in regions.items()}
    except InputError as error:
        raise BadRequest(f"x, y, by: {error}") from None
    traces = []
    for index, (name, table) in enumerate(corners.items()):
        ring = pd.concat([table, table.head(1)])
        line = {"color": charts.COLOURS[1 - index], "dash": charts.DASHES[1 - index]}
        points = {
            key: charts.plain(ring[column]) for key, column in (("x", "x_mw"), ("y", "y_mw"), ("text", "cnecName"))
        }
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": name,
                "line": line,
                "fill": "toself",
                "opacity": 0.7,
                "hoveron": "points",
                **points,
            }
        )
    rows = pd.concat(table.assign(domain=name)[["domain", *table.columns]] for name, table in corners.items())
    blocks += [Banner("The domain is empty in this plane.")] * any(table.empty for table in corners.values())
    blocks += [Banner("The domain is unbounded in this plane; the plot ends at 30,000 MW.")] * bool(
        (rows["cnecName"] == "").any()
    )
    note = (
        f"The net positions that {x} and {y} may have together, when {balancing} balances them and all "
        "others are zero. Each corner names the CNEC of the next edge."
    )
    figure = charts.figure(
        traces, charts.axis(f"Net position of {x}, MW"), charts.axis(f"Net position of {y}, MW"), 520, showlegend=True
    )
    blocks.append(Chart(Table("slice", f"{x} and {y} at {mtu.value}", rows, note), figure))
    return Page(f"Slice of the domain for {domain.day}", blocks, domain.day, [mtu, *axes])


@page("/domain/tables")
def jao_tables() -> Page:
    domain, blocks = _domain(needed=False)
    name = _one_of("set", "Table", list(DATA_SETS), SHADOW_PRICES)
    table, controls = domain.data_set(name.value), [name]
    if table is None:
        blocks.append(
            Banner(
                (
                    f"None is stored for this day. `mbca fetch jao --set {name.value} "
                    f"--from {domain.day} --to {domain.day}` gets it."
                ),
                False,
            )
        )
    elif name.value == SHADOW_PRICES:
        costs = Analysis(table, domain.topology).value()
        start, mtu = mtu_control(
            sorted(set(table["start"])), int(table.nlargest(1, "shadowPrice")["start"].iloc[0]), blocks
        )
        binding, costs = table[(table["start"] == start) & (table["shadowPrice"] > 0)], costs[costs["start"] == start]
        note = (
            "Only the flows that load a CNEC are reserved, never those that relieve one, "
            "so a reservation can cost more than its border's spread."
        )
        shown = binding[["cnecName"]].assign(shadow_price_eur_per_mwh=binding["shadowPrice"], ram_mw=binding["ram"])
        blocks += [
            Table(name.value, f"Binding CNECs at {mtu.value}", binding, shown=shown, empty="None binds."),
            Table("costs", "What a reservation costs", costs, note, costs.drop(columns=["start", "end"])),
        ]
        controls.append(mtu)
    else:
        units = {
            str(column): "MW" * str(column).startswith(("border_", "hub_"))
            for column in table.columns
            if column != "start"
        }
        blocks.append(Table(name.value, f"{DATA_SETS[name.value]}, with JAO's field names", table, units=units))
    return Page(f"Other tables for {domain.day}", blocks, domain.day, controls)
