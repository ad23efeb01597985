"""Monitoring as blocks, for the site's efficiency page and the regulator's report."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mbca.market.tables import RESERVE
from mbca.market.topology import Crossing
from mbca.monitoring.accuracy import Accuracy
from mbca.monitoring.actual import row_crossings
from mbca.monitoring.adequacy import adequacy_findings
from mbca.monitoring.borders import in_words
from mbca.monitoring.money import Money
from mbca.monitoring.sentences.auctions import no_rises
from mbca.monitoring.sentences.forecast import unexplained_spreads
from mbca.monitoring.sentences.words import counted, exact, mwh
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
    crossing_names,
    grid_table,
)
from mbca.publication.findings import money_findings
from mbca.studies.monitoring import Monitoring
from mbca.studies.monitoring.challenger import Challenge

DEFINITIONS = (
    "The initial value is the forecast before the mark-up: by the legal rule, the reference day's positive price "
    "spread. The value adds the mark-up. The actual value is "
    "the day's own positive spread. MAE is the mean absolute error, RMSE the root mean square error, and bias is "
    "forecast less actual. The value covers the actual when it is at least as high. Every quarter-hour counts equally."
)
BENEFIT = (
    "Benefit is the bid cost with every border closed, less the real bid cost, less the realised day-ahead cost. It "
    "counts demand that closed borders would leave unmet as free. Benefit with shortfall compares like with like: it "
    "adds the shortfall avoided, at a stated price. "
    "Regret is the realised cost less that of the same auction "
    "cleared on the actual values. Uncertainty is the most that the solver's gap can move either."
)
_HARDEST_SHOWN = 10
_WITHOUT_MARKUP = "Initial value, without the mark-up"
ERROR_COLUMNS = ["initial_mae_eur_per_mwh", "mae_eur_per_mwh", "bias_eur_per_mwh", "rmse_eur_per_mwh", "covered_share"]
_BENEFIT_COLUMNS = ["benefit_with_shortfall_eur", "benefit_eur", "shortfall_avoided_mwh"]
_RESERVE_COLUMNS = [
    RESERVE,
    "auctions",
    *_BENEFIT_COLUMNS,
    "bid_cost_eur",
    "realised_dayahead_cost_eur",
    "regret_eur",
    "shortfall_mwh",
    "raised_mwh",
]
_AUCTION_COLUMNS = [
    "day",
    RESERVE,
    *_BENEFIT_COLUMNS,
    "forecast_dayahead_cost_eur",
    "realised_dayahead_cost_eur",
    "regret_eur",
    "uncertainty_eur",
    "raised_mwh",
    "fallbacks",
    "status",
]


def shortfall_price(eur_per_mw_h: float) -> str:
    return f"Shortfall is priced at EUR {exact(eur_per_mw_h)}/MW/h, an assumption (monitoring.shortfall_eur_per_mw_h)."


def efficiency_blocks(found: Monitoring, chosen: Sequence[Crossing] = (), link: RowLink | None = None) -> list[Block]:
    """The money, accuracy, adequacy, each auction, and the crossings compared.

    `chosen` narrows all but the last, and `link` leads to a crossing.
    """
    shown = found.narrowed(chosen)
    blocks: list[Block] = [*banners(found.warnings), *_money(shown)]
    if found.accuracy.days:
        blocks += accuracy_blocks(shown.accuracy)
    if findings := adequacy_findings(shown.adequacy):
        blocks += [Prose(findings, QUESTION), *adequacy_blocks(shown.adequacy, link)]
    if len(found.runs):
        if not chosen:
            blocks += [*reserves_table(found), cumulative_benefit(found)]
        blocks += [rises_table(shown.rises, chosen), fallbacks_table(shown.fallbacks)]
    if found.challenge and not chosen:
        blocks += challenger_blocks(found.challenge)
    if found.accuracy.days:
        blocks += crossings_compared(found, link)
    return blocks


def _money(found: Monitoring) -> list[Block]:
    if found.runs.empty:
        return [Banner(text, warning=False) for text in money_findings(found)]
    if found.chosen:
        return _costs_of_chosen(found)
    return [Prose(money_findings(found), "What the exchange gained"), money_cards(found.money)]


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


def reserves_table(found: Monitoring) -> list[Table]:
    """Nothing, without mFRR."""
    if not found.has_mfrr:
        return []
    # So that a row adds up, the shortfall avoided is that of the auctions whose benefit is known.
    avoided_mwh = found.runs["shortfall_avoided_mwh"].where(found.runs["benefit_eur"].notna())
    shown = replace(found, runs=found.runs.assign(shortfall_avoided_mwh=avoided_mwh)).by_reserve[_RESERVE_COLUMNS]
    note = (
        "Each auction is judged on the capacity and the offers that it had, so the second on what the first left. "
        "Each sum is over the auctions for which that figure is known."
    )
    return [Table("reserves", "Each reserve, and both", found.by_reserve, note, shown)]


def _costs_of_chosen(found: Monitoring) -> list[Block]:
    priced_count = found.money.dayahead.priced_auctions
    scope = f"{in_words(found.chosen)}, {_of_auctions(priced_count, len(found.runs))}"
    columns = ("reserved_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur")
    return [
        Cards([card(column, found.by_crossing[column].sum(min_count=1), hint=scope) for column in columns]),
        Prose(["Benefit and regret belong to the whole auction, and are given for all directions together."]),
    ]


def _of_auctions(count: int, whole_count: int) -> str:
    if count == whole_count:
        return f"in {counted(count, 'auction')}"
    return f"in {count:,} of {counted(whole_count, 'auction')}"


def rises_table(rises: pd.DataFrame, chosen: Sequence[Crossing] = ()) -> Table:
    note = (
        "A limit is raised only against a shortfall. “Above limit” is by how much the reservations "
        "exceeded the normal limit, and “Capacity used” their share of that border's or grid element's whole capacity."
    )
    if rises.empty:
        note = ""
    shown = rises.assign(exceeded_limit=rises["exceeded_limit"].str.replace(">", "→"))
    return Table("rises", "Rises above the normal limit", rises, note, shown, empty=next(no_rises(chosen)))


def fallbacks_table(fallbacks: pd.DataFrame) -> Table:
    return Table("fallbacks", "Fallbacks", fallbacks, empty="None in the results that hold.")


def money_cards(money: Money) -> Cards:
    """A figure that no auction has yet gets no card. Those of the benefit cover the same auctions, and add up."""
    benefit = money.benefit
    known = benefit.known
    cost = money.dayahead

    def total(column: str, figure: float, name: str | None, meaning: str, auctions: int) -> list[Card]:
        if not auctions:
            return []
        return [card(column, figure, name, f"{meaning}, {_of_auctions(auctions, benefit.auctions)}")]

    against = "like for like against closed borders"
    cards = total("benefit_eur", benefit.with_shortfall_eur, "Benefit of exchange", against, known.auctions)
    if benefit.alike.auctions < known.auctions:
        price = f"{mwh(known.shortfall_avoided_mwh)} at an assumed EUR {exact(benefit.shortfall_eur_per_mw_h)}/MW/h"
        avoided_eur = benefit.with_shortfall_eur - known.benefit_eur
        cards += total("benefit_eur", avoided_eur, "Of that, shortfall avoided", price, known.auctions)
        cards += total("benefit_eur", known.benefit_eur, "Of that, costs saved", "bids and day-ahead", known.auctions)
    forecast = f"forecast at {cost.forecast_eur:,.0f}"
    cards += total("realised_dayahead_cost_eur", cost.realised_eur, None, forecast, cost.priced_auctions)
    cards += total("regret_eur", money.regret.eur, None, "against a perfect forecast", money.regret.auctions)
    unpriced = "where prices are not known"
    cards += total("forecast_dayahead_cost_eur", cost.unpriced_forecast_eur, None, unpriced, cost.unpriced_auctions)
    return Cards(cards)


def auctions_table(found: Monitoring) -> Table:
    note = f"{BENEFIT} {shortfall_price(found.shortfall_eur_per_mw_h)} The table has each auction's own figures."
    shown = found.runs[[column for column in _AUCTION_COLUMNS if column in found.runs]]
    return Table("runs", "Cumulative benefit and regret", found.runs, note, shown)


def cumulative_benefit(found: Monitoring) -> Chart:
    columns = {"Benefit with shortfall": "benefit_with_shortfall_eur", "Regret": "regret_eur"}
    by_day = found.runs.astype(dict.fromkeys(columns.values(), float)).groupby("day")
    series = {name: by_day[column].sum(min_count=1).cumsum() for name, column in columns.items()}
    return Chart(auctions_table(found), charts.lines(series["Regret"].index, series, charts.DAY_AXIS, "EUR"))


def challenger_blocks(challenge: Challenge) -> list[Block]:
    days = challenge.days
    if days.empty:
        return [Banner(challenge.finding, warning=False)]
    note = f"{challenge.finding} Each cost is the bid cost and the realised day-ahead cost."
    series = {"Saving": days["saving_eur"].cumsum()}
    table = Table("challenger", "What the challenger would have saved so far", days, note)
    return [Chart(table, charts.lines(days["day"], series, charts.DAY_AXIS, "EUR"))]


def crossings_compared(found: Monitoring, link: RowLink | None) -> list[Block]:
    table = found.by_crossing
    blocks: list[Block] = []
    shadow_priced = table[table["shadow_priced_hours"] > 0]
    if len(shadow_priced):
        blocks.append(_reservation_costs(shadow_priced, link))
    if not found.chosen:
        blocks.append(_hardest_crossings(table.sort_values("mae_eur_per_mwh", ascending=False, kind="stable"), link))
    return [*blocks, directions_table(found, link)]


def directions_table(found: Monitoring, link: RowLink | None = None) -> Table:
    """In the market's order, on the page as in every file."""
    columns = ["from_zone", "to_zone", *ERROR_COLUMNS, "mean_markup_eur_per_mwh"]
    note = ""
    if len(found.runs):
        columns += ["reserved_mwh", "forecast_dayahead_cost_eur", "realised_dayahead_cost_eur"]
        note = "Reserved MWh and both costs cover the auctions whose day-ahead prices are known."
    title = "By direction" if found.chosen else "All directions"
    return Table("directions", title, found.by_crossing, note, found.by_crossing[columns], link)


def _reservation_costs(shadow_priced: pd.DataFrame, link: RowLink | None) -> Table:
    columns = ["from_zone", "to_zone", "reservation_cost_eur_per_mwh", "actual_then_eur_per_mwh", "shadow_priced_hours"]
    dearest_first = shadow_priced.sort_values("reservation_cost_eur_per_mwh", ascending=False)
    note = (
        "Under flow-based coupling a reservation costs Σ shadow price × positive PTDF. "
        "It and the actual value are means over the hours that have shadow prices."
    )
    is_below = dearest_first["reservation_cost_eur_per_mwh"] < dearest_first["actual_then_eur_per_mwh"] - 0.005
    note = " ".join([note, *unexplained_spreads(row_crossings(dearest_first[is_below]))])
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
