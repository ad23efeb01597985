"""Publish a day's mark-ups again, from the prices stored now."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.operations.day import refusals
from mbca.operations.day.actions import acting
from mbca.operations.day.door import Intent
from mbca.operations.day.refusals import RefusedError
from mbca.operations.records.forecasting import stored_forecaster
from mbca.operations.records.input_state import alert_unrevised
from mbca.operations.workspace import Workspace
from mbca.store import markups, runs
from mbca.store.day_log import Action

_KEYS = ["from_zone", "to_zone"]


@dataclass(frozen=True, eq=False)
class MarkupsRevised:
    revision: int
    markup_count: int
    changes: pd.DataFrame
    last_published_day: date  # the mark-ups of the days up to it still follow from the old ones
    unrevised: list[AuctionKey]


def correct_markups(workspace: Workspace, intent: Intent) -> MarkupsRevised | None:
    """None if the stored prices give the mark-ups that are published.

    Both reserves use them, and aFRR's log has the correction.
    """
    settings = workspace.settings
    day = intent.auction.day
    with acting(workspace, Action.CORRECT_MARKUPS, intent) as passage:
        store = passage.store
        before = markups.published(store, day, first=day)
        if before.empty:
            raise RefusedError(refusals.NoMarkups(intent.auction))
        earlier_days = markups.published(store, day).query("day != @day.isoformat()")
        after = replace(stored_forecaster(store, settings, day), published=earlier_days).markups(day, day)
        both = after.merge(before, "left", _KEYS, suffixes=("", "_before"))
        moved = both[both["markup_eur_per_mwh"] != both["markup_eur_per_mwh_before"]]
        if both["average_error_eur_per_mwh"].equals(both["average_error_eur_per_mwh_before"]) and moved.empty:
            return None
        revision = markups.correct(store, day, after, settings.forecast.policy, workspace.now())
        passage.record(
            f"revision {revision}: {len(moved)} of {len(after)} mark-ups change", data={"revision": revision}
        )
        changes = moved[_KEYS].assign(
            before_eur_per_mwh=moved["markup_eur_per_mwh_before"], now_eur_per_mwh=moved["markup_eur_per_mwh"]
        )
        last_published_day = markups.published_days(store)[-1]
        unrevised = alert_unrevised(workspace, store, runs.current_runs(store, day, day))
        return MarkupsRevised(revision, len(after), changes, last_published_day, unrevised)
