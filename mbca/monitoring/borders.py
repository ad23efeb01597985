"""The directions that a study is narrowed to."""

from collections.abc import Sequence

import pandas as pd

from mbca.market.errors import quoted, refuse
from mbca.market.topology import Crossing, Topology, arrow

WHOLE_BORDER = 2  # directions


def chosen_crossings(border: str | None, market: Topology) -> list[Crossing]:
    """Both directions for `SE2-SE3`, and one for `SE2>SE3`. No border gives none, which narrows nothing."""
    if border is None:
        return []
    by_text = {}
    for crossing in market.crossings:
        by_text[arrow(crossing).upper()] = [crossing]
        by_text["-".join(crossing).upper()] = sorted([crossing, (crossing[1], crossing[0])])
    text = "".join(border.split()).replace("→", ">").upper()  # as it is copied from a table
    if text in by_text:
        return by_text[text]
    if not market.borders:
        raise refuse(f"{quoted(border)} is no border, as this market has none", "Leave the border out.")
    remedy = (
        f"Use one of {', '.join(sorted(market.borders))} for both directions. "
        f'For one, write it as "{market.borders[0].replace("-", ">")}", with the quotes in a shell.'
    )
    raise refuse(f"{quoted(border)} is no border of this market", remedy)


def of_crossings(table: pd.DataFrame, crossings: Sequence[Crossing]) -> pd.DataFrame:
    is_chosen = pd.MultiIndex.from_frame(table[["from_zone", "to_zone"]]).isin(crossings)
    return table[is_chosen].reset_index(drop=True)


def in_words(crossings: Sequence[Crossing]) -> str:
    """For one direction, one border or a whole market."""
    if len(crossings) == 1:
        return " → ".join(crossings[0])
    if len(crossings) == WHOLE_BORDER:
        return f"both directions of {'-'.join(crossings[0])}"
    return f"all {len(crossings)} directions"
