"""The market's rules for a table of bids on its own. Each row has the number of its `day`."""

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.days import day_numbers, iso
from mbca.market.errors import Problems, quoted
from mbca.market.intervals import with_previous
from mbca.market.links import DURATION, LINK, LINK_TYPES, REST
from mbca.market.row_checks import flag_disagreements, flag_out_of_range, flag_overlaps
from mbca.market.tables import (
    BIDS,
    PRODUCT,
    reserve_of,
)
from mbca.market.topology import Topology

MAX_BID_PRICE = 9_999
MAX_BID_MW = 999
MAX_MIN_QUANTITY_MW = 50
MAX_LINK_HOURS = 168
_ONE_BID = ["day", "bsp", "bid_id"]


def check_bids(problems: Problems, table: pd.DataFrame, _: Topology) -> None:
    _check_bid_figures(problems, table)
    _flag_blocks_in_groups(problems, table)
    _check_one_set_of_terms(problems, table)
    check_groups(problems, table)
    flag_overlaps(problems, table, BIDS.keys, within=["bsp"])
    _check_blocks(problems, table[table["block"]])
    if LINK in table:
        _check_links(problems, table)


def _check_bid_figures(problems: Problems, table: pd.DataFrame) -> None:
    flag_out_of_range(problems, table, "price_eur_per_mw_h", 0, MAX_BID_PRICE)
    flag_out_of_range(problems, table, "quantity_mw", 0, MAX_BID_MW)
    flag_out_of_range(problems, table, "min_quantity_mw", 0, MAX_MIN_QUANTITY_MW)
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
    remedy = "Only the quantity may vary within a bid; give another bid its own id."
    terms = ("zone", "direction", "price_eur_per_mw_h", "block", "exclusive_group")
    flag_disagreements(problems, table, _ONE_BID, terms, "bid", remedy)


def check_groups(problems: Problems, table: pd.DataFrame) -> None:
    grouped = table[table["exclusive_group"] != ""]
    remedy = "A group has one zone and one direction."
    flag_disagreements(problems, grouped, ["day", "bsp", "exclusive_group"], list(PRODUCT), "exclusive group", remedy)


def _check_links(problems: Problems, table: pd.DataFrame) -> None:
    flag_out_of_range(problems, table, DURATION, 1, MAX_LINK_HOURS)
    flag_out_of_range(problems, table, REST, 0, MAX_LINK_HOURS)
    # As text, since an empty figure must equal another.
    table = table.assign(**{field: table[field].map("{:g}".format).replace("nan", "") for field in (DURATION, REST)})
    for field in LINK_TYPES:
        is_stated = table[field] != ""
        message = "only an mFRR bid can have a link, a maximum duration or a resting time"
        is_afrr = reserve_of(table) == Reserve.AFRR.value
        problems.flag(table, is_stated & is_afrr, field, message, "Empty the cell, or write mfrr as its reserve.")
        message = "a block cannot have a link, a maximum duration or a resting time"
        problems.flag(table, is_stated & table["block"], field, message, "Empty the cell, or set block to false.")
        flag_disagreements(problems, table, _ONE_BID, [field], "bid", "Give the same in all of a bid's rows.")
    linked = table[table[LINK] != ""]
    one_link = ["day", "bsp", LINK]
    remedy = "The bids of a link have one zone, one maximum duration and one resting time."
    flag_disagreements(problems, linked, one_link, ("zone", DURATION, REST), "link", remedy)
    problems.flag(
        linked,
        linked.groupby(one_link)["bid_id"].transform("nunique") < 2,
        LINK,
        lambda row: f"the link {quoted(row.link)} has only the bid {quoted(row.bid_id)}",
        "A link joins at least two bids, which come in one file. Check its name, or send the link's other bids too.",
    )


def _check_blocks(problems: Problems, blocks: pd.DataFrame) -> None:
    remedy = "A block offers the same MW in all its MTUs."
    flag_disagreements(problems, blocks, _ONE_BID, ("quantity_mw", "min_quantity_mw"), "block", remedy)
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
