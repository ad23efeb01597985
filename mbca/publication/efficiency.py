"""Monitoring as blocks, for the site's efficiency page and the regulator's report."""

from collections.abc import Sequence

import pandas as pd

from mbca.market.tables import RESERVE
from mbca.market.topology import Crossing
from mbca.monitoring.accuracy import Accuracy
from mbca.monitoring.adequacy import adequacy_findings
from mbca.monitoring.borders import in_words
from mbca.publication import charts
from mbca.publication.adequacy import QUESTION, adequacy_blocks
from mbca.publication.blocks import (
    Banner,
    Block,
    Card,
    Cards,
    Chart,
    Prose,
    RowLink,
    Table,
    banners,
    card,
    counted,
    crossing_names,
    grid_table,
)
from mbca.studies.monitoring import Monitoring
from mbca.studies.monitoring.challenger import Challenge

DEFINITIONS = (
    "The initial value is the forecast before the mark-up: by the legal rule, the reference day's positive price "
    "spread. The value adds the mark-up. The actual value is "
    "the day's own positive spread. MAE is the mean absolute error, RMSE the root mean square error, and bias is "
    "forecast less actual. The value covers the actual when it is at least as high. Every quarter-hour counts equally."
)
BENEFIT = (
    "Benefit is the bid cost with every border closed, less the real bid cost, less the realised day-ahead cost. "
    "Benefit with shortfall adds the shortfall avoided, at a stated price. "
    "Regret is the realised cost less that of the same auction "
    "cleared on the actual values. Uncertainty is the most that the solver's gap can move either."
)
_HARDEST_SHOWN = 10
_WITHOUT_MARKUP = "Initial value, without the mark-up"
ERROR_COLUMNS = ["initial_mae_eur_per_mwh", "mae_eur_per_mwh", "bias_eur_per_mwh", "rmse_eur_per_mwh", "covered_share"]
RESERVE_COLUMNS = [
    RESERVE,
    "auctions",
    "bid_cost_eur",
    "realised_dayahead_cost_eur",
    "benefit_eur",
    "regret_eur",
    "shortfall_mwh",
    "raised_mwh",
]


def shortfall_price(eur_per_mw_h: float) -> str:
    return f"Shortfall is priced at EUR {eur_per_mw_h:,g}/MW/h, an assumption (monitoring.shortfall_eur_per_mw_h)."


def efficiency_blocks(found: Monitoring, chosen: Sequence[Crossing] = (), link: RowLink | None = None) -> list[Block]:
    """Accuracy, adequacy, economics, and the crossings compared.

    `chosen` narrows all but the last, and `link` leads to a crossing.
    """
    shown = found.narrowed(chosen)
    blocks: list[Block] = [*banners(found.warnings)]
    if found.accuracy.days:
        blocks += accuracy_blocks(shown.accuracy)
    if findings := adequacy_findings(shown.adequacy):
        blocks += [Prose(findings, QUESTION), *adequacy_blocks(shown.adequacy, link)]
    if found.runs.empty:
        text = "No auction is published in this period, so there is no cost, benefit or regret."
        blocks.append(Banner(text, warning=False))
    elif chosen:
        blocks += _economics_of_chosen(shown)
    else:
        blocks += _economics(found)
    if found.challenge and not chosen:
        blocks += challenger_blocks(found.challenge)
    if found.accuracy.days:
        blocks += crossings_compared(found, link)
    return blocks


def accuracy_blocks(accuracy: Accuracy) -> list[Block]:
    scope = in_words(accuracy.crossings)
    return [
        _accuracy_cards(accuracy, scope),
        _forecast_against_actual(accuracy.by_day(), scope),
        _error_distribution(accuracy.distribution()),
    ]


def _accuracy_cards(accuracy: Accuracy, scope: str) -> Cards:
    overall = accuracy.overall()
    error_hint = f"{overall['initial_mae_eur_per_mwh']:.2f} without the mark-up"
    covered_hint = f"of the time; {overall['initial_covered_share']:.1%} without the mark-up"
    cards = [
        Card("Days compared", f"{len(accuracy.days):,}", hint=scope),
        card("mae_eur_per_mwh", overall["mae_eur_per_mwh"], "Mean absolute error", error_hint),
        card("bias_eur_per_mwh", overall["bias_eur_per_mwh"], hint="forecast less actual"),
        card("covered_share", overall["covered_share"], "Actual value covered", covered_hint),
    ]
    if "within_range_share" in overall:
        outside = f"of the time; {overall['below_range_share']:.1%} below, {overall['above_range_share']:.1%} above"
        cards.append(card("within_range_share", overall["within_range_share"], "Within the 10% to 90% range", outside))
    return Cards(cards)


