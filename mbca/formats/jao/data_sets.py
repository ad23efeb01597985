"""JAO's other data sets, net positions, and a domain written in JAO's layout."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from lxml import etree

from mbca.formats.jao import replies as jao
from mbca.formats.own.folders import in_jao_layout, write_bytes
from mbca.formats.tabular.sheet import Sheet, key
from mbca.formats.tabular.to_text import csv_text, json_rows
from mbca.market.checks import check_periods, check_table
from mbca.market.errors import Problems, refuse
from mbca.market.intervals import implied_ends
from mbca.market.tables import DOMAIN, NET_POSITIONS, joined

SHADOW_PRICES = "shadow-prices"
# mbca's name for each, and JAO's.
DATA_SETS = {
    SHADOW_PRICES: "fbDomainShadowPrice",
    "net-position-limits": "maxNetPos",
    "max-exchanges": "maxExchanges",
    "max-border-flows": "maxBorderFlow",
    "reference-net-positions": "referenceNetPosition",
    "validation-reductions": "validationReductions",
    "backups": "fbDomainBackup",
    "grid-forecast": "cgmForeCast",
}
_BOOKKEEPING = ("id", "lastmodifiedon", "datetimeutc", "start", "end", "file", "row")


def priced_rows(domain: pd.DataFrame) -> pd.DataFrame:
    """What to keep of shadow prices: the rows that bind, the borders, and one row of each MTU."""
    return domain[
        (domain["shadowPrice"] > 0)
        | domain["cnecName"].str.lower().str.startswith("border_cnec")
        | ~domain["start"].duplicated()
    ]


def read_data_set(name: str, sheet: Sheet) -> pd.DataFrame:
    """Fields are kept under JAO's names, whatever they are: only those of the domain and the borders are known."""
    if name == SHADOW_PRICES:
        sheet.require(["shadowPrice"], "a file of shadow prices")
        check_table(DOMAIN, domain := jao.read_domain(sheet), sheet.context.topology)
        return priced_rows(domain)
    sheet.require(
        [jao.TIME, *["border_FROM_TO"] * (name.startswith("max-") and not jao.hub_columns(sheet, "border"))],
        f"JAO's {DATA_SETS[name]}",
    )
    if jao.hub_columns(sheet, "ptdf") and name != "validation-reductions":
        raise refuse(f"this is a domain, not {name}", "Use `mbca import capacity`.", sheet.name)
    fields = [heading for heading in sheet.header if heading and key(heading) not in _BOOKKEEPING]
    columns = {
        field: sheet.numbers(field, np.nan) if sheet.is_numeric(field) else sheet.text(field, "", longest=5000)
        for field in fields
    }
    check_periods(table := sheet.table({**jao.period(sheet), **columns}, {}, mention_rest=False), jao.TIME)
    return table.astype(dict.fromkeys(table.select_dtypes(exclude="number").columns, "str"))


def read_net_positions(sheet: Sheet) -> pd.DataFrame:
    """`start, zone, net_position_mw`, or JAO's `dateTimeUtc` with a `hub_` column for each zone."""
    if hubs := jao.hub_columns(sheet, "hub"):
        figures = {hub: sheet.numbers(heading, np.nan) for heading, hub in hubs.items()}
        rows = sheet.table(jao.period(sheet), NET_POSITIONS.types, mention_rest=False)
        table = joined(rows.assign(zone=hub, net_position_mw=mw) for hub, mw in figures.items()).dropna()
    else:
        sheet.require(["start", "zone", "net_position_mw"], "a table of net positions")
        zones = sheet.hubs("zone")
        period = (
            sheet.period([zones])
            if sheet.has("end")
            else {"start": (starts := sheet.starts("start", [zones])), "end": implied_ends(starts)}
        )
        table = sheet.table(
            {"zone": zones, **period, "net_position_mw": sheet.numbers("net_position_mw")},
            NET_POSITIONS.types,
            mention_rest=False,
        )
    problems = Problems()
    problems.flag(
        table,
        table.duplicated(["zone", "start"]),
        "zone",
        lambda row: f"{row.zone} has two rows for this time",
        "Remove one.",
    )
    problems.raise_if_any()
    return table


def check_domain_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json", ".xml"):
        raise refuse("a domain is written as CSV, JSON or XML", "End the name in .csv, .json or .xml.", str(path))


def write_domain(path: Path, domain: pd.DataFrame) -> None:
    check_domain_name(path)
    table = in_jao_layout(DOMAIN.canonical(domain))
    if path.suffix.lower() == ".csv":
        data = csv_text(table).encode()
    elif path.suffix.lower() == ".json":
        data = json.dumps({"totalRowsWithFilter": len(table), "rejected": False, "data": json_rows(table)}).encode()
    else:
        root = etree.Element(jao.XML_ROOT)
        for fields in json_rows(table):
            row = etree.SubElement(root, "row")
            for name, value in fields.items():
                etree.SubElement(row, name).text = (
                    None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
                )
        data = etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    write_bytes(path, data)
