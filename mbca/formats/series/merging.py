"""The last steps of every reader of series: repeats are merged, and prices are checked against the market's ways."""

import numpy as np
import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.series.areas import chosen_zone, nothing_for_market
from mbca.market.checks import check_periods
from mbca.market.days import FIRST_DAY_OF_QUARTERS, HOUR, day_start, iso
from mbca.market.errors import Problems, refuse
from mbca.market.intervals import rejoin, split
from mbca.market.tables import PRICES, Layout
from mbca.market.topology import NORDIC_EICS

PRICE = "price_eur_per_mwh"


def finished_prices(table: pd.DataFrame, context: ReadContext, file: str, *, is_own: bool = False) -> pd.DataFrame:
    """Rows of the market's zones, rounded to the cent. Only a download may repeat a series."""
    known = table.dropna(subset=PRICE)
    if (zone := chosen_zone(context)) and len(known):
        if zone not in set(known["zone"]):
            reason = f"it is for {', '.join(sorted(set(known['zone'])))}, and --zone says {zone}"
            raise nothing_for_market(file, "prices", reason, "Leave out --zone.")
        known = known[known["zone"] == zone]
    in_cents = known.assign(**{PRICE: known[PRICE].round(2) + 0.0}).astype(PRICES.types)  # adding 0 turns -0.0 into 0.0
    if not is_own:
        if in_cents.empty:
            raise nothing_for_market(file, "prices", "none is published in it")
        in_cents = merged(in_cents, PRICES)
    _check_quarters_agree(in_cents, context, file, is_own=is_own)
    return in_cents


def _check_quarters_agree(table: pd.DataFrame, context: ReadContext, file: str, *, is_own: bool) -> None:
    """The intraday auctions had quarter-hours first, and their files look the same. A study may invent such prices."""
    is_early = (table["start"] < day_start(FIRST_DAY_OF_QUARTERS)) & (table["end"] - table["start"] < HOUR)
    early = table[is_early & table["zone"].isin(NORDIC_EICS)]
    differs = early[PRICE] != early.groupby(["zone", early["start"] // HOUR])[PRICE].transform("first")
    if not differs.any():
        return
    row = int(early.loc[differs, "row"].iloc[0])
    message = f"its quarter-hours differ before {FIRST_DAY_OF_QUARTERS}, when the day-ahead market still had hours"
    if is_own:
        context.suspect(file, f"{message}, first in row {row}, so these may be intraday prices", row)
    else:
        raise refuse(
            f"these seem to be intraday prices: {message}", "Download the day-ahead prices.", file, row, "price"
        )


def merged(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Each figure once. A series can come twice, even at two resolutions, as long as the two agree."""
    check_periods(table)
    lengths_s = (table["end"] - table["start"]).to_numpy()
    shortest_first = table.iloc[np.argsort(lengths_s, kind="stable")].reset_index(drop=True)
    quarters = split(shortest_first)
    _refuse_conflicts(quarters, layout)
    return rejoin(quarters[~quarters.duplicated([*layout.keys, "start"])]).reset_index(drop=True)


def _refuse_conflicts(quarters: pd.DataFrame, layout: Layout) -> None:
    (column,) = layout.contents
    first = quarters.groupby([*layout.keys, "start"], sort=False)[[column, "row"]].transform("first")
    problems = Problems()
    problems.flag(
        quarters.assign(figure=quarters[column], other=first[column].to_numpy(), other_row=first["row"].to_numpy()),
        quarters[column].to_numpy() != first[column].to_numpy(),
        column.partition("_")[0],
        lambda row: (
            f"{'>'.join(getattr(row, key) for key in layout.keys)} at {iso(row.start)} is {row.figure:g} here "
            f"and {row.other:g} in row {row.other_row}"
        ),
        "The series conflict; remove the wrong one.",
    )
    problems.raise_if_any()
