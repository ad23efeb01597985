"""Put input tables together as a case, checking that they fit each other."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from mbca.market.bid_ids import with_unique_ids
from mbca.market.case import Case
from mbca.market.days import HOUR, QUARTER, iso
from mbca.market.errors import Problem, Problems, records, refuse
from mbca.market.intervals import clip, longest_step, uncovered
from mbca.market.links import without_unused_link_columns
from mbca.market.notices import BidsOutsideAuction, ClosedWithoutCapacity, Notice, NoValidCnec
from mbca.market.row_checks import series_name
from mbca.market.rules import AuctionRules
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND, DOMAIN, NTC, ORIGIN, VALUES, Layout, of_crossing, valid_cnecs
from mbca.market.topology import Crossing, Topology, arrow

MAX_CASE_DAYS = 7
MOST_GAPS_SHOWN = 3  # for each series


class TimeSpan(NamedTuple):
    start: int
    end: int

    @property
    def in_words(self) -> str:
        return f"from {iso(self.start)} to {iso(self.end)}"


def assemble_case(given: Mapping[str, pd.DataFrame], topology: Topology, rules: AuctionRules) -> Case:
    """Make a case of the tables, or refuse them if they do not cover the auction together.

    `given` maps a layout's name to a table that has passed `check_table`. A table left out is empty.
    """
    tables = {layout.name: _with_origin(layout, given.get(layout.name)) for layout in CASE_LAYOUTS}
    tables["bids"] = without_unused_link_columns(with_unique_ids(tables["bids"], beside=BIDS.table()))
    period = auction_period(tables["demand"])
    open_crossings = sorted(_crossings_of(tables["values"]))  # before clipping, which may leave one without rows
    for name in ("values", "ntc", "domain", "limits", "border_limits", "taken"):
        tables[name] = clip(tables[name], period.start, period.end)
    mtu_seconds = _mtu_seconds(tables, rules)

    problems = Problems()
    _flag_gaps(problems, DEMAND, tables["demand"], period, "Add the missing rows, with 0 where nothing is needed.")
    _check_values(problems, tables["values"], open_crossings, period)
    if open_crossings:
        _check_capacity(problems, tables, open_crossings, topology, period)
    problems.raise_if_any()

    return Case(
        **{layout.name: layout.canonical(tables[layout.name]) for layout in CASE_LAYOUTS},
        start=period.start,
        end=period.end,
        mtu_seconds=mtu_seconds,
        topology=topology,
        rules=rules,
        notices=_notices(tables, open_crossings, period),
    )


def with_capacity_checked(case: Case) -> Case:
    """For a case that is about to be cleared. An MTU in which no CNEC counts has no domain, so it needs NTCs.

    A result that was cleared without this check must still verify, so `assemble_case` only notes it.
    """
    if case.domain.empty:
        return case
    for start, end in uncovered(valid_cnecs(case.domain), case.start, case.end):
        if any(uncovered(of_crossing(case.ntc, crossing), start, end) for crossing in _crossings_of(case.values)):
            message = (
                f"every CNEC is OUT or not significant {TimeSpan(start, end).in_words}, so nothing limits the grid"
            )
            raise refuse(message, "Give the CNECs that hold then, or NTCs for every open direction.", "domain")
    return case


def check_ptdfs_for_taken(case: Case) -> None:
    """The first auction may have had other open borders, and what it reserved there loads this one's CNECs too."""
    if len(case.domain):
        problems = Problems()
        _flag_missing_ptdfs(problems, _with_origin(DOMAIN, case.domain), list(_crossings_of(case.taken)), case.topology)
        problems.raise_if_any()


def auction_period(demand: pd.DataFrame) -> TimeSpan:
    """The period from the first demand to the last."""
    if demand.empty:
        raise refuse("there is no demand", "The auction covers the MTUs that have demand rows.", "demand")
    period = TimeSpan(int(demand["start"].min()), int(demand["end"].max()))
    longest_hours = MAX_CASE_DAYS * 24 + 1  # one of the days may have 25
    if period.end - period.start > longest_hours * HOUR:
        last = next(records(demand[demand["end"] == period.end]))
        message = f"the demand runs {period.in_words}"
        raise refuse(message, f"One auction covers at most {MAX_CASE_DAYS} days.", last.file, last.row, "end")
    return period


def _with_origin(layout: Layout, table: pd.DataFrame | None) -> pd.DataFrame:
    """The table with the `file` and `row` columns that messages need."""
    if table is None:
        return layout.table(origin=True)
    if set(ORIGIN) <= set(table.columns):
        return table
    return table.assign(file=layout.name, row=0)


def _crossings_of(table: pd.DataFrame) -> set[Crossing]:
    return set(zip(table["from_zone"].tolist(), table["to_zone"].tolist(), strict=True))


def _mtu_seconds(tables: Mapping[str, pd.DataFrame], rules: AuctionRules) -> int:
    """The MTU that the settings ask for, or else the longest that bids and demand fit."""
    if rules.mtu_minutes == 15:
        return QUARTER
    if rules.mtu_minutes is None and longest_step(tables["bids"], tables["demand"]) == QUARTER:
        return QUARTER
    _require_whole_hours(tables["bids"], tables["demand"], tables["limits"])
    return HOUR


