"""One MTU's CNECs, with the parts of their margins."""

import pandas as pd

from mbca.market.errors import quoted
from mbca.market.tables import RAM_PARTS
from mbca.publication.blocks import Banner, Table, counted
from mbca_web import parameters
from mbca_web.controls import Control, choose_mtu, list_control
from mbca_web.page import Page, page
from mbca_web.pages.domain.selection import domain_banners, page_domain

_PART_NAMES = {
    "fmax": "Fmax",
    "frm": "− FRM",
    "fall": "− F0",
    "fnrao": "+ FRA",
    "amr": "+ AMR",
    "aac": "− AAC",
    "iva": "− IVA",
    "ram": "= RAM",
}
_ALL = "All"
_SIGNIFICANT = "Valid and significant"
_RESERVED = "With reserved flow"


@page("/domain")
def cnecs() -> Page:
    domain = page_domain()
    blocks = domain_banners(domain)
    mtu = choose_mtu(domain.starts, domain.starts[0])
    rows = domain.cnecs(mtu.start)
    search = Control("name", "Name contains", parameters.given("name") or "", kind="search")
    tsos = sorted(set(rows.get("tso", ())) - {""})
    asked_tso = parameters.given("tso") or _ALL
    if asked_tso not in (_ALL, *tsos):
        blocks.append(Banner(f"{quoted(asked_tso)} has no row in this MTU. Choose another TSO, MTU or day."))
        tsos.append(asked_tso)
    tso = list_control("tso", "TSO", [_ALL, *tsos], _ALL)
    kind = list_control("rows", "Rows", [_ALL, _SIGNIFICANT, _RESERVED], _ALL)

    rows = _most_reserved_first(rows, _matches(rows, search.value, tso.value, kind.value))
    blocks += [*mtu.banners, _table(rows, mtu.clock, has_run=domain.has_run)]
    return Page(f"CNECs for {domain.day}", blocks, [mtu.control, search, tso, kind])


def _matches(rows: pd.DataFrame, name_part: str, tso: str, kind: str) -> "pd.Series[bool]":
    # A page shows two spaces as one, so a name that is copied from it has one.
    names = rows["cnecName"].str.split().str.join(" ")
    matches = names.str.contains(" ".join(name_part.split()), case=False, regex=False)
    if tso != _ALL:
        matches &= rows.get("tso", "") == tso
    if kind == _SIGNIFICANT:
        matches &= rows["significant"] & (rows["cneStatus"] == "OK")
    elif kind == _RESERVED:
        matches &= rows["aac"] > 0
    return matches


def _most_reserved_first(rows: pd.DataFrame, keep: "pd.Series[bool]") -> pd.DataFrame:
    """The rows to keep, with the share of their margin that is reserved."""
    margin_before_mw = (rows["aac"] + rows["ram"]).where(rows["ram"] > 0)
    reserved_share = (rows["aac"] / margin_before_mw).round(4)
    kept = rows.assign(reserved_share=reserved_share)[keep]
    return kept.sort_values(["reserved_share", "cnecName"], ascending=[False, True])


def _table(rows: pd.DataFrame, clock: str, *, has_run: bool) -> Table:
    parts = {field: _PART_NAMES[field] for field in (*RAM_PARTS, "ram") if field in rows}
    note = (
        "The remaining available margin (RAM) is the maximum flow, less the reliability margin and the flow at zero "
        "net positions, plus remedial actions and the adjustment for a minimum RAM, less the flow reserved "
        "for balancing (AAC) and the validation adjustment. "
    )
    columns = ["cnecName", *parts]
    if has_run:
        columns.append("reserved_share")
        note += "AAC is what the day's auctions reserve, and any part of the earlier AAC that the operator keeps. "
    note += "The downloads have the PTDFs."
    return Table(
        "cnecs",
        f"{counted(len(rows), 'CNEC')} at {clock}",
        rows,
        note,
        shown=rows[columns].rename(columns=parts),
        empty="No CNEC matches.",
        units=dict.fromkeys(parts.values(), "MW"),
    )
