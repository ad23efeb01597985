"""mbca's own tables: those of a case, and the orders, zones and flows that studies read."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.own.reserve_column import reserve_column
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_period
from mbca.market.checks import MAX_ENERGY_PRICE, MAX_MW, check_periods
from mbca.market.days import Floats
from mbca.market.errors import refuse
from mbca.market.intervals import split
from mbca.market.links import DURATION, LINK, LINK_TYPES, REST
from mbca.market.tables import (
    BIDS,
    BORDER_LIMITS,
    BUY,
    DEMAND,
    DOWN,
    LIMITS,
    NTC,
    ORDERS,
    PROVIDERS,
    SELL,
    TAKEN,
    UP,
    VALUES,
)

DIRECTIONS = {"up": UP, "down": DOWN, "upward": UP, "downward": DOWN}
_TERMS_BY_WORD = {
    r"(?<![a-z])min(imum)?(?![a-z])|divisib": "min_quantity_mw",
    r"(?<![a-z])group|exclusiv": "exclusive_group",
    r"(?<![a-z])block": "block",
}
_MFRR_TERMS_BY_WORD = {
    r"(?<![a-z])link": LINK,
    r"duration": DURATION,
    r"(?<![a-z])rest(ing)?(?![a-z])": REST,
}
_SIDES = {"buy": BUY, "sell": SELL, "demand": BUY, "supply": SELL}


def _link_columns(sheet: Sheet) -> dict[str, NDArray[Any]]:
    """Empty if no bid states any."""
    hours = {column: sheet.numbers(column, np.nan) for column in (DURATION, REST)}
    for column, figures in hours.items():
        sheet.flag(np.nan_to_num(figures) % 1 != 0, column, "is not whole hours", "Write a whole number.")
    has_hours = not np.isnan(list(hours.values())).all()
    links = sheet.names(LINK, "") if has_hours or sheet.has(LINK) else np.array([])
    return {LINK: links, **hours} if has_hours or (links != "").any() else {}


def _refuse_terms_by_other_names(sheet: Sheet, terms_by_word: dict[str, str]) -> None:
    """A column that is passed over must not be one that changes what a bid means."""
    if sheet.has("currency"):
        is_euro = pd.Series(sheet.text("currency", "EUR")).str.upper().isin(["EUR", "€"]).to_numpy()
        sheet.flag(~is_euro, "currency", "is not EUR", "Convert the prices to EUR.")
    for heading in sheet.header:
        for word, column in terms_by_word.items():
            if re.search(word, heading.lower()) and not sheet.has(column):
                message = f"this column would be ignored, though it seems to say what {column} does"
                remedy = f"Did you mean {column}? See docs/formats.md."
                raise sheet.refusal(message, remedy, heading)


def read_bids(sheet: Sheet) -> pd.DataFrame:
    optional = ("bsp", "min_quantity_mw", "block", "exclusive_group")
    sheet.require([column for column in BIDS.columns if column not in optional], "a table of bids")
    if absent := [column for column in optional if not sheet.has(column)]:
        sheet.context.note(sheet.name, f"has no {', '.join(absent)}; read as empty for every bid.")
    ids = sheet.names("bid_id")
    providers = sheet.names("bsp", "")
    reserves = reserve_column(sheet)
    _refuse_terms_by_other_names(sheet, _TERMS_BY_WORD | (_MFRR_TERMS_BY_WORD if reserves else {}))
    columns = {
        "bid_id": ids,
        "bsp": providers,
        "zone": sheet.zones("zone"),
        "direction": sheet.choice("direction", DIRECTIONS),
        **read_period(sheet, [providers, ids, *reserves.values()]),
        "quantity_mw": sheet.whole("quantity_mw"),
        "min_quantity_mw": sheet.whole("min_quantity_mw", 0),
        "price_eur_per_mw_h": sheet.numbers("price_eur_per_mw_h").round(9),
        "block": sheet.flags("block", False),
        "exclusive_group": sheet.names("exclusive_group", ""),
        **reserves,
        **_link_columns(sheet),
    }
    return sheet.table(columns, BIDS.types | LINK_TYPES)


def read_providers(sheet: Sheet) -> pd.DataFrame:
    sheet.require([*PROVIDERS.keys, "start", "end", "qualified_mw"], "a register of providers")
    series = {
        "provider": sheet.names("provider"),
        "zone": sheet.zones("zone"),
        "direction": sheet.choice("direction", DIRECTIONS),
        **reserve_column(sheet),
    }
    columns = {
        **series,
        **read_period(sheet, list(series.values()), is_standing=True),
        "qualified_mw": sheet.whole("qualified_mw"),
        "name": sheet.names("name", ""),
        "agent": sheet.names("agent", ""),
        "gets_results": sheet.flags("gets_results", False),
    }
    return sheet.table(columns, PROVIDERS.types)


def read_demand(sheet: Sheet) -> pd.DataFrame:
    sheet.require(DEMAND.columns, "a table of demand")
    series = {"zone": sheet.zones("zone"), "direction": sheet.choice("direction", DIRECTIONS)}
    series |= reserve_column(sheet)
    columns = {**series, **read_period(sheet, list(series.values())), "demand_mw": sheet.whole("demand_mw")}
    return sheet.table(columns, DEMAND.types)


def _by_crossing(sheet: Sheet, figure: str, **further_keys: NDArray[Any]) -> dict[str, object]:
    series = {"from_zone": sheet.zones("from_zone"), "to_zone": sheet.zones("to_zone"), **further_keys}
    return {**series, **read_period(sheet, list(series.values())), figure: sheet.numbers(figure)}


def read_values(sheet: Sheet) -> pd.DataFrame:
    sheet.require(VALUES.columns, "a table of values")
    # `mbca forecast` adds the value's parts in further columns.
    columns = _by_crossing(sheet, "value_eur_per_mwh", **reserve_column(sheet))
    return sheet.table(columns, VALUES.types, mention_rest=False)


def read_ntc(sheet: Sheet) -> pd.DataFrame:
    sheet.require(NTC.columns, "a table of NTCs")
    # `mbca grid ntc` adds the capacity's parts in further columns.
    table = sheet.table(_by_crossing(sheet, "capacity_mw"), NTC.types, mention_rest=not sheet.has("ttc_mw"))
    negative_rows = table["row"][table["capacity_mw"] < 0]
    if len(negative_rows):
        sheet.context.note(sheet.name, f"a negative capacity, first in row {negative_rows.iloc[0]}, counts as 0.")
    return table


def read_taken(sheet: Sheet) -> pd.DataFrame:
    sheet.require(TAKEN.columns, "a table of the first auction's reservations")
    columns = _by_crossing(sheet, "reserved_mw") | {"reserved_mw": sheet.whole("reserved_mw")}
    return sheet.table(columns, TAKEN.types, mention_rest=False)  # it may be a result's reservations.csv


def read_limits(sheet: Sheet) -> pd.DataFrame:
    one_bound = "max_mw" if sheet.has("max_mw") else "min_mw"
    sheet.require(["zones", "direction", "start", "end", one_bound], "a table of limits")

    def region(text: str) -> str:
        return "+".join(sorted({sheet.zone(name) for name in re.split(r"[+,;]", text)}))

    series = {"zones": sheet.parsed("zones", region, ""), "direction": sheet.choice("direction", DIRECTIONS)}
    series |= reserve_column(sheet)
    bounds = {bound: sheet.whole(bound, np.nan) for bound in ("min_mw", "max_mw")}
    return sheet.table({**series, **read_period(sheet, list(series.values())), **bounds}, LIMITS.types)


def read_border_limits(sheet: Sheet) -> pd.DataFrame:
    sheet.require(["from_zone", "to_zone", "start", "end"], "a table of border limits")
    series = {
        "from_zone": sheet.zones("from_zone"),
        "to_zone": sheet.zones("to_zone"),
        "direction": sheet.choice("direction", DIRECTIONS, ""),
        **reserve_column(sheet),
    }
    limits = {**_shares(sheet), "max_mw": sheet.whole("max_mw", np.nan)}
    return sheet.table(
        {**series, **read_period(sheet, list(series.values()), is_standing=True), **limits}, BORDER_LIMITS.types
    )


def _shares(sheet: Sheet) -> dict[str, Floats]:
    """From 0 to 1. They are in per cent where a cell or its heading says so, or where none can be anything else."""
    shares = {column: sheet.fractions(column) for column in ("share", "scarcity_share")}
    stated = np.concatenate([figures[figures > 0] for figures in shares.values()])
    has_per_cent_sign = any("%" in text for at in filter(sheet.has, shares) for text in sheet.distinct_texts(at))
    if len(stated) and not has_per_cent_sign and np.isin(stated, range(2, 101)).all():
        sheet.context.note(sheet.name, f"every share is above 1, so they are read as per cent: {stated[0]:g}%.")
        return {column: figures / 100 for column, figures in shares.items()}
    return shares


READERS: dict[str, Callable[[Sheet], pd.DataFrame]] = {
    "bids": read_bids,
    "demand": read_demand,
    "values": read_values,
    "ntc": read_ntc,
    "taken": read_taken,
    "limits": read_limits,
    "border_limits": read_border_limits,
}


def read_orders(sheet: Sheet) -> pd.DataFrame:
    sheet.require(ORDERS.columns, "a table of orders")
    zones = sheet.hubs("zone")
    sides = sheet.choice("side", _SIDES)
    quantities_mw = sheet.numbers("quantity_mw")
    prices = sheet.numbers("price_eur_per_mwh")
    sheet.flag(
        (quantities_mw < 0) | (quantities_mw > MAX_MW), "quantity_mw", "is out of range", f"Use 0 to {MAX_MW:,}."
    )
    sheet.flag(np.abs(prices) > MAX_ENERGY_PRICE, "price_eur_per_mwh", "is out of range", "Check the unit.")
    columns = {
        "zone": zones,
        "side": sides,
        **read_period(sheet, [zones, sides, prices]),
        "quantity_mw": quantities_mw,
        "price_eur_per_mwh": prices,
    }
    table = sheet.table(columns, ORDERS.types)
    check_periods(table)
    return table


def read_zone_table(sheet: Sheet) -> dict[str, str]:
    """The zone of each voltage level of a grid model."""
    sheet.require(["voltage_level", "zone"], "a table of zones")
    levels = sheet.text("voltage_level")
    sheet.flag(pd.Series(levels).duplicated(), "voltage_level", "is listed twice", "Remove one.")
    table = sheet.table({"level": levels, "zone": sheet.text("zone")}, {})
    return dict(zip(table["level"], table["zone"], strict=True))


def read_flow_errors(sheet: Sheet) -> pd.DataFrame:
    """By how much each observed flow was above its forecast."""
    sheet.require(["name", "forecast_mw", "observed_mw"], "a table of flows")
    if not len(sheet.rows):
        raise refuse("the table has no flows", "Check that it is the right file.", sheet.name)
    errors = sheet.numbers("observed_mw") - sheet.numbers("forecast_mw")
    return sheet.table({"name": sheet.text("name"), "error_mw": errors}, {}, mention_rest=False)


def read_scheduled_flows(sheet: Sheet) -> pd.DataFrame:
    """The day-ahead market's flows. One below zero runs the other way."""
    sheet.require(["from_zone", "to_zone", "start", "end", "flow_mw"], "a table of day-ahead flows")
    series = {"from_zone": sheet.hubs("from_zone"), "to_zone": sheet.hubs("to_zone")}
    columns = {**series, **read_period(sheet, list(series.values())), "flow_mw": sheet.numbers("flow_mw")}
    table = sheet.table(columns, NTC.types, mention_rest=False)
    if table.empty:
        raise refuse("the table has no flows", "Check that it is the right file.", sheet.name)
    check_periods(table)
    is_repeated = split(table).duplicated([*series, "start"])
    if is_repeated.any():
        row = int(split(table).loc[is_repeated, "row"].iloc[0])
        raise refuse("the period overlaps an earlier row's", "Give one scenario's flows.", sheet.name, row, "start")
    return table


def read_model_pairs(sheet: Sheet) -> list[tuple[str, str]]:
    """The paths of each forecast model, and of the one that was observed for the same time."""
    sheet.require(["forecast", "observed"], "a table of pairs of models")
    table = sheet.table({"forecast": sheet.text("forecast"), "observed": sheet.text("observed")}, {})
    if table.empty:
        raise refuse("the table has no pairs", "Add a row for each.", sheet.name)
    return list(zip(table["forecast"], table["observed"], strict=True))
