"""Read JAO's data sets other than the capacity, and net positions."""

import numpy as np
import pandas as pd

from mbca.formats.jao import replies as jao
from mbca.formats.series.subject import own_name
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_instants, read_period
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
    binds = domain["shadowPrice"] > 0
    is_border = domain["cnecName"].str.lower().str.startswith("border_cnec")
    is_first_of_mtu = ~domain["start"].duplicated()
    return domain[binds | is_border | is_first_of_mtu]


def read_data_set(name: str, sheet: Sheet) -> pd.DataFrame:
    """Read one of `DATA_SETS`.

    Fields are kept under JAO's names, whatever they are: only those of the domain and the borders are known.
    """
    if name == SHADOW_PRICES:
        return _read_shadow_prices(sheet)
    _check_is_data_set(name, sheet)

    fields = [heading for heading in sheet.header if heading and key(heading) not in _BOOKKEEPING]
    columns = {
        field: sheet.numbers(field, np.nan) if sheet.is_numeric(field) else sheet.text(field, "", longest=5000)
        for field in fields
    }
    table = sheet.table({**jao.period(sheet), **columns}, {}, mention_rest=False)
    check_periods(table, jao.TIME)
    text_columns = table.select_dtypes(exclude="number").columns
    return table.astype(dict.fromkeys(text_columns, "str"))


def _read_shadow_prices(sheet: Sheet) -> pd.DataFrame:
    sheet.require(["shadowPrice"], "a file of shadow prices")
    domain = jao.read_domain(sheet)
    check_table(DOMAIN, domain, sheet.context.topology)
    return priced_rows(domain)


def _check_is_data_set(name: str, sheet: Sheet) -> None:
    # Several have the same fields, so only a file's name can tell them apart.
    named = [each for each in (*DATA_SETS.values(), "scheduledExchanges") if key(each) in key(own_name(sheet.name))]
    if named and DATA_SETS[name] not in named:
        raise sheet.refusal(f"its name says {named[0]}, and not {DATA_SETS[name]}", "Check that it is the right file.")
    required = [jao.TIME]
    if name.startswith("max-") and not jao.hub_columns(sheet, "border"):
        required.append("border_FROM_TO")  # no column has this name; the refusal shows it as the pattern
    sheet.require(required, f"JAO's {DATA_SETS[name]}")
    if jao.hub_columns(sheet, "ptdf") and name != "validation-reductions":
        raise refuse(f"this is a domain, not {name}", "Use `mbca import capacity`.", sheet.name)


def read_net_positions(sheet: Sheet) -> pd.DataFrame:
    """Read `start, zone, net_position_mw`, or JAO's `dateTimeUtc` with a `hub_` column for each zone."""
    hubs = jao.hub_columns(sheet, "hub")
    table = _net_positions_in_columns(sheet, hubs) if hubs else _net_positions_in_rows(sheet)
    problems = Problems()
    repeated = table.duplicated(["zone", "start"])
    problems.flag(table, repeated, "zone", lambda row: f"{row.zone} has two rows for this time", "Remove one.")
    problems.raise_if_any()
    return table


def _net_positions_in_columns(sheet: Sheet, hubs: dict[str, str]) -> pd.DataFrame:
    mw_by_hub = {hub: sheet.numbers(heading, np.nan) for heading, hub in hubs.items()}
    rows = sheet.table(jao.period(sheet), NET_POSITIONS.types, mention_rest=False)
    return joined(rows.assign(zone=hub, net_position_mw=mw) for hub, mw in mw_by_hub.items()).dropna()


def _net_positions_in_rows(sheet: Sheet) -> pd.DataFrame:
    sheet.require(["start", "zone", "net_position_mw"], "a table of net positions")
    zones = sheet.hubs("zone")
    if sheet.has("end"):
        period = read_period(sheet, [zones])
    else:
        starts = read_instants(sheet, "start", [zones])
        period = {"start": starts, "end": implied_ends(starts)}
    columns = {"zone": zones, **period, "net_position_mw": sheet.numbers("net_position_mw")}
    return sheet.table(columns, NET_POSITIONS.types, mention_rest=False)
