"""A day's documents for ENTSO-E's Transparency Platform. They are public, so they name no bid or provider."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.formats.cim.outgoing.transparency import Edition, allocation_documents, procurement_document
from mbca.market.days import day_end, day_start
from mbca.market.result import ACCEPTED, RESERVATIONS, ZONE_PRICES, euros
from mbca.market.tables import BIDS, PRICES
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.economics import realised_costs_eur
from mbca.operations.day.state import state_of
from mbca.operations.delivery import outbox
from mbca.operations.delivery.documents import Documents, topology_for_documents
from mbca.operations.records.forecasting import history_between
from mbca.operations.records.published import find_run
from mbca.operations.workspace import Workspace
from mbca.settings.sections import Disclosure
from mbca.store import imports, runs
from mbca.store.database import Store
from mbca.store.runs import Run

FOLDER = "transparency"  # within the outbox
_PURCHASE = ["direction", "price_eur_per_mw_h", "start", "accepted_mw"]


def export_transparency(workspace: Workspace, day: date, folder: Path) -> Documents:
    """What holds now: the result, or its withdrawal."""
    with workspace.open() as store, store.snapshot():
        run = runs.latest(store, day) or find_run(store, day)
        return _documents(workspace, store, run, _actual_values(workspace, store, run)).write(folder)


def send_news(workspace: Workspace, store: Store, day: date) -> int:
    """Put the day's documents in the outbox, once providers have theirs and whenever there is news.

    Returns how many there are.
    """
    with store.snapshot():
        state = state_of(workspace, store, day)
        if state.latest is None or not outbox.is_delivered(store, state):
            return 0
        run = state.latest
        actual = _actual_values(workspace, store, run)
        key = f"transparency:{day}"
        news = _news(run, actual)
        # A restored database that has fallen behind must not speak for the day.
        if store.meta(key) == news or outbox.unknown_to(state, outbox.sent(workspace, store)):
            return 0
        files = _documents(workspace, store, run, actual).files
    outbox.put_beside_others(Path(workspace.settings.cim.outbox, FOLDER), files)
    with store.writing():
        store.set_meta(key, news)
    return len(files)


def _news(run: Run, actual: ActualValues | None) -> str:
    """All that the documents depend on."""
    if run.withdrawal:
        return f"revision {run.revision} withdrawn"
    return f"revision {run.revision} at the prices {actual.sha256() if actual else 'unknown'}"


def _actual_values(workspace: Workspace, store: Store, run: Run) -> ActualValues | None:
    history = history_between(store, run.settings, run.day, run.day)
    return ActualValues.if_known(history, run.day, run.settings.market.open_crossings)


def _documents(workspace: Workspace, store: Store, run: Run, actual: ActualValues | None) -> Documents:
    procurement = _edition(workspace, store, run)
    # New prices change the realised cost, and so make a new edition of the allocations.
    repriced = imports.times_of_changes(store, PRICES.name, day_start(run.day), day_end(run.day))
    allocation = replace(
        procurement, number=procurement.number + len(repriced), created=max([procurement.created, *repriced])
    )
    files = allocation_documents(allocation, _reservations(store, run, actual))
    prices = runs.result_table(store, run, ZONE_PRICES)
    bids = runs.input_table(store, run, BIDS.name)[["bid_id", "zone", "direction", "price_eur_per_mw_h"]]
    accepted = runs.result_table(store, run, ACCEPTED).merge(bids.drop_duplicates("bid_id"))
    for zone in prices["zone"].unique():
        if workspace.settings.publication.disclosure(zone, invented=store.is_invented) is Disclosure.CURVE:
            purchases = _totals(prices[prices["zone"] == zone])
        else:
            purchases = _each_bid(accepted[accepted["zone"] == zone])
        files |= procurement_document(procurement, zone, purchases)
    warnings = list(map(str, run.notices))
    if actual is None and not run.withdrawal:
        warnings.append(f"The day-ahead prices of {run.day} are not complete, so the realised cost (B97) is left out.")
    return Documents(files, warnings)


def _edition(workspace: Workspace, store: Store, run: Run) -> Edition:
    """Each publication and each withdrawal counts as one."""
    withdrawal_count = sum(1 for each in runs.revisions(store, run.day) if each.withdrawal)
    return Edition(
        day=run.day,
        number=run.revision + withdrawal_count,
        created=run.withdrawal.at if run.withdrawal else run.published_at,
        decided=run.published_at,
        is_withdrawn=run.withdrawal is not None,
        mtu_seconds=run.summary.mtu_minutes * 60,
        topology=topology_for_documents(workspace, run),
    )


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
