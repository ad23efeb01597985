"""The market's rules for each input table on its own."""

import numpy as np
import pandas as pd

from mbca.market.bid_checks import check_bids, check_groups
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import HOUR, QUARTER, day_numbers, iso
from mbca.market.demand_profile import contradictions
from mbca.market.drivers import MAX_DRIVER_MW
from mbca.market.errors import Problems
from mbca.market.input_limits import MAX_QUARTERS, MAX_ROW_DAYS, check_figures
from mbca.market.intervals import by_day
from mbca.market.row_checks import flag_out_of_range, flag_overlaps
from mbca.market.tables import (
    BIDS,
    BORDER_LIMITS,
    DEMAND,
    DOMAIN,
    DRIVERS,
    LIMITS,
    NTC,
    PRICES,
    PROVIDERS,
    RESERVE,
    STANDING_LAYOUTS,
    TAKEN,
    VALUES,
    Layout,
    joined,
    valid_cnecs,
)
from mbca.market.topology import Topology

MAX_MW = 1_000_000
MAX_ENERGY_PRICE = 100_000
MAX_PTDF = 10
MAX_RAM_MW = 1000 * MAX_MW


def check_table(layout: Layout, table: pd.DataFrame, topology: Topology, *, daily: bool = False) -> None:
    """Refuse a table that breaks the rules of its layout.

    With `daily`, each delivery day is an auction of its own, and so may use a bid's id again.
    """
    if layout not in STANDING_LAYOUTS:
        check_periods(table, "dateTimeUtc" if layout is DOMAIN else "start")
    if layout is BIDS:
        table = _by_auction(with_own_ids(table), daily)
    problems = Problems()
    for rows in [rows for _, rows in table.groupby(RESERVE)] if RESERVE in table else [table]:
        _CHECKS[layout.name](problems, rows, topology)
    problems.raise_if_any()
    if RESERVE in table:
        _check_across_reserves(problems, layout, table)
        problems.raise_if_any()


def _check_across_reserves(problems: Problems, layout: Layout, table: pd.DataFrame) -> None:
    """What the two auctions have in common: exclusive groups, and the shares of a border."""
    if layout is BIDS:
        check_groups(problems, table)
    if layout is BORDER_LIMITS:
        for field in ("share", "scarcity_share"):
            flag_overlaps(problems, table[table[field].notna()], BORDER_LIMITS.keys)


def _by_auction(bids: pd.DataFrame, daily: bool) -> pd.DataFrame:
    """With the number of each row's `day`, where 0 stands for a single auction of any length."""
    if not daily:
        return bids.assign(day=0)
    is_cut = ~bids["block"] & (day_numbers(bids["start"]) != day_numbers(bids["end"] - 1))
    if is_cut.any():
        bids = joined([bids[~is_cut], *by_day(bids[is_cut]).values()]).sort_values("row", kind="stable")
    return bids.assign(day=day_numbers(bids["start"]))


