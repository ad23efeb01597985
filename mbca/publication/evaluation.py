"""The TSOs' periodic evaluation as a report, which a regulator can read without the docs."""

from pathlib import Path

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.tables import RESERVE, joined
from mbca.publication import charts, efficiency
from mbca.publication.adequacy import ADEQUACY, adequacy_blocks
from mbca.publication.blocks import Block, Chart, Contents, Prose, Table, banners, section_titles
from mbca.publication.findings import findings
from mbca.publication.report import is_workbook, write_report
from mbca.studies.evaluation import Evaluation

_BACKGROUND = [
    (
        "Each morning the transmission system operators (TSOs) buy the next day's frequency restoration reserve "
        "capacity, up and down: the automatic kind (aFRR) in one auction, and any of the manual kind (mFRR) in a "
        "second. Buying it in another bidding zone reserves cross-zonal capacity, which the day-ahead energy market "
        "then cannot use. An auction does so where that saves more than the capacity's forecast value, or where "
        "demand would go unmet. It normally takes at most a small share of the grid's capacity, which both auctions "
        "have together."
    ),
    (
        "The realised day-ahead cost is each reserved MWh times the day-ahead price difference that came about in its "
        "direction, if positive. Under flow-based coupling it can take more than that from the market, which shadow "
        "prices tell. Congestion income is the capacity exchanged times the difference between the two "
        "zones' auction prices. One MWh of capacity is one MW held for an hour, and a market time unit (MTU) is the "
        "auction's hour or quarter-hour. Volumes and money are of the revision of each day's result that holds."
    ),
]
_NOTES = {
    "countries": (
        "Up and down together. Procured is what was bought from providers there, for any zone. A TSO pays its own "
        "zone's price for the capacity that meets its demand; what TSOs pay beyond what providers get is the "
        "congestion income."
    ),
    "zones": "As for the countries. The mean price paid is the payment to providers for each MWh procured.",
    "prices": "The mean price is over the time in which the zone had one.",
    "reserved": (
        "A direction's limit is the most that it could reserve within the normal limits, beside the other reservations "
        "of the same time. “Limit used” is the reserved MWh over the limit's, and can pass 100% where it was raised."
    ),
    "income": (
        "Both directions of a border together. Where the cost is above the income, the day-ahead market lost more on "
        "the border than the exchange of balancing capacity earned there. Days whose day-ahead prices are not known "
        "are left out of the chart, the cost and the difference."
    ),
    "benefit": (
        "Against the same auctions with every border closed. The TSOs gain what they pay less as buyers, and providers "
        "what they are paid above their bids. With the congestion income and the day-ahead market's loss, that adds "
        "up to the benefit. Where closed borders would leave demand unmet, the exchange buys more, which lowers it. "
        "The benefit with shortfall therefore adds the shortfall avoided at its assumed price, which the chart counts "
        "for the TSOs."
    ),
    "incidents": (
        "Of every revision. “Holds” says whether that revision is the one that counts. The operator's reasons can name "
        "a provider, so they are left out here. Each is in its day's log."
    ),
}


