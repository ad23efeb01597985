"""Why each mark-up is what it is."""

from typing import Any

import pandas as pd

from mbca.market.errors import records
from mbca.market.rules import MarkupRule


def with_reasons(today: pd.DataFrame, yesterday: pd.DataFrame, rule: MarkupRule) -> pd.DataFrame:
    """A day's mark-ups beside the day before's, and the thresholds that the average error was held against."""
    before = yesterday[["from_zone", "to_zone"]].assign(day_before_eur_per_mwh=yesterday["markup_eur_per_mwh"])
    table = today.merge(before, how="left")
    table = table.assign(
        change_eur_per_mwh=(table["markup_eur_per_mwh"] - table["day_before_eur_per_mwh"]).round(2),
        falls_at_eur_per_mwh=(table["day_before_eur_per_mwh"] - rule.threshold_eur_per_mwh).round(2),
        rises_at_eur_per_mwh=(table["day_before_eur_per_mwh"] + rule.threshold_eur_per_mwh).round(2),
    )
    return table.assign(reason=[_reason(row, rule) for row in records(table)])


def _reason(row: Any, rule: MarkupRule) -> str:
    average = row.average_error_eur_per_mwh
    if pd.isna(average):
        return "Starting value: there is no full window of errors"
    is_high = average >= row.rises_at_eur_per_mwh
    is_low = average <= row.falls_at_eur_per_mwh
    if row.change_eur_per_mwh > 0 and is_high:
        return f"Rose: the average error reached {row.rises_at_eur_per_mwh:g}"
    if row.change_eur_per_mwh < 0 and is_low:
        return f"Fell: the average error was at most {row.falls_at_eur_per_mwh:g}"
    if row.change_eur_per_mwh != 0:
        return "Published on other prices or settings than the day before now has"
    if is_high and row.markup_eur_per_mwh >= rule.max_eur_per_mwh:
        return "Held at the maximum"
    if is_low and row.markup_eur_per_mwh <= rule.min_eur_per_mwh:
        return "Held at the minimum"
    if average in (row.rises_at_eur_per_mwh, row.falls_at_eur_per_mwh):
        return "Held: before rounding, the average error is just short of the threshold"
    if is_high or is_low:
        return "Held: published under other settings than today's"
    return "Held: between the thresholds"