def check_zones(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    """Flag zones that the market lacks. Stored rows may have been imported under other settings."""
    remedy = "Use the settings that the file was imported with."
    unknown = ~table["zone"].isin(topology.zones)
    problems.flag(table, unknown, "zone", lambda row: f"{row.zone} is not in market.zones", remedy)


def check_periods(table: pd.DataFrame, start_field: str = "start") -> None:
    """Refuse rows whose period is off the quarter-hours, empty or too long. Messages call the start `start_field`."""
    if len(table):
        check_figures(table["file"].iloc[0], len(table))
    problems = Problems()
    _flag_off_quarter_hours(problems, table, start_field)
    _flag_wrong_lengths(problems, table, start_field)
    problems.raise_if_any()


def _flag_off_quarter_hours(problems: Problems, table: pd.DataFrame, start_field: str) -> None:
    remedy = "Use :00, :15, :30 or :45."
    start_is_off = table["start"] % QUARTER != 0
    problems.flag(table, start_is_off, start_field, lambda row: f"{iso(row.start)} is not on a quarter-hour", remedy)
    only_end_is_off = ~start_is_off & (table["end"] % QUARTER != 0)
    problems.flag(table, only_end_is_off, "end", lambda row: f"{iso(row.end)} is not on a quarter-hour", remedy)


def _flag_wrong_lengths(problems: Problems, table: pd.DataFrame, start_field: str) -> None:
    length = table["end"] - table["start"]
    problems.flag(
        table,
        length <= 0,
        "end",
        lambda row: f"{iso(row.end)} is not after the start, {iso(row.start)}",
        "A period includes its start and excludes its end.",
    )
    too_long = length > MAX_ROW_DAYS * 24 * HOUR
    problems.flag(table, too_long, "end", f"the row spans over {MAX_ROW_DAYS} days", "Check the year.")
    if not too_long.any() and start_field == "start":  # a year-ahead domain is never split into quarter-hours
        over = length.cumsum() > MAX_QUARTERS * QUARTER
        message = f"the rows up to here span over {MAX_QUARTERS:,} quarter-hours in all"
        first_over = over & (over.cumsum() == 1)
        problems.flag(table, first_over, "end", message, "Split the file.")


def _flag_unknown_borders(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    known = set(topology.crossings)
    crossings = zip(table["from_zone"].tolist(), table["to_zone"].tolist(), strict=True)
    wrong = [crossing not in known for crossing in crossings]
    remedy = "Correct the zones, or add the border to market.borders in the settings."
    problems.flag(table, wrong, "to_zone", lambda row: f"{row.from_zone} and {row.to_zone} share no border", remedy)


def _check_demand(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    flag_out_of_range(problems, table, "demand_mw", 0, MAX_MW)
    ordered = flag_overlaps(problems, table, DEMAND.keys)
    # A series' first row has no row before it; any instant serves, as the comparison with NaN is false.
    previous_day = day_numbers(ordered["previous_end"].fillna(1) - 1)
    problems.flag(
        ordered,
        (ordered["start"] > ordered["previous_end"]) & (previous_day == day_numbers(ordered["start"])),
        "start",
        lambda row: f"{row.zone} {row.direction} has a gap from {iso(row.previous_end)} to {iso(row.start)}",
        "Add the missing rows, with 0 where nothing is needed.",
    )


def _check_demand_profile(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    flag_out_of_range(problems, table, "demand_mw", 0, MAX_MW)
    problems.flag(table, table["end"] <= table["start"], "last_day", "it is before first_day", "Swap the two days.")
    clashes = contradictions(table, table)
    problems.flag(
        clashes,
        clashes["row"] > clashes["row_other"],
        "hours",
        lambda row: f"row {row.row_other} gives {row.zone} {row.direction} other MW in some of these hours",
        "Give each hour once.",
    )


def _flag_standing_period(problems: Problems, table: pd.DataFrame) -> None:
    _flag_off_quarter_hours(problems, table, "start")
    problems.flag(table, table["end"] <= table["start"], "end", "the end is not after the start", "Correct the period.")


def _check_providers(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _flag_standing_period(problems, table)
    flag_out_of_range(problems, table, "qualified_mw", 0, MAX_MW)
    flag_overlaps(problems, table, PROVIDERS.keys)


def _check_values(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    flag_out_of_range(problems, table, "value_eur_per_mwh", 0, 3 * MAX_ENERGY_PRICE)
    _flag_unknown_borders(problems, table, topology)
    flag_overlaps(problems, table, VALUES.keys)


def _check_ntc(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    flag_out_of_range(problems, table, "capacity_mw", -MAX_MW, MAX_MW)
    _flag_unknown_borders(problems, table, topology)
    flag_overlaps(problems, table, NTC.keys)


def _check_taken(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    flag_out_of_range(problems, table, "reserved_mw", 0, MAX_MW)
    _flag_unknown_borders(problems, table, topology)
    flag_overlaps(problems, table, TAKEN.keys)


def _check_limits(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    for field in ("min_mw", "max_mw"):
        flag_out_of_range(problems, table, field, 0, MAX_MW)
        flag_overlaps(problems, table[table[field].notna()], LIMITS.keys)
    neither = table["min_mw"].isna() & table["max_mw"].isna()
    problems.flag(table, neither, "min_mw", "both bounds are empty", "Give min_mw, max_mw or both.")
    problems.flag(
        table,
        table["min_mw"] > table["max_mw"],
        "min_mw",
        lambda row: f"the minimum, {row.min_mw:g} MW, is above the maximum, {row.max_mw:g} MW",
        "Correct one of them.",
    )


def _check_border_limits(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    _flag_standing_period(problems, table)
    _flag_unknown_borders(problems, table, topology)
    flag_out_of_range(problems, table, "max_mw", 0, MAX_MW)
    for field in ("share", "scarcity_share"):
        flag_out_of_range(problems, table, field, 0, 1)
        problems.flag(
            table,
            table[field].notna() & (table["direction"] != ""),
            field,
            "a share holds for up and down together, but this row has a direction",
            "Put the share in a row of its own, with an empty direction.",
        )
    for field in BORDER_LIMITS.contents:
        flag_overlaps(problems, table[table[field].notna()], BORDER_LIMITS.keys)
    limits_nothing = table[BORDER_LIMITS.contents].isna().all(axis=1)
    problems.flag(table, limits_nothing, "max_mw", "the row limits nothing", "Give share, scarcity_share or max_mw.")
    problems.flag(
        table,
        table["scarcity_share"] < table["share"],
        "scarcity_share",
        lambda row: f"the scarcity share, {row.scarcity_share:g}, is below the share, {row.share:g}",
        "Correct one of them.",
    )


def _check_prices(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    flag_out_of_range(problems, table, "price_eur_per_mwh", -MAX_ENERGY_PRICE, MAX_ENERGY_PRICE)
    flag_overlaps(problems, table, PRICES.keys)


def _check_drivers(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    flag_out_of_range(problems, table, "forecast_mw", 0, MAX_DRIVER_MW)
    flag_overlaps(problems, table, DRIVERS.keys)


def _check_domain(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    valid = valid_cnecs(table)
    needed = {column for crossing in topology.open_crossings for column in topology.ptdf_terms(*crossing)}
    for field in ["ram", *sorted(needed & set(table.columns))]:
        remedy = "Give a number, or mark the row with cneStatus OUT."
        problems.flag(valid, np.isnan(valid[field].to_numpy()), field, "the value is empty", remedy)
        bound = MAX_RAM_MW if field == "ram" else MAX_PTDF
        flag_out_of_range(problems, valid, field, -bound, bound)


_CHECKS = {
    "bids": check_bids,
    "demand": _check_demand,
    "demand_profile": _check_demand_profile,
    "providers": _check_providers,
    "values": _check_values,
    "ntc": _check_ntc,
    "taken": _check_taken,
    "limits": _check_limits,
    "border_limits": _check_border_limits,
    "prices": _check_prices,
    "drivers": _check_drivers,
    "domain": _check_domain,
}