def write_evaluation_report(path: Path, found: Evaluation) -> None:
    monitoring = found.monitoring
    sections: list[Block] = [
        Prose(_BACKGROUND, "How to read this"),
        *_benefit(found.benefit),
        efficiency.cumulative_benefit(monitoring),
        *efficiency.reserves_table(monitoring),
        *_purchases(found),
        Table("reserved", "Reserved cross-zonal capacity", found.reserved, _NOTES["reserved"]),
        efficiency.rises_table(monitoring.rises),
        *_income(found.income),
        *(efficiency.challenger_blocks(monitoring.challenge) if monitoring.challenge else []),
        *_forecast(found),
        Table("incidents", "Incidents", found.incidents, _NOTES["incidents"]),
    ]
    blocks: list[Block] = [
        *banners([], invented=monitoring.invented),
        efficiency.money_cards(monitoring.money),
        Prose(findings(found), "Findings"),
        *banners(monitoring.warnings),
        Contents(section_titles(sections)),
        *sections,
    ]
    about = ["Days are CET/CEST delivery days."]
    if is_workbook(path):
        # A page has these beside its tables.
        about += [f"Sheet “{sheet}”: {note}" for sheet, note in _NOTES.items()]
        about += [
            efficiency.DEFINITIONS,
            ADEQUACY,
            efficiency.BENEFIT,
            efficiency.shortfall_price(monitoring.shortfall_eur_per_mw_h),
        ]
    reserves = " and ".join(Reserve(name).spelled for name in found.reserves[RESERVE])
    title = f"Evaluation of the {reserves} capacity market, {monitoring.first} to {monitoring.last}"
    write_report(path, title, about, blocks, found.tables())


def _with_total(table: pd.DataFrame) -> pd.DataFrame:
    """With a last row that sums every column that can be summed."""
    amounts = [column for column in table.columns if column.endswith(("_mwh", "_eur", "days"))]
    texts = dict.fromkeys(table.select_dtypes(exclude="number").columns, "")
    sums = {column: table[column].sum(min_count=1) for column in amounts}
    return joined([table, pd.DataFrame([texts | {table.columns[0]: "All"} | sums])])


def _purchases(found: Evaluation) -> list[Block]:
    by_reserve = Table("purchases", "Volumes and payments by reserve", _with_total(found.reserves))
    return [
        *([by_reserve] if found.monitoring.has_mfrr else []),
        Table("countries", "Volumes and payments by country", _with_total(found.countries), _NOTES["countries"]),
        Table("zones", "Volumes and payments by zone", found.zones, _NOTES["zones"]),
        Table("prices", "Prices by zone, up and down", found.products, _NOTES["prices"]),
    ]


def _income(income: pd.DataFrame) -> list[Block]:
    if income.empty:
        return []
    if not income["income_of_unpriced_days_eur"].any():
        income = income.drop(columns="income_of_unpriced_days_eur")
    by_border = income.drop(columns="month").groupby("border", as_index=False).sum(min_count=1)
    cost_eur = by_border["realised_dayahead_cost_eur"]
    series = {"Congestion income": cost_eur + by_border["income_less_cost_eur"], "Realised day-ahead cost": cost_eur}
    figure = charts.bars(by_border["border"], series, charts.CATEGORY_AXIS, charts.axis("EUR"))
    title = "Congestion income against the day-ahead cost"
    return [
        Chart(Table("income-by-border", title, _with_total(by_border), _NOTES["income"]), figure),
        Table("income", f"{title}, by border and month", _with_total(income)),
    ]


def _benefit(benefit: pd.DataFrame) -> list[Block]:
    if benefit.empty:
        return []
    series = {
        "TSOs": benefit["tsos_eur"] + benefit["shortfall_avoided_eur"],
        "Providers": benefit["providers_eur"],
        "Congestion income": benefit["congestion_income_eur"],
        "Day-ahead market": benefit["dayahead_market_eur"],
        "Benefit with shortfall, their sum": benefit["benefit_with_shortfall_eur"],
    }
    figure = charts.bars(benefit["month"], series, charts.MONTH_AXIS, charts.axis("EUR"))
    return [Chart(Table("benefit", "Who gains from the exchange", _with_total(benefit), _NOTES["benefit"]), figure)]


def _forecast(found: Evaluation) -> list[Block]:
    monitoring = found.monitoring
    blocks: list[Block] = []
    if monitoring.accuracy.days:
        blocks += efficiency.accuracy_blocks(monitoring.accuracy)
        blocks += efficiency.crossings_compared(monitoring, link=None)
    return [*blocks, *adequacy_blocks(monitoring.adequacy), efficiency.markup_paths(monitoring.markups)]
