"""A provider's statement as a page and as a workbook."""

from pathlib import Path

from mbca.auction.explanation import ReasonCode
from mbca.market.tables import RESERVE
from mbca.publication.blocks import Block, Card, Cards, Prose, Table, banners, card, counted
from mbca.publication.report import Report, workbook, write_report
from mbca.publication.statement import ProviderStatement

MAIN_REASONS: dict[ReasonCode, str] = {
    "accepted": "Accepted in full",
    "partly-accepted": "Accepted in part",
    "above-price": "Above its zone's price",
    "at-price": "Not needed at its price",
    "capacity-value": "Too dear to export",
    "congestion": "Export limited by the grid",
    "regional-maximum": "A regional maximum",
    "regional-minimum": "A regional minimum elsewhere",
    "block-lift": "A block left no need for it",
    "exclusive-group": "Another bid of its group won",
    "other-auction": "Sold in the other auction",
    "maximum-duration": "Its maximum duration",
    "resting-time": "Its resting time",
    "minimum-quantity": "Its minimum was too large",
    "block-loses": "Above its hours' mean price",
    "block-unneeded": "Not needed as a whole block",
    "not-needed": "Cheap, but not needed",
    "unavailable": "Made unavailable by the TSO",
    "not-offered": "Nothing was offered",
    "outside-auction": "Outside the auction",
}
_TOTALS_NOTE = "The main reason is that of most of the MWh that were not accepted. The last table has every MTU."
_FATES_NOTE = "A row covers successive MTUs with the same outcome. Times are CET/CEST."
_NO_BID = "No bid took part in a result that holds."


def _headline(found: ProviderStatement) -> list[Block]:
    totals = [
        card("volume_mwh", float(found.earnings["volume_mwh"].sum()), "Accepted"),
        Card("Receives", f"{found.earnings['receives_eur'].sum():,.2f}", "EUR"),
    ]
    if len(found.reserves) > 1:
        for reserve in found.reserves:
            receives_eur = found.earnings.loc[found.earnings[RESERVE] == reserve, "receives_eur"].sum()
            totals.append(Card(f"Of that, for {reserve.spelled}", f"{receives_eur:,.2f}", "EUR"))
    return [*banners(found.own_warnings), Cards(totals)]


def _earnings(found: ProviderStatement) -> list[Block]:
    note = "Each accepted MW is paid its zone's price. "
    if found.reach.sender == found.reach.provider:
        note += "A day's rows add up to its settlement, to the cent."
    else:
        note += f"Only the bids for which {found.reach.sender} is the agent are counted."
    empty = "Nothing was accepted in a result that holds."
    blocks: list[Block] = [Table("earnings", "By day and zone", found.earnings, note, empty=empty)]
    if found.auction_warnings:
        blocks.append(Prose(found.auction_warnings, "About the auctions as a whole"))
    return blocks


def earning_blocks(found: ProviderStatement) -> list[Block]:
    return [*_headline(found), *_earnings(found)]


def _bid_totals(found: ProviderStatement) -> Table:
    """A phone shows the first columns, so the outcome comes before the bid's terms."""
    totals = found.bid_totals
    worded = totals.assign(main_reason=totals["main_reason"].map(MAIN_REASONS))
    terms = ["zone", "direction", "bid_price_eur_per_mw_h"]
    shown = worded[[*worded.columns.drop(terms), *terms]]
    note = f"{counted(len(totals), 'row')}. {_TOTALS_NOTE}" if len(totals) else ""
    return Table("bid_totals", "Each bid and day", totals, note, shown, empty=_NO_BID)


def _report(found: ProviderStatement) -> Report:
    blocks = [*banners([], invented=found.invented), *_headline(found), _bid_totals(found), *_earnings(found)]
    if len(found.fates):
        shown = found.fates.drop(columns=["reason", "zone", "direction"])
        blocks.append(Table("bids", "Each bid, MTU by MTU", found.fates, _FATES_NOTE, shown, is_folded=True))
    title = f"Statement for {found.reach.provider or 'the unnamed provider'}, {found.first} to {found.last}"
    reserves = " and ".join(reserve.spelled for reserve in found.reserves)
    about = [f"{reserves} capacity, by the results that hold for each CET/CEST delivery day."]
    sheets = {"earnings": found.earnings, "bids": found.fates, "bid_totals": found.bid_totals}
    return Report(title, about, blocks, sheets)


def write_statement(path: Path, found: ProviderStatement) -> None:
    write_report(path, *_report(found))


def statement_workbook(found: ProviderStatement) -> bytes:
    return workbook(*_report(found))
