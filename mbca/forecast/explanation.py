"""Why each mark-up is what it is."""

from typing import Any

import numpy as np
import pandas as pd

from mbca.market.errors import records
from mbca.market.rules import MarkupRule

_UNEXPLAINED = "Fixed on other prices or settings than are stored now"
_THRESHOLDS = ["falls_at_eur_per_mwh", "rises_at_eur_per_mwh"]


def with_reasons(today: pd.DataFrame, yesterday: pd.DataFrame, rule: MarkupRule) -> pd.DataFrame:
    """A day's mark-ups beside the day before's, and the thresholds that the average error was held against."""
    before = yesterday[["from_zone", "to_zone"]].assign(
        day_before_eur_per_mwh=yesterday["markup_eur_per_mwh"], was_published=yesterday["published"]
    )
    table = today.merge(before, how="left")
    was_published = table.pop("was_published").eq(True)
    table = table.assign(
        change_eur_per_mwh=(table["markup_eur_per_mwh"] - table["day_before_eur_per_mwh"]).round(2),
        falls_at_eur_per_mwh=(table["day_before_eur_per_mwh"] - rule.threshold_eur_per_mwh).round(2),
        rises_at_eur_per_mwh=(table["day_before_eur_per_mwh"] + rule.threshold_eur_per_mwh).round(2),
    )
    table = table.assign(reason=[_reason(row, rule) for row in records(table)])
    # Such a mark-up was held against other thresholds, and did not follow from today's replay of the day before.
    is_unexplained = table["reason"] == _UNEXPLAINED
    table.loc[is_unexplained, _THRESHOLDS] = np.nan
    table.loc[is_unexplained & ~was_published, ["day_before_eur_per_mwh", "change_eur_per_mwh"]] = np.nan
    return table


def _reason(row: Any, rule: MarkupRule) -> str:
    average = row.average_error_eur_per_mwh
    if pd.isna(average):
        return "Starting value: there is no full window of errors"
    is_high = average >= row.rises_at_eur_per_mwh
    is_low = average <= row.falls_at_eur_per_mwh
    step_up = min(round(row.day_before_eur_per_mwh + rule.step_eur_per_mwh, 2), rule.max_eur_per_mwh)
    step_down = max(round(row.day_before_eur_per_mwh - rule.step_eur_per_mwh, 2), rule.min_eur_per_mwh)
    if row.change_eur_per_mwh > 0 and is_high and row.markup_eur_per_mwh == step_up:
        return f"Rose: the average error reached {row.rises_at_eur_per_mwh:g}"
    if row.change_eur_per_mwh < 0 and is_low and row.markup_eur_per_mwh == step_down:
        return f"Fell: the average error was at most {row.falls_at_eur_per_mwh:g}"
    if row.change_eur_per_mwh != 0:
        return _UNEXPLAINED
    if is_high and row.markup_eur_per_mwh >= rule.max_eur_per_mwh:
        return "Held at the maximum"
    if is_low and row.markup_eur_per_mwh <= rule.min_eur_per_mwh:
        return "Held at the minimum"
    if average in (row.rises_at_eur_per_mwh, row.falls_at_eur_per_mwh):
        return "Held: before rounding, the average error is just short of the threshold"
    if (is_high or is_low) and rule.step_eur_per_mwh == 0:
        return "Held: the policy has no step"
    if is_high or is_low:
        return _UNEXPLAINED
    return "Held: between the thresholds"
