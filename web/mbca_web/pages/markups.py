"""A day's mark-ups, and each direction's history."""

from datetime import date, timedelta

import pandas as pd

from mbca.market.topology import Crossing
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Card, Cards, Chart, Table, card, clock_labels
from mbca.publication.efficiency import markup_paths
from mbca_web import parameters
from mbca_web.page import Control, Page, border_control, link, page, page_day

_SPANS = {"90": "90 days", "365": "1 year", "1827": "5 years"}
_SHOWN = ("markup", "change", "day_before", "average_error", "falls_at", "rises_at")


@page("/markups")
def markups() -> Page:
    view, day, border = parameters.view(), page_day(auction=False), parameters.border()
    span = Control("span", "History", parameters.choice("span", list(_SPANS), "90"), list(_SPANS.items()))
    today, (values, warnings) = view.markups_explained(day), view.values(day)
    history = view.markups(day - timedelta(days=int(span.value) - 1), day)
    blocks: list[Block] = [Banner(str(notice)) for notice in warnings]
    if not today["published"].all():
        blocks.append(
            Banner(
                "These mark-ups are replayed from the stored prices. They are fixed when the day is published.", False
            )
        )
    if border:
        blocks += _one_direction(day, *(_only(table, border) for table in (today, history, values)))
    else:
        blocks += [*_all_directions(day, today, span.value), markup_paths(history)]
    title = f"Mark-up of {' → '.join(border)} for {day}" if border else f"Mark-ups for {day}"
    reference = values["reference_day"].iloc[0]
    lead = f"The mark-up is added to the positive price spreads of the reference day, {reference}. {view.method}"
    return Page(title, blocks, day, [border_control("All directions"), span], lead=lead)


def _only(table: pd.DataFrame, border: Crossing) -> pd.DataFrame:
    return table[(table["from_zone"] == border[0]) & (table["to_zone"] == border[1])]


def _all_directions(day: date, today: pd.DataFrame, span: str) -> list[Block]:
    change = today["change_eur_per_mwh"].fillna(0)
    cards = [
        Card("Rose", str((change > 0).sum()), hint=f"of {len(today)} directions, since the day before"),
        Card("Fell", str((change < 0).sum()), hint=f"of {len(today)} directions, since the day before"),
        card(
            "markup_eur_per_mwh",
            today["markup_eur_per_mwh"].mean(),
            "Mean mark-up",
            f"from {today['markup_eur_per_mwh'].min():g} to {today['markup_eur_per_mwh'].max():g}",
        ),
    ]
    ordered = today.iloc[(change == 0).argsort(kind="stable")]
    table = Table(
        "markups",
        "Every direction, changes first",
        ordered,
        "The average positive forecast error is held against two thresholds around the mark-up of the day before. "
        "Choose a direction for its history.",
        ordered[["from_zone", "to_zone", *(f"{name}_eur_per_mwh" for name in _SHOWN), "reason"]],
        lambda row: link("markups", day=day, border=parameters.border_text((row.from_zone, row.to_zone)), span=span),
    )
    return [Cards(cards), table]


def _one_direction(day: date, today: pd.DataFrame, history: pd.DataFrame, values: pd.DataFrame) -> list[Block]:
    row, values = today.iloc[0], parameters.view().with_actual(day, values)
    thresholds = f"falls at {row['falls_at_eur_per_mwh']:g} or less, rises at {row['rises_at_eur_per_mwh']:g} or more"
    cards = [
        card("markup_eur_per_mwh", row["markup_eur_per_mwh"], hint=row["reason"]),
        card("day_before_eur_per_mwh", row["day_before_eur_per_mwh"]),
        card(
            "average_error_eur_per_mwh",
            row["average_error_eur_per_mwh"],
            hint=thresholds if pd.notna(row["falls_at_eur_per_mwh"]) else "",
        ),
    ]
    path = {"Mark-up": history["markup_eur_per_mwh"], "Average error": history["average_error_eur_per_mwh"]}
    parts = {
        "Value": "value_eur_per_mwh",
        "Actual value": "actual_eur_per_mwh",
        "Initial value": "initial_value_eur_per_mwh",
    }
    series = {name: values[column] for name, column in parts.items() if values[column].notna().any()}
    return [
        Cards(cards),
        Chart(
            Table("history", "History", history),
            charts.lines(history["day"], path, charts.DAY_AXIS, "EUR/MWh", steps=True),
        ),
        Chart(
            Table("values", "Value of cross-zonal capacity on this day", values),
            charts.lines(clock_labels(values["start"]), series, charts.CLOCK_AXIS, "EUR/MWh", steps=True),
        ),
    ]
