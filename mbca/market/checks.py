"""The market's rules for each input table on its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.days import HOUR, QUARTER, day_numbers, iso
from mbca.market.demand_profile import contradictions
from mbca.market.errors import Problems, quoted
from mbca.market.intervals import by_day, with_previous
from mbca.market.tables import (
    BIDS,
    BORDER,
    BORDER_LIMITS,
    DEMAND,
    DOMAIN,
    LIMITS,
    NTC,
    PRICES,
    PROVIDERS,
    STANDING_LAYOUTS,
    VALUES,
    Layout,
    joined,
    valid_cnecs,
)
from mbca.market.topology import Topology, arrow

MAX_BID_PRICE = 9_999
MAX_BID_MW = 999
MAX_MIN_QUANTITY_MW = 50
MAX_MW = 1_000_000
MAX_ENERGY_PRICE = 100_000
MAX_PTDF = 10
MAX_RAM_MW = 1000 * MAX_MW
MAX_ROW_DAYS = 366
MAX_QUARTERS = 20_000_000
_ONE_BID = ["day", "bsp", "bid_id"]


def check_table(layout: Layout, table: pd.DataFrame, topology: Topology, *, daily: bool = False) -> None:
    """Refuse a table that breaks the rules of its layout.

    With `daily`, each delivery day is an auction of its own, and so may use a bid's id again.
    """
    if layout not in STANDING_LAYOUTS:
        check_periods(table, "dateTimeUtc" if layout is DOMAIN else "start")
    if layout is BIDS:
        table = _by_auction(with_own_ids(table), daily)
    problems = Problems()
    _CHECKS[layout.name](problems, table, topology)
    problems.raise_if_any()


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


def series_name(row: Any, keys: Sequence[str]) -> str:
    """What a message calls the series that a row belongs to, as `NO1 up` or `NO1>SE3`."""
    if tuple(keys) == ("bid_id",):
        return f"bid {quoted(row.bid_id)}"
    words = [str(getattr(row, key)) for key in keys if key not in BORDER]
    if "from_zone" in keys:
        words.insert(0, arrow((row.from_zone, row.to_zone)))
    return " ".join(word for word in words if word)


def check_periods(table: pd.DataFrame, start_field: str = "start") -> None:
    """Refuse rows whose period is off the quarter-hours, empty or too long. Messages call the start `start_field`."""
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


def _flag_out_of_range(problems: Problems, table: pd.DataFrame, field: str, low: float, high: float) -> None:
    wrong = (table[field] < low) | (table[field] > high)
    remedy = f"Use {low:,} to {high:,}."
    problems.flag(table, wrong, field, lambda row: f"{getattr(row, field):.10g} is out of range", remedy)


def _other_row(number: float, file: str, seen_from_file: str) -> str:
    """What a message calls a second row. Its file is named only if that is another."""
    if file == seen_from_file:
        return f"row {number:.0f}"
    return f"row {number:.0f} of {file}"


def _flag_overlaps(
    problems: Problems, table: pd.DataFrame, keys: Sequence[str], within: Sequence[str] = ()
) -> pd.DataFrame:
    """Flag rows that start before the last one of their series ends. Gives the rows as `with_previous` does.

    `within` are further keys of a series, which messages leave out.
    """

    def describe(row: Any) -> str:
        previous = _other_row(row.previous_row, row.previous_file, row.file)
        return f"{series_name(row, keys)} at {iso(row.start)} overlaps {previous}"

    ordered = with_previous(table, [*within, *keys])
    problems.flag(ordered, ordered["start"] < ordered["previous_end"], "start", describe, "Give each period once.")
    return ordered


def _flag_disagreements(
    problems: Problems, table: pd.DataFrame, keys: list[str], field: str, noun: str, remedy: str
) -> None:
    """Flag rows whose `field` differs from the first row with the same keys. The last key is the name of a `noun`."""

    def describe(row: Any) -> str:
        first_row = _other_row(row.first_row, row.first_file, row.file)
        name = quoted(getattr(row, keys[-1]))
        return f"{quoted(getattr(row, field))} differs from {first_row} in the same {noun}, {name}"

    first = table.groupby(keys, sort=False)[[field, "file", "row"]].transform("first")
    with_first = table.assign(first_file=first["file"], first_row=first["row"])
    problems.flag(with_first, table[field] != first[field], field, describe, remedy)


def _flag_unknown_borders(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    known = set(topology.crossings)
    crossings = zip(table["from_zone"].tolist(), table["to_zone"].tolist(), strict=True)
    wrong = [crossing not in known for crossing in crossings]
    remedy = "Correct the zones, or add the border to market.borders in the settings."
    problems.flag(table, wrong, "to_zone", lambda row: f"{row.from_zone} and {row.to_zone} share no border", remedy)


def _check_bids(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _check_bid_figures(problems, table)
    _flag_blocks_in_groups(problems, table)
    _check_one_set_of_terms(problems, table)
    _flag_overlaps(problems, table, BIDS.keys, within=["bsp"])
    _check_blocks(problems, table[table["block"]])


def _check_bid_figures(problems: Problems, table: pd.DataFrame) -> None:
    _flag_out_of_range(problems, table, "price_eur_per_mw_h", 0, MAX_BID_PRICE)
    _flag_out_of_range(problems, table, "quantity_mw", 0, MAX_BID_MW)
    _flag_out_of_range(problems, table, "min_quantity_mw", 0, MAX_MIN_QUANTITY_MW)
    cents = table["price_eur_per_mw_h"] * 100
    problems.flag(
        table,
        (cents - cents.round()).abs() > 1e-6,
        "price_eur_per_mw_h",
        lambda row: f"{row.price_eur_per_mw_h} has more than two decimals",
        "Round it to the cent.",
    )
    problems.flag(
        table,
        (table["min_quantity_mw"] > table["quantity_mw"]) & (table["quantity_mw"] > 0),
        "min_quantity_mw",
        lambda row: f"the minimum, {row.min_quantity_mw} MW, is above the quantity, {row.quantity_mw} MW",
        "Lower the minimum.",
    )


def _flag_blocks_in_groups(problems: Problems, table: pd.DataFrame) -> None:
    problems.flag(
        table,
        table["block"] & (table["exclusive_group"] != ""),
        "exclusive_group",
        lambda row: f"bid {quoted(row.bid_id)} is a block, and a block cannot be in an exclusive group",
        "Empty the group, or set block to false.",
    )


def _check_one_set_of_terms(problems: Problems, table: pd.DataFrame) -> None:
    """The rows of a bid agree on its terms, and the bids of an exclusive group on their product."""
    remedy = "Only the quantity may vary within a bid; give another bid its own id."
    for field in ("zone", "direction", "price_eur_per_mw_h", "block", "exclusive_group"):
        _flag_disagreements(problems, table, _ONE_BID, field, "bid", remedy)
    grouped = table[table["exclusive_group"] != ""]
    remedy = "A group has one zone and one direction."
    for field in ("zone", "direction"):
        _flag_disagreements(problems, grouped, ["day", "bsp", "exclusive_group"], field, "exclusive group", remedy)


def _check_blocks(problems: Problems, blocks: pd.DataFrame) -> None:
    remedy = "A block offers the same MW in all its MTUs."
    for field in ("quantity_mw", "min_quantity_mw"):
        _flag_disagreements(problems, blocks, _ONE_BID, field, "block", remedy)
    ordered = with_previous(blocks, _ONE_BID)
    problems.flag(
        ordered,
        ordered["start"] > ordered["previous_end"],
        "start",
        lambda row: f"the block {quoted(row.bid_id)} has a gap from {iso(row.previous_end)} to {iso(row.start)}",
        "A block covers consecutive MTUs; make it two bids.",
    )
    problems.flag(
        blocks,
        (blocks["day"] > 0) & (day_numbers(blocks["end"] - 1) != blocks["day"]),
        "end",
        lambda row: f"the block {quoted(row.bid_id)} runs into the next delivery day",
        "End it by midnight CET/CEST.",
    )


def _check_demand(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _flag_out_of_range(problems, table, "demand_mw", 0, MAX_MW)
    ordered = _flag_overlaps(problems, table, DEMAND.keys)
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
    _flag_out_of_range(problems, table, "demand_mw", 0, MAX_MW)
    problems.flag(table, table["end"] <= table["start"], "last_day", "it is before first_day", "Swap the two days.")
    clashes = contradictions(table, table)
    problems.flag(
        clashes,
        clashes["row"] > clashes["row_other"],
        "hours",
        lambda row: f"row {row.row_other} gives {row.zone} {row.direction} other MW in some of these hours",
        "Give each hour once.",
    )


def _check_providers(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _flag_off_quarter_hours(problems, table, "start")
    problems.flag(table, table["end"] <= table["start"], "end", "the end is not after the start", "Correct the period.")
    _flag_out_of_range(problems, table, "qualified_mw", 0, MAX_MW)
    _flag_overlaps(problems, table, PROVIDERS.keys)


def _check_values(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    _flag_out_of_range(problems, table, "value_eur_per_mwh", 0, 3 * MAX_ENERGY_PRICE)
    _flag_unknown_borders(problems, table, topology)
    _flag_overlaps(problems, table, VALUES.keys)


def _check_ntc(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    _flag_out_of_range(problems, table, "capacity_mw", -MAX_MW, MAX_MW)
    _flag_unknown_borders(problems, table, topology)
    _flag_overlaps(problems, table, NTC.keys)


def _check_limits(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    for field in ("min_mw", "max_mw"):
        _flag_out_of_range(problems, table, field, 0, MAX_MW)
        _flag_overlaps(problems, table[table[field].notna()], LIMITS.keys)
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
    _flag_unknown_borders(problems, table, topology)
    _flag_out_of_range(problems, table, "max_mw", 0, MAX_MW)
    for field in ("share", "scarcity_share"):
        _flag_out_of_range(problems, table, field, 0, 1)
        problems.flag(
            table,
            table[field].notna() & (table["direction"] != ""),
            field,
            "a share holds for up and down together, but this row has a direction",
            "Put the share in a row of its own, with an empty direction.",
        )
    for field in BORDER_LIMITS.contents:
        _flag_overlaps(problems, table[table[field].notna()], BORDER_LIMITS.keys)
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
    _flag_out_of_range(problems, table, "price_eur_per_mwh", -MAX_ENERGY_PRICE, MAX_ENERGY_PRICE)
    _flag_overlaps(problems, table, PRICES.keys)


def _check_domain(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    valid = valid_cnecs(table)
    needed = {column for crossing in topology.open_crossings for column in topology.ptdf_terms(*crossing)}
    for field in ["ram", *sorted(needed & set(table.columns))]:
        remedy = "Give a number, or mark the row with cneStatus OUT."
        problems.flag(valid, np.isnan(valid[field].to_numpy()), field, "the value is empty", remedy)
        bound = MAX_RAM_MW if field == "ram" else MAX_PTDF
        _flag_out_of_range(problems, valid, field, -bound, bound)


_CHECKS = {
    "bids": _check_bids,
    "demand": _check_demand,
    "demand_profile": _check_demand_profile,
    "providers": _check_providers,
    "values": _check_values,
    "ntc": _check_ntc,
    "limits": _check_limits,
    "border_limits": _check_border_limits,
    "prices": _check_prices,
    "domain": _check_domain,
}
