"""An auction's documents for ENTSO-E's Transparency Platform. They are public, so they name no bid or provider."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.transparency import (
    Edition,
    allocation_document,
    allocation_name,
    procurement_document,
    procurement_name,
)
from mbca.formats.cim.writing import document_id
from mbca.market.days import HOUR, day_end, day_start
from mbca.market.result import ACCEPTED, RESERVATIONS, ZONE_PRICES, euros
from mbca.market.tables import BIDS, PRICES, of_crossing
from mbca.market.topology import Crossing, arrow
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.economics import realised_costs_eur
from mbca.operations.delivery.addressing import path_for, topology_for_documents
from mbca.operations.records.forecasting import history_between
from mbca.settings import Settings
from mbca.settings.sections import Disclosure
from mbca.store import imports, runs
from mbca.store.database import Store
from mbca.store.deliveries import ENTSOE, Debt, DocumentKind, News, Statement
from mbca.store.runs import Run

_PURCHASE = ["direction", "price_eur_per_mw_h", "start", "accepted_mw"]
_TYPES = {DocumentKind.ALLOCATION: codes.ALLOCATION_TYPE, DocumentKind.PROCURED_CAPACITY: codes.PROCURED_CAPACITY_TYPE}


def debts(
    store: Store, statement: Statement, told: Sequence[Debt], created: int, *, is_news: bool = True
) -> list[Debt]:
    """A document for each crossing and zone. One that was sent, and that this statement lacks, is withdrawn.

    `told` is what ENTSO-E has been owed of the auction so far. Without `is_news`, its last editions are repeated.
    """
    run = runs.latest(store, statement.auction)
    holding = run if statement.news is News.RESULT else None
    parts = _parts_of(store, run) if run else set()
    actual = actual_values(store, holding) if holding else None
    found = []
    for kind, part in sorted(parts | {(debt.kind, debt.part) for debt in told if debt.part}):
        earlier = [debt for debt in told if (debt.kind, debt.part) == (kind, part)]
        last_edition = max((debt.subject["edition"] for debt in earlier), default=0)
        auction = statement.auction
        stem = (
            allocation_name(auction, _crossing(part))
            if kind is DocumentKind.ALLOCATION
            else procurement_name(auction, part)
        )
        edition = max(_editions_on_record(store, statement, kind), last_edition + 1 if is_news else last_edition)
        found.append(
            Debt(
                kind=kind,
                receiver=ENTSOE,
                auction=statement.auction,
                statement=statement,
                part=part,
                name=path_for(ENTSOE, f"{stem}-v{edition}.xml"),
                message_type=f"ENTSOE-{_TYPES[kind]}",
                mrid=document_id(stem),
                created=created,
                digest=actual.sha256() if actual and kind is DocumentKind.ALLOCATION else "",
                subject={
                    "edition": edition,
                    "decided": run.published_at if run else earlier[-1].subject["decided"],
                    "withdrawn": holding is None or (kind, part) not in parts,
                },
            )
        )
    return found


def _parts_of(store: Store, run: Run) -> set[tuple[DocumentKind, str]]:
    reservations = runs.result_table(store, run, RESERVATIONS)
    crossings = zip(reservations["from_zone"], reservations["to_zone"], strict=True)
    zones = runs.result_table(store, run, ZONE_PRICES)["zone"]
    return {(DocumentKind.ALLOCATION, arrow(each)) for each in crossings} | {
        (DocumentKind.PROCURED_CAPACITY, zone) for zone in zones
    }


def _crossing(part: str) -> Crossing:
    from_zone, to_zone = part.split(">")
    return from_zone, to_zone


def _editions_on_record(store: Store, statement: Statement, kind: DocumentKind) -> int:
    """Each publication and withdrawal counts as one, and for an allocation each change to the day's prices too."""
    revisions = runs.revisions(store, statement.auction)
    count = max((run.revision for run in revisions), default=0) + sum(1 for run in revisions if run.withdrawal)
    if kind is DocumentKind.ALLOCATION:
        day = statement.auction.day
        count += len(imports.times_of_changes(store, PRICES.name, day_start(day), day_end(day)))
    return count