def _forecast_against_actual(days: pd.DataFrame, scope: str) -> Chart:
    means = {"Forecast value": days["mean_value_eur_per_mwh"], "Actual value": days["mean_actual_eur_per_mwh"]}
    shown = days[["day", "mean_value_eur_per_mwh", "mean_actual_eur_per_mwh", *ERROR_COLUMNS]]
    table = Table("days", "Forecast against actual", days, f"Daily means for {scope}. {DEFINITIONS}", shown)
    return Chart(table, charts.lines(days["day"], means, charts.DAY_AXIS, "EUR/MWh"))


def _error_distribution(errors: pd.DataFrame) -> Chart:
    shares = {"Value": errors["value_share"], _WITHOUT_MARKUP: errors["initial_value_share"]}
    x_axis = charts.axis("Forecast less actual, EUR/MWh", type="category")
    y_axis = charts.axis("Share of time", tickformat=".0%", hoverformat=".1%")
    note = "Left of zero, capacity was worth more than forecast."
    table = Table("errors", "Distribution of errors", errors, note, in_order="error_eur_per_mwh")
    return Chart(table, charts.bars(errors["error_eur_per_mwh"], shares, x_axis, y_axis))


def _economics(found: Monitoring) -> list[Block]:
    return [
        economics_cards(found.runs, found.shortfall_eur_per_mw_h),
        *reserves_table(found),
        cumulative_benefit(found.runs),
        rises_table(found.rises),
        fallbacks_table(found.fallbacks),
    ]


def reserves_table(found: Monitoring) -> list[Block]:
    """Nothing, without mFRR."""
    if not found.has_mfrr:
        return []
    table = found.by_reserve
    note = "Each auction is judged on the capacity and the offers that it had, so the second on what the first left."
    return [Table("reserves", "Each reserve, and both", table, note, table[RESERVE_COLUMNS])]


def _economics_of_chosen(found: Monitoring) -> list[Block]:
    priced_count = found.runs["realised_dayahead_cost_eur"].count()
    scope = f"{in_words(found.chosen)}, {_of_auctions(priced_count, len(found.runs))}"
    columns = ("reserved_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur")
    return [
        Cards([card(column, found.by_crossing[column].sum(min_count=1), hint=scope) for column in columns]),
        Prose(["Benefit and regret belong to the whole auction. Choose all directions to see them."]),
        rises_table(found.rises),
        fallbacks_table(found.fallbacks),
    ]


def _of_auctions(count: int, whole_count: int) -> str:
    if count == whole_count:
        return f"in {counted(count, 'auction')}"
    return f"in {count:,} of {counted(whole_count, 'auction')}"


def rises_table(rises: pd.DataFrame) -> Table:
    note = (
        "A limit is raised only where demand would otherwise go unmet. “Above limit” is by how much the reservations "
        "exceeded the normal limit, and “Capacity used” their share of that border's or grid element's whole capacity."
    )
    if rises.empty:
        note = ""
    shown = rises.assign(exceeded_limit=rises["exceeded_limit"].str.replace(">", "→"))
    return Table("rises", "Rises above the normal limit", rises, note, shown, empty="The limit was never raised.")


def fallbacks_table(fallbacks: pd.DataFrame) -> Table:
    return Table("fallbacks", "Fallbacks", fallbacks, empty="No fallback was used.")


def economics_cards(runs: pd.DataFrame, shortfall_eur_per_mw_h: float) -> Cards:
    """Each total is over the runs for which that figure is known, and says how many they are."""

    def total(column: str, meaning: str, name: str | None = None) -> Card:
        known = runs[column].dropna()
        return card(column, known.sum(min_count=1), name, f"{meaning}, {_of_auctions(len(known), len(runs))}")

    forecast_eur = runs.loc[runs["realised_dayahead_cost_eur"].notna(), "forecast_dayahead_cost_eur"].sum()
    cards = [
        total("benefit_eur", "against closed borders", "Benefit of exchange"),
        total("realised_dayahead_cost_eur", f"forecast at {forecast_eur:,.0f}"),
        total("regret_eur", "lost to forecast errors"),
        total("shortfall_avoided_mwh", "not priced into the benefit"),
        total("benefit_with_shortfall_eur", f"at an assumed EUR {shortfall_eur_per_mw_h:,g}/MW/h"),
    ]
    return Cards(cards)


