"""A day's mark-ups, and each crossing's history."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from mbca.market.days import ONE_DAY
from mbca.market.tables import joined, of_crossing
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Card, Cards, Chart, Table, banners, card, crossing_name
from mbca.publication.efficiency import markup_paths
from mbca_web import parameters
from mbca_web.controls import Control, Option, crossing_control
from mbca_web.links import here
from mbca_web.page import Page, page
from mbca_web.selection import page_day, pin

_SPANS = [Option("90", "90 days"), Option("365", "1 year"), Option("1827", "5 years")]  # the values are days
_SHOWN_COLUMNS = [
    "from_zone",
    "to_zone",
    "markup_eur_per_mwh",
    "change_eur_per_mwh",
    "day_before_eur_per_mwh",
    "average_error_eur_per_mwh",
    "falls_at_eur_per_mwh",
    "rises_at_eur_per_mwh",
    "reason",
]
_VALUE_SERIES = {
    "Value": "value_eur_per_mwh",
    "Actual value": "actual_eur_per_mwh",
    "Initial value": "initial_value_eur_per_mwh",
}
_NOT_FIXED_YET = "These mark-ups are replayed from the stored prices. They are fixed when the day is published."


@page("/markups")
def markups() -> Page:
    view = parameters.view()
    day = page_day(auction=False)
    if not view.settings.market.crossings:
        return Page(f"Mark-ups for {day}", [Banner("This market has no border, and so no mark-up.", warning=False)])
    crossing = parameters.crossing()
    span = Control("span", "History", parameters.choice("span", [span.value for span in _SPANS], "90"), _SPANS)
    if span.value != _SPANS[0].value:
        parameters.wait_for_turn()
    run = view.run_if_any(day, parameters.revision())
    of_day = view.markups(day, day)
    # A correction that no revision has used yet is shown, and then the page is not a revision's.
    if run and (parameters.revision() or view.markups_of(run).equals(of_day)):
        of_day = view.markups_of(run)
        pin(run)
    today = view.with_reasons(day, of_day)
    values, notices = view.values(day, run)
    history = view.markups(day - timedelta(days=int(span.value) - 1), day)
    history = joined([history[history["day"] != str(day)], of_day])

    blocks: list[Block] = [*banners(notices)]
    if not today["published"].all():
        blocks.append(Banner(_NOT_FIXED_YET, warning=False))
    if crossing:
        title = f"Mark-up of {crossing_name(crossing)} for {day}"
        blocks += [
            _crossing_cards(of_crossing(today, crossing)),
            _history_chart(of_crossing(history, crossing)),
            _values_chart(view.with_actual(day, of_crossing(values, crossing))),
        ]
    else:
        title = f"Mark-ups for {day}"
        blocks += [_change_cards(today), _every_crossing(today), markup_paths(history)]
    reference_day = values["reference_day"].iloc[0]
    lead = f"The mark-up is added to the initial value. The reference day is {reference_day}. {view.method}"
    return Page(title, blocks, [crossing_control(), span], lead=lead)


def _change_cards(today: pd.DataFrame) -> Cards:
    change = today["change_eur_per_mwh"]
    markup = today["markup_eur_per_mwh"]
    hint = f"of {len(today)} directions, since the day before"
    cards = [
        Card("Rose", str((change > 0).sum()), hint=hint),
        Card("Fell", str((change < 0).sum()), hint=hint),
        card("markup_eur_per_mwh", markup.mean(), "Mean mark-up", f"from {markup.min():g} to {markup.max():g}"),
    ]
    return Cards(cards)


def _every_crossing(today: pd.DataFrame) -> Table:
    def history_link(row: Any) -> str:
        return here(border=parameters.crossing_text((row.from_zone, row.to_zone)))

    unchanged = today["change_eur_per_mwh"].fillna(0) == 0
    ordered = today.iloc[unchanged.argsort(kind="stable")]
    note = (
        "The average positive forecast error is held against two thresholds around the mark-up of the day before. "
        "Choose a direction for its history."
    )
    return Table("markups", "Every direction, changes first", ordered, note, ordered[_SHOWN_COLUMNS], history_link)


def _crossing_cards(today: pd.DataFrame) -> Cards:
    row = today.iloc[0]
    falls_at, rises_at = row["falls_at_eur_per_mwh"], row["rises_at_eur_per_mwh"]
    thresholds = f"falls at {falls_at:g} or less, rises at {rises_at:g} or more" if pd.notna(falls_at) else ""
    cards = [
        card("markup_eur_per_mwh", row["markup_eur_per_mwh"], hint=row["reason"]),
        card("day_before_eur_per_mwh", row["day_before_eur_per_mwh"]),
        card("average_error_eur_per_mwh", row["average_error_eur_per_mwh"], hint=thresholds),
    ]
    return Cards(cards)


def _history_chart(history: pd.DataFrame) -> Chart:
    series = {"Mark-up": history["markup_eur_per_mwh"], "Average error": history["average_error_eur_per_mwh"]}
    day_after = date.fromisoformat(history["day"].iloc[-1]) + ONE_DAY
    figure = charts.steps([*history["day"], str(day_after)], series, charts.DAY_AXIS, "EUR/MWh")
    return Chart(Table("history", "History", history), figure)


def _values_chart(values: pd.DataFrame) -> Chart:
    series = {name: values[column] for name, column in _VALUE_SERIES.items() if values[column].notna().any()}
    figure = charts.mtu_steps(values, series, "EUR/MWh")
    return Chart(Table("values", "Value of cross-zonal capacity on this day", values), figure)