def actual_values(store: Store, run: Run) -> ActualValues | None:
    history = history_between(store, run.settings, run.day, run.day)
    return ActualValues.if_known(history, run.day, run.settings.market.open_crossings)


class PlatformDocuments:
    """Writes the documents of one statement, which it loads once."""

    def __init__(self, settings: Settings, store: Store, statement: Statement) -> None:
        self._settings = settings
        self._store = store
        self._statement = statement

    @cached_property
    def _run(self) -> Run:
        """Only a result needs it. A withdrawn document has nothing but its heading."""
        return runs.of_revision(self._store, self._statement.auction, self._statement.revision or 0)

    @cached_property
    def _reservations(self) -> pd.DataFrame:
        return _reservations(self._store, self._run, actual_values(self._store, self._run))

    @cached_property
    def _accepted(self) -> pd.DataFrame:
        bids = runs.input_table(self._store, self._run, BIDS.name)[
            ["bid_id", "zone", "direction", "price_eur_per_mw_h"]
        ]
        return runs.result_table(self._store, self._run, ACCEPTED).merge(bids.drop_duplicates("bid_id"))

    def content(self, debt: Debt) -> bytes:
        is_withdrawn = debt.subject["withdrawn"]
        edition = Edition(
            auction=self._statement.auction,
            number=debt.subject["edition"],
            created=debt.created,
            decided=debt.subject["decided"],
            is_withdrawn=is_withdrawn,
            mtu_seconds=HOUR if is_withdrawn else 60 * self._run.summary.mtu_minutes,
            topology=topology_for_documents(self._settings, None if is_withdrawn else self._run),
        )
        if debt.kind is DocumentKind.PROCURED_CAPACITY:
            return procurement_document(edition, debt.part, [] if is_withdrawn else self._purchases(debt.part))
        crossing = _crossing(debt.part)
        rows = RESERVATIONS.table() if is_withdrawn else of_crossing(self._reservations, crossing)
        return allocation_document(edition, crossing, rows)

    def _purchases(self, zone: str) -> list[pd.DataFrame]:
        if self._settings.publication.disclosure(zone) is Disclosure.CURVE:
            prices = runs.result_table(self._store, self._run, ZONE_PRICES)
            return _totals(prices[prices["zone"] == zone])
        return _each_bid(self._accepted[self._accepted["zone"] == zone])


def _reservations(store: Store, run: Run, actual: ActualValues | None) -> pd.DataFrame:
    rows = runs.result_table(store, run, RESERVATIONS)
    forecast = runs.input_table(store, run, runs.FORECAST)
    in_mtus = forecast.assign(start=forecast["start"] - forecast["start"] % (run.summary.mtu_minutes * 60))
    initial = in_mtus.groupby(["from_zone", "to_zone", "start"])["initial_value_eur_per_mwh"].mean().map(euros)
    costs_eur = list(map(euros, realised_costs_eur(rows, actual))) if actual else np.nan
    return rows.assign(realised_cost_eur=costs_eur).merge(initial.reset_index())


def _each_bid(accepted: pd.DataFrame) -> list[pd.DataFrame]:
    """At its own price, and in an order that tells nothing of the ids."""
    purchases = [rows[_PURCHASE].sort_values("start") for _, rows in accepted.groupby("bid_id")]
    return sorted(purchases, key=lambda rows: rows.to_numpy().tolist())


def _totals(prices: pd.DataFrame) -> list[pd.DataFrame]:
    """All that the zone procured in each direction, at the zone's price."""
    bought = prices[prices["procured_mw"] > 0].rename(columns={"procured_mw": "accepted_mw"})
    return [rows[_PURCHASE] for _, rows in bought.groupby("direction")]
