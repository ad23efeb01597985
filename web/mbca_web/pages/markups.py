"""A day's mark-ups, and each crossing's history."""

from datetime import date, timedelta
from typing import Any

import pandas as pd

from mbca.market.days import ONE_DAY, listed
from mbca.market.tables import of_crossing
from mbca.market.topology import Crossing
from mbca.publication import charts
from mbca.publication.blocks import Banner, Card, Cards, Chart, Prose, Table, banners, card, crossing_name
from mbca.publication.public import Run
from mbca.publication.public_forecast import DayMarkups
from mbca_web import parameters
from mbca_web.controls import Control, Option, crossing_control
from mbca_web.links import here, shown_revisions
from mbca_web.page import Page, page
from mbca_web.path_tiles import path_tiles
from mbca_web.selection import Newer, ending_banners, newer_figures, page_day, pin, run_banners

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
_CORRECTED_SINCE = (
    "The mark-ups of {days} were corrected after this day's had been fixed. "
    "This page has them as they were before, since this day's followed from those."
)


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
    forecast = view.forecast
    shown, run = _choose_markups(day)
    first = day - timedelta(days=int(span.value) - 1)
    today = forecast.with_reasons(shown, run)
    history = forecast.path_to(shown, first)
    if run:
        values = forecast.values_used_by(run)
        blocks = run_banners(run)
    else:
        values, notices = forecast.values_from(shown)
        blocks = [*ending_banners(day, None), *banners([*notices, *forecast.correction_notices(day)])]
    if run is None and not today["published"].all():
        blocks.append(Banner(_NOT_FIXED_YET, warning=False))
    if corrected := forecast.corrected_since(shown, first):
        blocks.append(Banner(_CORRECTED_SINCE.format(days=listed(corrected)), warning=False))

    if crossing:
        title = f"Mark-up of {crossing_name(crossing)} for {day}"
        values = of_crossing(values, crossing)
        blocks += [
            _crossing_cards(of_crossing(today, crossing)),
            _history_chart(of_crossing(history, crossing)),
            _values_chart(forecast.with_actual(day, values)),
            _from_markup_to_value(values, forecast.description(day, run)),
        ]
    else:
        title = f"Mark-ups for {day}"
        blocks += [
            path_tiles(history, _history_link),
            _change_cards(today),
            _from_markup_to_value(values, forecast.description(day, run)),
            _every_crossing(today),
        ]
    return Page(title, blocks, [crossing_control(), span], main_table="" if crossing else "markups")


def _choose_markups(day: date) -> tuple[DayMarkups, Run | None]:
    """Those that the address names; else those that stand, with the result that holds if it has used them."""
    view = parameters.view()
    forecast = view.forecast
    latest = forecast.latest_revision(day)
    asked = parameters.whole("markups")
    run = view.run_if_any(day, parameters.revision())
    if run and not parameters.revision() and (asked or forecast.used_by(run).revision != latest):
        run = None
    pin(run)
    shown = forecast.used_by(run) if run else forecast.of_day(day, asked)
    if run is None and shown.revision:
        shown_revisions()["markups"] = str(shown.revision)
    if shown.revision and shown.revision != latest:
        address = here(revision=None, markups=latest)
        newer_figures().append(Newer("These mark-ups have been corrected.", "Show the corrected ones.", address))
    return shown, run


def _history_link(crossing: Crossing) -> str:
    return here(border=parameters.crossing_text(crossing))


def _from_markup_to_value(values: pd.DataFrame, method: str) -> Prose:
    reference_day = values["reference_day"].iloc[0]
    paragraphs = [
        "The auction counts cross-zonal capacity at its value: the initial value plus the mark-up. "
        f"{method} The reference day is {reference_day}."
    ]
    without_markup = values[values["initial_value_eur_per_mwh"] == 0]
    if len(without_markup):
        paragraphs.append(
            f"{len(without_markup):,} of the day's {len(values):,} quarter-hour values are "
            f"{without_markup['value_eur_per_mwh'].iloc[0]:.2f} EUR/MWh. Their initial value is 0, as the day-ahead "
            "price is not forecast to be higher in the zone that the direction leads to. The rule then adds no "
            "mark-up, and sets this fixed value. That is common: a price difference favours only one of a border's "
            "two directions, and neighbours often have one price."
        )
    return Prose(paragraphs, "From mark-up to value")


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
        return _history_link((row.from_zone, row.to_zone))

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
