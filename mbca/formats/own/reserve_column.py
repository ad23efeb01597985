"""Which reserve a table's rows are for."""

from typing import Any

from numpy.typing import NDArray

from mbca.formats.series.subject import own_name
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.market.auction_key import Reserve
from mbca.market.links import LINK
from mbca.market.tables import RESERVE

_FREE_TEXTS = {key(name) for name in ("bid_id", "bsp", "exclusive_group", LINK, "provider", "name", "agent")}


def named_reserve(sheet: Sheet) -> Reserve | None:
    """That of --reserve, or else the only one in the file's name or title."""
    about = f"{own_name(sheet.name)} {sheet.preamble}".lower()
    named = [reserve for reserve in Reserve if reserve.value in about]
    return sheet.context.hints.reserve or (named[0] if len(named) == 1 else None)


def reserve_column(sheet: Sheet) -> dict[str, NDArray[Any]]:
    """Empty if every row is aFRR's."""
    given = sheet.context.hints.reserve
    if not given and not sheet.has(RESERVE):
        _refuse_mfrr_said_elsewhere(sheet)
    reserves = sheet.choice(RESERVE, {reserve.value: reserve.value for reserve in Reserve}, str(given or Reserve.AFRR))
    if given:
        sheet.flag(reserves != given.value, RESERVE, f"is not {given}", "Correct the cell, or leave out --reserve.")
    return {RESERVE: reserves} if (reserves == Reserve.MFRR.value).any() else {}


def _refuse_mfrr_said_elsewhere(sheet: Sheet) -> None:
    danger = "says mFRR, but without a column called reserve every row would be taken for aFRR"
    if named_reserve(sheet) is Reserve.MFRR:
        raise sheet.refusal(f"its name or title {danger}", "Add such a column, or pass --reserve.", RESERVE)
    for position, heading in enumerate(sheet.header):
        if key(heading) in _FREE_TEXTS:
            continue
        if any(text.lower().startswith(Reserve.MFRR.value) for text in sheet.distinct_texts(position)):
            raise sheet.refusal(f"this column {danger}", "Call it reserve, or add such a column.", heading)
