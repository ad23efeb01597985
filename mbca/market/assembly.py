"""Put input tables together as a case, checking that they fit each other."""

from collections.abc import Mapping

import pandas as pd

from mbca.market.case import Case
from mbca.market.checks import series_name
from mbca.market.days import HOUR, QUARTER, iso
from mbca.market.errors import Problem, Problems, records, refuse
from mbca.market.intervals import clip, uncovered
from mbca.market.notices import BidsOutsideAuction, ClosedWithoutCapacity, Notice, NoValidCnec
from mbca.market.rules import AuctionRules
from mbca.market.tables import CASE_LAYOUTS, DEMAND, NTC, ORIGIN, VALUES, Layout, valid_cnecs
from mbca.market.topology import Crossing, Topology, arrow

MAX_CASE_DAYS = 7


def assemble_case(given: Mapping[str, pd.DataFrame], topology: Topology, rules: AuctionRules) -> Case:
    """`given` maps a layout's name to a table that has passed `check_table`. A table left out is empty."""
    tables = {layout.name: _with_origin(layout, given.get(layout.name)) for layout in CASE_LAYOUTS}
    start, end = auction_period(tables["demand"])
    for name in ("values", "ntc", "domain", "limits", "border_limits"):
        tables[name] = clip(tables[name], start, end)
    step = _mtu_seconds(tables, rules)
    problems = Problems()
    crossings = sorted({(row.from_zone, row.to_zone) for row in records(given.get("values", tables["values"]))})
    _no_gaps(problems, DEMAND, tables["demand"], start, end, "Add the missing rows, with 0 where nothing is needed.")
    _no_gaps(problems, VALUES, tables["values"], start, end, "An open direction needs a value in every MTU.")
    for crossing in sorted(set(crossings) - _crossings_of(tables["values"])):
        message = f"{arrow(crossing)} has no value from {iso(start)} to {iso(end)}"
        problems.add(Problem(message, "Give values for the MTUs that have demand.", "values", field="start"))
    if crossings:
        _check_capacity(problems, tables, crossings, topology, start, end)
    problems.raise_if_any()
    return Case(
        **{layout.name: layout.canonical(tables[layout.name]) for layout in CASE_LAYOUTS},
        start=start,
        end=end,
        mtu_seconds=step,
        topology=topology,
        rules=rules,
        notices=_notices(tables, crossings, start, end),
    )


def auction_period(demand: pd.DataFrame) -> tuple[int, int]:
    if demand.empty:
        raise refuse("there is no demand", "The auction covers the MTUs that have demand rows.", "demand")
    start, end = int(demand["start"].min()), int(demand["end"].max())
    if end - start > (MAX_CASE_DAYS * 24 + 1) * HOUR:
        last = next(records(demand[demand["end"] == end]))
        message = f"the demand runs from {iso(start)} to {iso(end)}"
        raise refuse(message, f"One auction covers at most {MAX_CASE_DAYS} days.", last.file, last.row, "end")
    return start, end


def _with_origin(layout: Layout, table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None:
        return layout.table(origin=True)
    return table if set(ORIGIN) <= set(table.columns) else table.assign(file=layout.name, row=0)


def _crossings_of(table: pd.DataFrame) -> set[Crossing]:
    return set(zip(table["from_zone"].tolist(), table["to_zone"].tolist(), strict=True))


def _mtu_seconds(tables: Mapping[str, pd.DataFrame], rules: AuctionRules) -> int:
    if rules.mtu_minutes == 15:
        return QUARTER
    problems = Problems()
    remedy = "Use whole hours, or set auction.mtu_minutes to 15."
    for name in ("bids", "demand", "limits"):
        for field in ("start", "end"):
            off_the_hour = tables[name][field] % HOUR != 0
            if off_the_hour.any() and rules.mtu_minutes is None and name != "limits":
                return QUARTER
            problems.flag(tables[name], off_the_hour, field, "the auction's MTU is 60 minutes", remedy)
    problems.raise_if_any()
    return HOUR


def _report_holes(problems: Problems, rows: pd.DataFrame, what: str, period: tuple[int, int], remedy: str) -> None:
    for hole_start, hole_end in uncovered(rows, *period)[:3]:
        beside = next(records(rows[(rows["start"] == hole_end) | (rows["end"] == hole_start)]))
        field = "dateTimeUtc" if "cnecName" in rows else "start" if beside.start == hole_end else "end"
        message = f"{what} has a gap from {iso(hole_start)} to {iso(hole_end)}"
        problems.add(Problem(message, remedy, beside.file, beside.row, field))


def _no_gaps(problems: Problems, layout: Layout, table: pd.DataFrame, start: int, end: int, remedy: str) -> None:
    keys = list(layout.keys)
    covered = (table["end"] - table["start"]).groupby([table[key] for key in keys]).transform("sum")
    for _, rows in table[covered < end - start].groupby(keys):
        _report_holes(problems, rows, series_name(next(records(rows)), keys), (start, end), remedy)


def _check_capacity(
    problems: Problems,
    tables: Mapping[str, pd.DataFrame],
    crossings: list[Crossing],
    topology: Topology,
    start: int,
    end: int,
) -> None:
    domain, ntc = tables["domain"], tables["ntc"]
    if domain.empty and ntc.empty:
        message = f"there is no capacity from {iso(start)} to {iso(end)}"
        problems.add(Problem(message, "Give a flow-based domain (domain.csv) or NTCs (ntc.csv) for that period."))
    elif domain.empty:
        is_open = pd.MultiIndex.from_frame(ntc[list(NTC.keys)]).isin(crossings)
        _no_gaps(problems, NTC, ntc[is_open], start, end, "Add the missing rows, with 0 where the border is closed.")
    else:
        _report_holes(problems, domain, "the domain", (start, end), "Add the CNECs of the missing MTUs.")
        valid = valid_cnecs(domain)
        needed = {column: pair for pair in crossings for column in topology.ptdf_terms(*pair)}
        for column, crossing in sorted(needed.items()):
            message = f"the open direction {arrow(crossing)} needs this PTDF"
            if column not in domain:
                remedy = "Add the column" + ", or take the link out of market.links" * (column.count("_") > 1) + "."
                problems.add(Problem(message, remedy, domain["file"].iloc[0], field=column))
            else:
                problems.flag(valid, valid[column].isna(), column, message, "Give a number.")


def _notices(tables: Mapping[str, pd.DataFrame], crossings: list[Crossing], start: int, end: int) -> tuple[Notice, ...]:
    bids = tables["bids"]
    domain = tables["domain"]
    notices: list[Notice] = []
    outside = bids[(bids["start"] < start) | (bids["end"] > end)]
    if len(outside):
        blocks = outside[outside["block"]]
        notices.append(BidsOutsideAuction(outside["bid_id"].nunique(), blocks["bid_id"].nunique()))
    if domain.empty and (closed := sorted(set(crossings) - _crossings_of(tables["ntc"]))):
        notices.append(ClosedWithoutCapacity(tuple(closed)))
    if len(domain) and (holes := uncovered(valid_cnecs(domain), start, end)):
        first_hole_start, _ = holes[0]
        notices.append(NoValidCnec(first_hole_start))
    return tuple(notices)
