"""Open replies and downloads of JAO's Publication Tool, and read the capacity in them."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_instants
from mbca.formats.xml import flat_rows, xs_double
from mbca.market.days import Ints
from mbca.market.errors import quoted, refuse
from mbca.market.input_limits import MAX_VALUES, check_shape
from mbca.market.intervals import implied_ends
from mbca.market.tables import DOMAIN, KEPT_AAC, NTC, joined
from mbca.market.topology import arrow

TIME = "dateTimeUtc"
XML_ROOT = "flowBasedDomain"
# The fields of a domain that are kept if a file has them.
FURTHER_TEXTS = (
    "cnecType",
    "tso",
    "cneName",
    "cneEic",
    "biddingZoneFrom",
    "biddingZoneTo",
    "substationFrom",
    "substationTo",
    "cneType",
    "contName",
    "contEic",
    "contStatus",
    "imaxMethod",
    "justification",
    "scenario",
)
FURTHER_NUMBERS = (
    "minFlow",
    "maxFlow",
    "u",
    "flowFb",
    "imax",
    "fmax",
    "frm",
    "fref",
    "fall",
    "fnrao",
    "amr",
    "iva",
    "shadowPrice",
)


def reply_rows(name: str, reply: Any) -> list[dict[str, Any]]:
    """The rows of a reply, or of a bare list of rows."""
    if isinstance(reply, dict) and reply.get("rejected"):
        raise refuse(f"JAO rejected the request: {quoted(reply.get('messages'))}", "Download the period again.", name)
    rows = reply.get("data", reply.get("records")) if isinstance(reply, dict) else reply
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        keys = f"; its keys are {', '.join(map(quoted, list(reply)[:8]))}" if isinstance(reply, dict) and reply else ""
        raise refuse(f"the JSON holds no list of rows under `data`{keys}", "See docs/formats.md.", name, field="data")
    return rows


def stated_total(reply: Any) -> int | None:
    """How many rows the reply says that all of its pages have."""
    total = reply.get("totalRowsWithFilter") if isinstance(reply, dict) else None
    return total if isinstance(total, int) else None


def flattened(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows as a table. A field that holds an object becomes a column for each of its own."""
    if any(isinstance(value, dict) for value in rows[0].values()):
        return pd.json_normalize(rows, sep="_")
    return pd.DataFrame(rows)


def _field_paths(rows: list[dict[str, Any]]) -> set[str]:
    """The columns that `flattened` can make."""
    inner: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        for field, value in row.items():
            if isinstance(value, dict):
                inner.setdefault(field, []).append(value)
    nested = {f"{field}_{path}" for field, objects in inner.items() for path in _field_paths(objects)}
    return nested.union(*rows)


def reply_sheet(name: str, reply: Any, context: ReadContext) -> Sheet:
    rows = reply_rows(name, reply)
    if not rows:
        raise refuse("the reply has no rows", "The period may not be published yet.", name, field="data")
    total = stated_total(reply)
    if total is not None and total != len(rows):
        message = f"the reply holds {len(rows):,} of {total:,} rows"
        raise refuse(message, "It is one page of several; download them all.", name, field="totalRowsWithFilter")
    check_shape(name, len(rows), len(_field_paths(rows)), MAX_VALUES)
    return Sheet.of_frame(name, flattened(rows), context)


def xml_sheet(source: Source, context: ReadContext) -> Sheet:
    """The rows of a domain that was written as XML."""
    sheet = reply_sheet(source.name, flat_rows(source), context)
    for heading in filter(sheet.has, ("ram", "aac", KEPT_AAC, *FURTHER_NUMBERS, *hub_columns(sheet, "ptdf"))):
        sheet.parsed(heading, xs_double, 0.0, 0.0)
    return sheet