def cumulative_benefit(runs: pd.DataFrame) -> Chart:
    by_day = runs.astype({"benefit_eur": float, "regret_eur": float}).groupby("day")
    series = {
        "Benefit": by_day["benefit_eur"].sum(min_count=1).cumsum(),
        "Regret": by_day["regret_eur"].sum(min_count=1).cumsum(),
    }
    table = Table("runs", "Cumulative benefit and regret", runs, f"{BENEFIT} The table has each auction's own figures.")
    return Chart(table, charts.lines(series["Benefit"].index, series, charts.DAY_AXIS, "EUR"))


def challenger_blocks(challenge: Challenge) -> list[Block]:
    days = challenge.days
    if days.empty:
        return [Banner(challenge.finding, warning=False)]
    note = f"{challenge.finding} Each cost is the bid cost and the realised day-ahead cost."
    series = {"Saving": days["saving_eur"].cumsum()}
    table = Table("challenger", "What the challenger would have saved so far", days, note)
    return [Chart(table, charts.lines(days["day"], series, charts.DAY_AXIS, "EUR"))]


def crossings_compared(found: Monitoring, link: RowLink | None) -> list[Block]:
    ranked = found.by_crossing.sort_values("mae_eur_per_mwh", ascending=False, kind="stable")
    blocks: list[Block] = []
    shadow_priced = ranked[ranked["shadow_priced_hours"] > 0]
    if len(shadow_priced):
        blocks.append(_reservation_costs(shadow_priced, link))
    if not found.chosen:
        blocks.append(_hardest_crossings(ranked, link))
    columns = ["from_zone", "to_zone", *ERROR_COLUMNS, "mean_markup_eur_per_mwh"]
    if not found.runs.empty:
        columns += ["reserved_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur"]
    note = (
        "" if found.runs.empty else "Reserved MWh and both costs cover the auctions whose day-ahead prices are known."
    )
    title = "By direction" if found.chosen else "All directions"
    blocks.append(Table("directions", title, ranked, note, ranked[columns], link))
    return blocks


def _reservation_costs(shadow_priced: pd.DataFrame, link: RowLink | None) -> Table:
    columns = ["from_zone", "to_zone", "reservation_cost_eur_per_mwh", "actual_then_eur_per_mwh", "shadow_priced_hours"]
    dearest_first = shadow_priced.sort_values("reservation_cost_eur_per_mwh", ascending=False)
    note = (
        "Under flow-based coupling a reservation costs Σ shadow price × positive PTDF. "
        "It and the actual value are means over the hours that have shadow prices."
    )
    is_below = dearest_first["reservation_cost_eur_per_mwh"] < dearest_first["actual_then_eur_per_mwh"] - 0.005
    if is_below.any():
        note += (
            f" The cost is below the actual value on {', '.join(crossing_names(dearest_first[is_below]))}: the "
            "stored shadow prices do not explain all of that spread, as when they lack an HVDC link's own limit."
        )
    return Table("reservation-costs", "Reservation cost and actual value", dearest_first[columns], note, link=link)


def _hardest_crossings(ranked: pd.DataFrame, link: RowLink | None) -> Chart:
    hardest = ranked.head(_HARDEST_SHOWN)[["from_zone", "to_zone", *ERROR_COLUMNS]]
    errors = {"Value": hardest["mae_eur_per_mwh"], _WITHOUT_MARKUP: hardest["initial_mae_eur_per_mwh"]}
    y_axis = charts.axis("Mean absolute error, EUR/MWh")
    table = Table("worst", "The hardest directions to forecast", hardest, link=link)
    return Chart(table, charts.bars(crossing_names(hardest), errors, charts.CATEGORY_AXIS, y_axis))


def markup_paths(markups: pd.DataFrame) -> Chart:
    """Every crossing's mark-up, day by day, as a heat map."""
    named = markups.assign(crossing=crossing_names(markups))
    grid = named.pivot(index="day", columns="crossing", values="markup_eur_per_mwh")
    table = grid_table("markup-paths", "The mark-ups' paths", grid, "EUR/MWh", download=markups)
    return Chart(table, charts.heat_map(grid.index, grid.columns, grid.to_numpy().T, charts.DAY_AXIS, "EUR/MWh"))
