"""What the reservations leave to the day-ahead market, for the capacity calculator.

It is owed only on capacity that the TSO supplied for the day. JAO's final domain holds the reservations already.
"""

from datetime import date

import pandas as pd

from mbca.flowbased.capacities import after_reservations, has_untold_aac, ntcs_after
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.tabular.to_text import csv_text
from mbca.market.auction_key import AuctionKey, auctions_of
from mbca.market.errors import MbcaError
from mbca.market.result import RESERVATIONS
from mbca.market.tables import DOMAIN, NTC, with_kept_aac
from mbca.operations.delivery.addressing import CAPACITY_CALCULATOR, path_for, unused
from mbca.operations.delivery.statements import current_statement, run_of
from mbca.operations.records.published import reservations_of
from mbca.settings import Settings
from mbca.store import inputs, packing
from mbca.store.database import Store
from mbca.store.deliveries import Debt, DocumentKind, News, Statement

_MFRR_NEWS = "mfrr_news"
_MFRR_REVISION = "mfrr_revision"


class UntoldAacError(MbcaError):
    """Handing on all of `aac` could sell capacity twice, and keeping it all could withhold some."""


def debts(store: Store, day: date, created: int) -> list[Debt]:
    """One for the domain and one for the NTCs, as far as the day has them.

    They follow both reserves. The ledger has them under aFRR, with what holds for mFRR as their subject.
    """
    afrr, mfrr = (current_statement(store, auction) for auction in auctions_of(day))
    labels = [statement.label.removeprefix(f"{day}-") for statement in (afrr, mfrr) if statement]
    subject = {} if mfrr is None else {_MFRR_NEWS: mfrr.news.value, _MFRR_REVISION: mfrr.revision}
    found = []
    for layout in (DOMAIN, NTC):
        stored = inputs.stored_layout(layout)
        supplied = stored.canonical(inputs.supplied_rows(store, layout, day)[stored.columns])
        if len(supplied):
            name = path_for(CAPACITY_CALCULATOR, f"day-ahead-{layout.name}-{day}-{'-'.join(labels)}.csv")
            found.append(
                Debt(
                    kind=DocumentKind.DAY_AHEAD_CAPACITY,
                    receiver=CAPACITY_CALCULATOR,
                    auction=AuctionKey(day),
                    statement=afrr,
                    part=layout.name,
                    name=unused(store, name),
                    message_type=f"MBCA-DAY-AHEAD-{layout.name.upper()}",
                    created=created,
                    digest=packing.put(store, supplied),
                    subject=subject,
                )
            )
    return found


def _statements(auction: AuctionKey, debt: Debt) -> list[Statement]:
    found = [debt.statement] if debt.statement else []
    if debt.subject:
        found.append(Statement(auction.other, News(debt.subject[_MFRR_NEWS]), debt.subject[_MFRR_REVISION]))
    return found


def content(settings: Settings, store: Store, auction: AuctionKey, debt: Debt) -> bytes:
    supplied = packing.get(store, debt.digest)
    stated = [(statement, run) for statement in _statements(auction, debt) if (run := run_of(store, statement))]
    holding = {run.reserve: run for statement, run in stated if statement.news is News.RESULT}
    reservations = reservations_of(store, holding) if holding else RESERVATIONS.table()
    if debt.part == NTC.name:
        left = ntcs_after(supplied, reservations)
        return csv_text(NTC.canonical(left.assign(capacity_mw=left["capacity_mw"].clip(lower=0)))).encode()
    then = next((run.settings for _, run in stated), settings)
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
