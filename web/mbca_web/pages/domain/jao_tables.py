"""JAO's other data sets, as they are stored."""

import pandas as pd

from mbca.flowbased.analysis import Analysis
from mbca.formats.jao.data_sets import DATA_SETS, SHADOW_PRICES
from mbca.market.topology import Topology
from mbca.publication.blocks import Banner, Table
from mbca_web.controls import MtuChoice, choose_mtu, list_control
from mbca_web.page import Page, page
from mbca_web.pages.domain.selection import domain_banners, page_domain
from mbca_web.selection import of_mtu, starts_of


@page("/domain/tables")
def jao_tables() -> Page:
    domain = page_domain(may_be_empty=True)
    blocks = domain_banners(domain)
    data_set = list_control("set", "Table", list(DATA_SETS), SHADOW_PRICES)
    controls = [data_set]
    table = domain.data_set(data_set.value)
    if table is None:
        blocks.append(Banner("This table is not stored for this day.", warning=False))
    elif data_set.value == SHADOW_PRICES:
        dearest_start = int(table.nlargest(1, "shadowPrice")["start"].iloc[0])
        mtu = choose_mtu(starts_of(table), dearest_start)
        controls.append(mtu.control)
        blocks += [*mtu.banners, _binding_cnecs(table, mtu), _reservation_costs(table, domain.topology, mtu)]
    else:
        blocks.append(_as_stored(data_set.value, table))
    return Page(f"Other tables for {domain.day}", blocks, controls)


def _binding_cnecs(shadow_prices: pd.DataFrame, mtu: MtuChoice) -> Table:
    rows = of_mtu(shadow_prices, mtu.start)
    binding = rows[rows["shadowPrice"] > 0]
    shown = binding[["cnecName"]].assign(shadow_price_eur_per_mwh=binding["shadowPrice"], ram_mw=binding["ram"])
    return Table(SHADOW_PRICES, f"Binding CNECs at {mtu.clock}", binding, shown=shown, empty="None binds.")


def _reservation_costs(shadow_prices: pd.DataFrame, topology: Topology, mtu: MtuChoice) -> Table:
    costs = of_mtu(Analysis(shadow_prices, topology).value(), mtu.start)
    note = (
        "Only the flows that load a CNEC are reserved, never those that relieve one, "
        "so a reservation can cost more than its border's spread."
    )
    return Table("costs", "What a reservation costs", costs, note, shown=costs.drop(columns=["start", "end"]))


def _as_stored(name: str, table: pd.DataFrame) -> Table:
    fields = [str(column) for column in table.columns if column != "start"]
    units = {field: "MW" if field.startswith(("border_", "hub_")) else "" for field in fields}
    return Table(name, f"{DATA_SETS[name]}, with JAO's field names", table, units=units)
