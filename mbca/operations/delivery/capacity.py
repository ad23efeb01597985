"""What the reservations leave to the day-ahead market, for the capacity calculator.

It is owed only on capacity that the TSO supplied for the day. JAO's final domain holds the reservations already.
"""

import pandas as pd

from mbca.flowbased.capacities import after_reservations, has_untold_aac, ntcs_after
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.tabular.to_text import csv_text
from mbca.market.errors import MbcaError
from mbca.market.result import RESERVATIONS
from mbca.market.tables import DOMAIN, NTC, with_kept_aac
from mbca.operations.delivery.addressing import CAPACITY_CALCULATOR, path_for, unused
from mbca.operations.delivery.statements import run_of
from mbca.settings import Settings
from mbca.store import inputs, packing, runs
from mbca.store.database import Store
from mbca.store.deliveries import Debt, Kind, News, Statement


class UntoldAacError(MbcaError):
    """Handing on all of `aac` could sell capacity twice, and keeping it all could withhold some."""


def debts(store: Store, statement: Statement, created: int) -> list[Debt]:
    """One for the domain and one for the NTCs, as far as the day has them."""
    found = []
    for layout in (DOMAIN, NTC):
        stored = inputs.stored_layout(layout)
        supplied = stored.canonical(inputs.supplied_rows(store, layout, statement.auction.day)[stored.columns])
        if len(supplied):
            name = path_for(CAPACITY_CALCULATOR, f"day-ahead-{layout.name}-{statement.label}.csv")
            found.append(
                Debt(
                    kind=Kind.DAY_AHEAD_CAPACITY,
                    receiver=CAPACITY_CALCULATOR,
                    auction=statement.auction,
                    statement=statement,
                    part=layout.name,
                    name=unused(store, name),
                    message_type=f"MBCA-DAY-AHEAD-{layout.name.upper()}",
                    created=created,
                    digest=packing.put(store, supplied),
                )
            )
    return found


def content(settings: Settings, store: Store, statement: Statement, debt: Debt) -> bytes:
    supplied = packing.get(store, debt.digest)
    run = run_of(store, statement)
    reservations = RESERVATIONS.table()
    if run and statement.news is News.RESULT:
        reservations = runs.result_table(store, run, RESERVATIONS)
    if debt.part == NTC.name:
        left = ntcs_after(supplied, reservations)
        return csv_text(NTC.canonical(left.assign(capacity_mw=left["capacity_mw"].clip(lower=0)))).encode()
    then = run.settings if run else settings
    domain = _with_fate_of_aac(inputs.domain_of(store, supplied.assign(file="", row=0)), then, settings)
    return csv_text(in_jao_layout(DOMAIN.canonical(after_reservations(domain, reservations, then.market)))).encode()


def _with_fate_of_aac(domain: pd.DataFrame, of_run: Settings, today: Settings) -> pd.DataFrame:
    domain = with_kept_aac(with_kept_aac(domain, of_run.auction.kept_aac_share), today.auction.kept_aac_share)
    if has_untold_aac(domain):
        raise UntoldAacError(
            "the domain has an aac above 0, and nothing says how much of it stays allocated. "
            "Set auction.kept_aac_share and restart the scheduler, or supply the domain with a column keptAac."
        )
    return domain