def hub_columns(sheet: Sheet, prefix: str) -> dict[str, str]:
    """The headings that start with `prefix_`, each with its hub in the spelling of the settings."""
    topology = sheet.context.topology
    known = {name.upper(): name for name in (*topology.zones, *topology.links.values())}
    hubs = {}
    for heading in sheet.header:
        first, *parts = heading.replace(" ", "_").replace("-", "_").upper().split("_")
        if key(first) == prefix and parts and all(part.isascii() and part.isalnum() for part in parts if part):
            hubs[heading] = "_".join(known.get(part, part) for part in parts if part)
    return hubs


def _time_column(sheet: Sheet) -> str:
    """jao-py renames it, and gives it local times with their offsets."""
    return "mtu" if sheet.has("mtu") and not sheet.has(TIME) else TIME


def period(sheet: Sheet) -> dict[str, Ints]:
    """The columns `start` and `end`. JAO states no end, so it usually follows from the starts."""
    starts = read_instants(sheet, _time_column(sheet))
    if sheet.has("end"):
        return {"start": starts, "end": read_instants(sheet, "end")}
    sheet.problems.raise_if_any()
    return {"start": starts, "end": implied_ends(starts)}


def read_domain(sheet: Sheet) -> pd.DataFrame:
    hubs = hub_columns(sheet, "ptdf")
    required = [_time_column(sheet), "cnecName", "ram"]
    if not hubs:
        required.append("ptdf_ZONE")  # no column has this name; the refusal shows it as the pattern
    sheet.require(required, "a flow-based domain")

    columns: dict[str, Any] = {
        **period(sheet),
        "cnecName": sheet.text("cnecName", "(unnamed)"),
        "mrId": sheet.text("mrId", ""),
        "cneStatus": sheet.choice("cneStatus", {"ok": "OK", "out": "OUT"}, "OK"),
        "significant": sheet.flags("significant", True),
        "ram": sheet.numbers("ram", np.nan),
        "aac": sheet.numbers("aac", 0.0),
    }
    for field in filter(sheet.has, FURTHER_TEXTS):
        columns[field] = sheet.text(field, "")
    for field in filter(sheet.has, FURTHER_NUMBERS):
        columns[field] = sheet.numbers(field, np.nan)
    if sheet.has(KEPT_AAC):
        kept_mw = columns[KEPT_AAC] = sheet.numbers(KEPT_AAC, np.nan)
        is_outside = (kept_mw < 0) | (kept_mw > np.maximum(0, columns["aac"]) + 1e-3)
        sheet.flag(is_outside, KEPT_AAC, "is not from 0 to the row's aac", "Give the part of aac that stays allocated.")
    if sheet.has("nonRedundant"):
        columns["nonRedundant"] = sheet.flags("nonRedundant", True)
    for heading, hub in hubs.items():
        columns[f"ptdf_{hub}"] = sheet.numbers(heading, np.nan)
    return sheet.table(columns, DOMAIN.types | dict.fromkeys(FURTHER_TEXTS, "str"), mention_rest=False)


def read_border_flows(sheet: Sheet) -> pd.DataFrame:
    """A maxBorderFlow reply, as NTCs. Its borders to zones outside the market are left out."""
    sheet.require([_time_column(sheet)], "JAO's maximum border flows")
    topology = sheet.context.topology
    heading_by_name = {name: heading for heading, name in hub_columns(sheet, "border").items()}
    headings = {
        crossing: heading_by_name["_".join(crossing)]
        for crossing in topology.crossings
        if "_".join(crossing) in heading_by_name
    }
    if not headings:
        raise refuse("none of its borders is in the market", "Check market.borders in the settings.", sheet.name)
    if absent := sorted(set(topology.open_crossings) - set(headings)):
        sheet.context.note(sheet.name, f"has no capacity for {', '.join(map(arrow, absent))}.")

    flows_mw = {crossing: sheet.numbers(heading, np.nan) for crossing, heading in headings.items()}
    rows = sheet.table(period(sheet), NTC.types, mention_rest=False)
    table = joined(
        rows.assign(from_zone=from_zone, to_zone=to_zone, capacity_mw=mw)
        for (from_zone, to_zone), mw in flows_mw.items()
    )
    return table.dropna(subset="capacity_mw")[[*NTC.columns, "file", "row"]]
