"""The market's rules for each input table on its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import HOUR, QUARTER, day_numbers, iso
from mbca.market.errors import Problems, quoted
from mbca.market.intervals import with_previous
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, PRICES, VALUES, Layout, valid_cnecs
from mbca.market.topology import Topology

MAX_BID_PRICE = 9_999
MAX_BID_MW = 999
MAX_MIN_QUANTITY_MW = 50
MAX_MW = 1_000_000
MAX_ENERGY_PRICE = 100_000
MAX_ROW_DAYS = 366
MAX_QUARTERS = 20_000_000


def check_table(layout: Layout, table: pd.DataFrame, topology: Topology, *, daily: bool = False) -> None:
    """With `daily`, each delivery day is an auction of its own, and so may use a bid's id again."""
    if layout is BIDS:
        table = table.assign(day=day_numbers(table["start"]) if daily else 0)
    check_periods(table, "dateTimeUtc" if layout is DOMAIN else "start")
    problems = Problems()
    _CHECKS[layout.name](problems, table, topology)
    problems.raise_if_any()


def check_zones(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    """For stored rows, which may have been imported under other settings."""
    remedy = "Use the settings that the file was imported with."
    unknown = ~table["zone"].isin(topology.zones)
    problems.flag(table, unknown, "zone", lambda row: f"{row.zone} is not in market.zones", remedy)


def series_name(row: Any, keys: Sequence[str]) -> str:
    if tuple(keys) == ("bid_id",):
        return f"bid {quoted(row.bid_id)}"
    words = [str(getattr(row, key)) for key in keys]
    if "from_zone" in keys:
        words = [f"{row.from_zone}>{row.to_zone}", *words[2:]]
    return " ".join(word for word in words if word)


def check_periods(table: pd.DataFrame, start_field: str = "start") -> None:
    problems, remedy = Problems(), "Use :00, :15, :30 or :45."
    length = table["end"] - table["start"]
    off = table["start"] % QUARTER != 0
    problems.flag(table, off, start_field, lambda row: f"{iso(row.start)} is not on a quarter-hour", remedy)
    off = ~off & (table["end"] % QUARTER != 0)
    problems.flag(table, off, "end", lambda row: f"{iso(row.end)} is not on a quarter-hour", remedy)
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
        problems.flag(table, over & (over.cumsum() == 1), "end", message, "Split the file.")
    problems.raise_if_any()


def _within(problems: Problems, table: pd.DataFrame, field: str, low: float, high: float) -> None:
    wrong = (table[field] < low) | (table[field] > high)
    remedy = f"Use {low:,} to {high:,}."
    problems.flag(table, wrong, field, lambda row: f"{getattr(row, field):.10g} is out of range", remedy)


def _no_overlap(problems: Problems, table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    ordered = with_previous(table, keys)
    problems.flag(
        ordered,
        ordered["start"] < ordered["previous_end"],
        "start",
        lambda row: (
            f"{series_name(row, keys)} at {iso(row.start)} overlaps row {row.previous_row:.0f}"
            + ("" if row.previous_file == row.file else f" of {row.previous_file}")
        ),
        "Give each period once.",
    )
    return ordered


def _agree(problems: Problems, table: pd.DataFrame, keys: list[str], field: str, whose: str, remedy: str) -> None:
    first = table.groupby(keys, sort=False)[[field, "file", "row"]].transform("first")
    problems.flag(
        table.assign(first_file=first["file"], first_row=first["row"]),
        table[field] != first[field],
        field,
        lambda row: (
            f"{quoted(getattr(row, field))} differs from row {row.first_row}"
            + ("" if row.first_file == row.file else f" of {row.first_file}")
            + f" in the same {whose}, {quoted(getattr(row, keys[-1]))}"
        ),
        remedy,
    )


def _on_borders(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    known = set(topology.crossings)
    wrong = [pair not in known for pair in zip(table["from_zone"].tolist(), table["to_zone"].tolist(), strict=True)]
    remedy = "Correct the zones, or add the border to market.borders in the settings."
    problems.flag(table, wrong, "to_zone", lambda row: f"{row.from_zone} and {row.to_zone} share no border", remedy)


def _bids(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _within(problems, table, "price_eur_per_mw_h", 0, MAX_BID_PRICE)
    _within(problems, table, "quantity_mw", 0, MAX_BID_MW)
    _within(problems, table, "min_quantity_mw", 0, MAX_MIN_QUANTITY_MW)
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
    grouped = table["exclusive_group"] != ""
    problems.flag(
        table,
        table["block"] & grouped,
        "exclusive_group",
        lambda row: f"bid {quoted(row.bid_id)} is a block, and a block cannot be in an exclusive group",
        "Empty the group, or set block to false.",
    )
    remedy = "Only the quantity may vary within a bid; give another bid its own id."
    for field in ("bsp", "zone", "direction", "price_eur_per_mw_h", "block", "exclusive_group"):
        _agree(problems, table, ["day", "bid_id"], field, "bid", remedy)
    for field in ("zone", "direction"):
        remedy = "A group has one zone and one direction."
        _agree(problems, table[grouped], ["day", "bsp", "exclusive_group"], field, "exclusive group", remedy)
    _no_overlap(problems, table, BIDS.keys)
    _blocks(problems, table[table["block"]])


def _blocks(problems: Problems, blocks: pd.DataFrame) -> None:
    for field in ("quantity_mw", "min_quantity_mw"):
        _agree(problems, blocks, ["day", "bid_id"], field, "block", "A block offers the same MW in all its MTUs.")
    ordered = with_previous(blocks, ["day", "bid_id"])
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


def _demand(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _within(problems, table, "demand_mw", 0, MAX_MW)
    ordered = _no_overlap(problems, table, DEMAND.keys)
    previous_day = day_numbers(ordered["previous_end"].fillna(1) - 1)
    problems.flag(
        ordered,
        (ordered["start"] > ordered["previous_end"]) & (previous_day == day_numbers(ordered["start"])),
        "start",
        lambda row: f"{row.zone} {row.direction} has a gap from {iso(row.previous_end)} to {iso(row.start)}",
        "Add the missing rows, with 0 where nothing is needed.",
    )


def _values(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    _within(problems, table, "value_eur_per_mwh", 0, 3 * MAX_ENERGY_PRICE)
    _on_borders(problems, table, topology)
    _no_overlap(problems, table, VALUES.keys)


def _ntc(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    _within(problems, table, "capacity_mw", -MAX_MW, MAX_MW)
    _on_borders(problems, table, topology)
    _no_overlap(problems, table, NTC.keys)


def _limits(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    for field in ("min_mw", "max_mw"):
        _within(problems, table, field, 0, MAX_MW)
        _no_overlap(problems, table[table[field].notna()], LIMITS.keys)
    neither = table["min_mw"].isna() & table["max_mw"].isna()
    problems.flag(table, neither, "min_mw", "both bounds are empty", "Give min_mw, max_mw or both.")
    problems.flag(
        table,
        table["min_mw"] > table["max_mw"],
        "min_mw",
        lambda row: f"the minimum, {row.min_mw:g} MW, is above the maximum, {row.max_mw:g} MW",
        "Correct one of them.",
    )


def _border_limits(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    _on_borders(problems, table, topology)
    _within(problems, table, "max_mw", 0, MAX_MW)
    for field in ("share", "scarcity_share"):
        _within(problems, table, field, 0, 1)
        problems.flag(
            table,
            table[field].notna() & (table["direction"] != ""),
            field,
            "a share holds for up and down together, but this row has a direction",
            "Put the share in a row of its own, with an empty direction.",
        )
    for field in BORDER_LIMITS.contents:
        _no_overlap(problems, table[table[field].notna()], BORDER_LIMITS.keys)
    limits_nothing = table[BORDER_LIMITS.contents].isna().all(axis=1)
    problems.flag(table, limits_nothing, "max_mw", "the row limits nothing", "Give share, scarcity_share or max_mw.")
    problems.flag(
        table,
        table["scarcity_share"] < table["share"],
        "scarcity_share",
        lambda row: f"the scarcity share, {row.scarcity_share:g}, is below the share, {row.share:g}",
        "Correct one of them.",
    )


def _prices(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _within(problems, table, "price_eur_per_mwh", -MAX_ENERGY_PRICE, MAX_ENERGY_PRICE)
    _no_overlap(problems, table, PRICES.keys)


def _domain(problems: Problems, table: pd.DataFrame, topology: Topology) -> None:
    valid = valid_cnecs(table)
    needed = {column for a, b in topology.open_crossings for column in topology.ptdf_terms(a, b)}
    for field in ["ram", *sorted(needed & set(table.columns))]:
        remedy = "Give a number, or mark the row with cneStatus OUT."
        problems.flag(valid, np.isnan(valid[field].to_numpy()), field, "the value is empty", remedy)
        bound = 10 if field in needed else 1000 * MAX_MW
        _within(problems, valid, field, -bound, bound)


_CHECKS = {
    "bids": _bids,
    "demand": _demand,
    "values": _values,
    "ntc": _ntc,
    "limits": _limits,
    "border_limits": _border_limits,
    "prices": _prices,
    "domain": _domain,
}
