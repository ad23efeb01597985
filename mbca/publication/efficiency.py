"""Monitoring as blocks, for the site's efficiency page and the regulator's report."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from mbca.market.topology import Crossing
from mbca.monitoring.accuracy import Accuracy
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Card, Cards, Chart, Table, border_names, card
from mbca.studies.monitoring import Monitoring

DEFINITIONS = (
    "The initial value is the reference day's positive price spread. The value adds the mark-up. The actual value is "
    "the day's own positive spread. MAE is the mean absolute error, RMSE the root mean square error, and bias is "
    "forecast less actual. The value covers the actual when it is at least as high. Every quarter-hour counts equally."
)
BENEFIT = (
    "Benefit is the bid cost with every border closed, less the real bid cost, less the realised day-ahead cost. "
    "Shortfall avoided stands beside it and is not priced. Regret is the realised cost less that of the same auction "
    "cleared on the actual values. Uncertainty is the most that the solver's gap can move either."
)
WORST = 10
_ERRORS = ["initial_mae_eur_per_mwh", "mae_eur_per_mwh", "bias_eur_per_mwh", "rmse_eur_per_mwh", "covered_share"]


def efficiency_blocks(
    found: Monitoring, direction: Crossing | None = None, link: Callable[[Any], str] | None = None
) -> list[Block]:
    blocks: list[Block] = [*map(Banner, found.warnings)]
    if found.accuracy.days:
        blocks += _accuracy(found.accuracy.only(direction) if direction else found.accuracy)
    if found.runs.empty:
        blocks.append(Banner("No auction is published in this period, so there is no cost, benefit or regret.", False))
    else:
        blocks += [
            *_economics(found.runs),
            Table("rises", "Rises above the normal limit", found.rises, empty="The limit was never raised."),
            Table("fallbacks", "Fallbacks", found.fallbacks, empty="No fallback was used."),
        ]
    return [*blocks, *(_directions(found, link) if found.accuracy.days else [])]


def _accuracy(accuracy: Accuracy) -> list[Block]:
    overall, days, errors = accuracy.overall(), accuracy.by_day(), accuracy.distribution()
    count = len(accuracy.crossings)
    scope = f"all {count} directions" if count > 1 else " → ".join(accuracy.crossings[0])
    cards = [
        Card("Days compared", f"{len(accuracy.days):,}", hint=scope),
        card(
            "mae_eur_per_mwh",
            overall["mae_eur_per_mwh"],
            "Mean absolute error",
            f"{overall['initial_mae_eur_per_mwh']:.2f} without the mark-up",
        ),
        card("bias_eur_per_mwh", overall["bias_eur_per_mwh"], hint="forecast less actual"),
        card(
            "covered_share",
            overall["covered_share"],
            "Actual value covered",
            f"of the time; {overall['initial_covered_share']:.1%} without the mark-up",
        ),
    ]
    means = {"Forecast value": days["mean_value_eur_per_mwh"], "Actual value": days["mean_actual_eur_per_mwh"]}
    shares = {"Value": errors["value_share"], "Initial value, without the mark-up": errors["initial_value_share"]}
    shown = days[["day", "mean_value_eur_per_mwh", "mean_actual_eur_per_mwh", *_ERRORS]]
    return [
        Cards(cards),
        Chart(
            Table("days", "Forecast against actual", days, f"Daily means for {scope}. {DEFINITIONS}", shown),
            charts.lines(days["day"], means, charts.DAY_AXIS, "EUR/MWh"),
        ),
        Chart(
            Table("errors", "Distribution of errors", errors, "Left of zero, capacity was worth more than forecast."),
            charts.bars(
                errors["error_eur_per_mwh"],
                shares,
                charts.axis("Forecast less actual, EUR/MWh", type="category"),
                charts.axis("Share of time", tickformat=".0%", hoverformat=".1%"),
            ),
        ),
    ]


def _directions(found: Monitoring, link: Callable[[Any], str] | None) -> list[Block]:
    ranked = found.by_crossing.sort_values("mae_eur_per_mwh", ascending=False, kind="stable")
    worst = ranked.head(WORST)[["from_zone", "to_zone", *_ERRORS]]
    errors = {"Value": worst["mae_eur_per_mwh"], "Initial value, without the mark-up": worst["initial_mae_eur_per_mwh"]}
    costs = [] if found.runs.empty else ["reserved_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur"]
    shown = ranked[["from_zone", "to_zone", *_ERRORS, "mean_markup_eur_per_mwh", *costs]]
    priced = ranked[ranked["shadow_priced_hours"] > 0].sort_values("reservation_cost_eur_per_mwh", ascending=False)
    priced = priced[
        ["from_zone", "to_zone", "reservation_cost_eur_per_mwh", "actual_then_eur_per_mwh", "shadow_priced_hours"]
    ]
    note = (
        "Under flow-based coupling a reservation costs Σ shadow price × positive PTDF, "
        "which is at least the border's spread. "
    )
    note += "Both are means over the hours that have shadow prices."
    return [
        *(
            [Table("reservation-costs", "Reservation cost beside the spread", priced, note, link=link)]
            if len(priced)
            else []
        ),
        Chart(
            Table("worst", "The hardest directions to forecast", worst, link=link),
            charts.bars(border_names(worst), errors, {"type": "category"}, charts.axis("Mean absolute error, EUR/MWh")),
        ),
        Table("directions", "All directions", ranked, shown=shown, link=link),
    ]


def _economics(runs: pd.DataFrame) -> list[Block]:
    settled = runs.dropna(subset="benefit_eur")
    total = settled.select_dtypes("number").sum(min_count=1) if len(settled) else pd.Series(float("nan"), runs.columns)
    forecast = f"{total['forecast_dayahead_cost_eur']:,.0f} was forecast" if len(settled) else ""
    cards = [
        card(
            "benefit_eur",
            total["benefit_eur"],
            "Benefit of exchange",
            f"over {len(settled)} of {len(runs)} auctions, all borders",
        ),
        card("realised_dayahead_cost_eur", total["realised_dayahead_cost_eur"], hint=forecast),
        card("regret_eur", total["regret_eur"], hint="lost to forecast errors"),
        card("shortfall_avoided_mwh", total["shortfall_avoided_mwh"], hint="not priced into the benefit"),
    ]
    cumulative = {
        name: runs[column].astype(float).cumsum()
        for name, column in (("Benefit", "benefit_eur"), ("Regret", "regret_eur"))
    }
    return [
        Cards(cards),
        Chart(
            Table("runs", "Cumulative benefit and regret", runs, BENEFIT),
            charts.lines(runs["day"], cumulative, charts.DAY_AXIS, "EUR"),
        ),
    ]


def markup_paths(markups: pd.DataFrame) -> Chart:
    path = markups.assign(border=border_names(markups)).pivot(
        index="day", columns="border", values="markup_eur_per_mwh"
    )
    shown = path.reset_index().rename_axis(columns=None)
    table = Table(
        "markup-paths", "The mark-ups' paths", markups, shown=shown, units=dict.fromkeys(path.columns, "EUR/MWh")
    )
    return Chart(table, charts.heat_map(path.index, path.columns, path.to_numpy().T, charts.DAY_AXIS, "EUR/MWh"))