def _require_whole_hours(*tables: pd.DataFrame) -> None:
    problems = Problems()
    remedy = "Use whole hours, or set auction.mtu_minutes to 15."
    for table in tables:
        for field in ("start", "end"):
            problems.flag(table, table[field] % HOUR != 0, field, "the auction's MTU is 60 minutes", remedy)
    problems.raise_if_any()


def _flag_gaps(problems: Problems, layout: Layout, table: pd.DataFrame, period: TimeSpan, remedy: str) -> None:
    """Flag each series of the table that does not cover the period. Its rows are known not to overlap."""
    keys = list(layout.keys)
    row_seconds = table["end"] - table["start"]
    series_seconds = row_seconds.groupby([table[key] for key in keys]).transform("sum")
    incomplete = table[series_seconds < period.end - period.start]
    for _, rows in incomplete.groupby(keys):
        name = series_name(next(records(rows)), keys)
        _flag_gaps_in_series(problems, rows, name, period, remedy)


def _flag_gaps_in_series(problems: Problems, rows: pd.DataFrame, name: str, period: TimeSpan, remedy: str) -> None:
    """A gap has no row of its own, so the problem points at one beside it."""
    for start, end in uncovered(rows, period.start, period.end)[:MOST_GAPS_SHOWN]:
        gap = TimeSpan(start, end)
        neighbour = next(records(rows[(rows["start"] == gap.end) | (rows["end"] == gap.start)]))
        message = f"{name} has a gap {gap.in_words}"
        problems.add(Problem(message, remedy, neighbour.file, neighbour.row, _field_facing(gap, neighbour)))


def _field_facing(gap: TimeSpan, neighbour: Any) -> str:
    if hasattr(neighbour, "cnecName"):
        return "dateTimeUtc"  # the only time in a domain's file
    return "start" if neighbour.start == gap.end else "end"


def _check_values(problems: Problems, values: pd.DataFrame, open_crossings: list[Crossing], period: TimeSpan) -> None:
    _flag_gaps(problems, VALUES, values, period, "An open direction needs a value in every MTU.")
    for crossing in sorted(set(open_crossings) - _crossings_of(values)):
        message = f"{arrow(crossing)} has no value {period.in_words}"
        problems.add(Problem(message, "Give values for the MTUs that have demand.", "values", field="start"))


def _check_capacity(
    problems: Problems,
    tables: Mapping[str, pd.DataFrame],
    open_crossings: list[Crossing],
    topology: Topology,
    period: TimeSpan,
) -> None:
    """The domain must cover the period. Without a domain, the NTCs of the open crossings must."""
    domain = tables["domain"]
    ntc = tables["ntc"]
    if not domain.empty:
        _flag_gaps_in_series(problems, domain, "the domain", period, "Add the CNECs of the missing MTUs.")
        _flag_missing_ptdfs(problems, domain, [*open_crossings, *_crossings_of(tables["taken"])], topology)
    elif not ntc.empty:
        is_open = pd.MultiIndex.from_frame(ntc[list(NTC.keys)]).isin(open_crossings)
        _flag_gaps(problems, NTC, ntc[is_open], period, "Add the missing rows, with 0 where the border is closed.")
    else:
        message = f"there is no capacity {period.in_words}"
        problems.add(Problem(message, "Give a flow-based domain (domain.csv) or NTCs (ntc.csv) for that period."))


def _flag_missing_ptdfs(
    problems: Problems, domain: pd.DataFrame, open_crossings: list[Crossing], topology: Topology
) -> None:
    valid = valid_cnecs(domain)
    needed_by = {column: crossing for crossing in open_crossings for column in topology.ptdf_terms(*crossing)}
    for column, crossing in sorted(needed_by.items()):
        message = f"the open direction {arrow(crossing)} needs this PTDF"
        if column in domain:
            problems.flag(valid, valid[column].isna(), column, message, "Give a number.")
        else:
            is_end_of_link = column.count("_") > 1  # as in ptdf_SE3_FS
            remedy = "Add the column, or take the link out of market.links." if is_end_of_link else "Add the column."
            problems.add(Problem(message, remedy, domain["file"].iloc[0], field=column))


def _notices(
    tables: Mapping[str, pd.DataFrame], open_crossings: list[Crossing], period: TimeSpan
) -> tuple[Notice, ...]:
    """What is odd about the input, without being a reason to refuse it."""
    notices: list[Notice] = []
    bids = tables["bids"]
    outside = bids[(bids["start"] < period.start) | (bids["end"] > period.end)]
    if len(outside):
        blocks = outside[outside["block"]]
        notices.append(BidsOutsideAuction(outside["bid_id"].nunique(), blocks["bid_id"].nunique()))
    domain = tables["domain"]
    if domain.empty:
        closed = sorted(set(open_crossings) - _crossings_of(tables["ntc"]))
        if closed:
            notices.append(ClosedWithoutCapacity(tuple(closed)))
    else:
        gaps = uncovered(valid_cnecs(domain), period.start, period.end)
        if gaps:
            first_gap_start, _ = gaps[0]
            notices.append(NoValidCnec(first_gap_start))
    return tuple(notices)
