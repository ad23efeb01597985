"""The checks. What each expects comes from the record; mbca is only asked what it has."""

from collections import Counter
from xml.etree import ElementTree

import pandas as pd

from mbca.auction.verification import find_faults
from mbca.market.auction_key import AuctionKey
from mbca.operations.day.state import state_of
from mbca.operations.records.published import case_of, find_run
from mbca.store import runs
from tests.simulation.files import HOUR, NTC_MW, ZONES, hours_of, utc
from tests.simulation.record import Offer, rank

ONE_RESULT = "one result"
BIDS = "bids"
VERIFIES = "verifies"
DOCUMENTS = "documents"
ALERTS = "alerts"
LOG = "log"
SEEN = "seen"
LAST_WORD = "last word"
ALL = (ONE_RESULT, BIDS, VERIFIES, DOCUMENTS, LAST_WORD, SEEN, ALERTS, LOG)


def scheduler_may_clear(record, day, now):
    """Before the record has the scheduler's new result or proposal."""
    objections = {
        "a result holds": day.holding,
        "the day is cancelled": day.is_cancelled,
        "the day is held": day.is_held or day.is_left_to_operator,
        "the gate is open": now < day.closes,
        "delivery has begun": day.has_begun(now),
        "demand is incomplete": not day.has_whole_demand and now < day.results_due,
        "providers have a lost result": any(map(record.is_told_more_than_is_stored, record.recent())),
    }
    for objection, applies in objections.items():
        record.require(ONE_RESULT, not applies, day.day, f"the scheduler cleared it though {objection}")
    unread = [file.name for file in record.unread if file.day == day.day and file.arrived <= day.closes]
    record.require(BIDS, not unread, day.day, f"the scheduler went past {unread}")


def author_saw_everything(record, day, view):
    """For a decision that has just gone through, and is not in the record yet."""
    later = [deed for deed in day.deeds if deed not in view.deeds and _moves_the_day_on(deed, view.deeds)]
    unseen = [(deed.action, deed.file and deed.file.name) for deed in later if deed.file not in view.stored_files]
    record.require(SEEN, not unseen, day.day, f"a decision went through though its author had not seen {unseen}")


def _moves_the_day_on(deed, seen_deeds):
    if deed.action == "accept" and deed.file.kind == "demand":
        return all(seen.file.demand_mw != deed.file.demand_mw for seen in seen_deeds if seen.file)
    return deed.action not in ("preview", "resend") and not (deed.file and deed.file.kind == "prices")


def approval_is_of_what_was_seen(record, day, result, view):
    is_same = result.accepted_mw == view.proposed_mw
    record.require(SEEN, is_same, day.day, f"revision {result.revision} is not the proposal that its approver saw")
    record.count("results", "of all, approvals")


def one_result_holds(site, record, day):
    with site.workspace.open() as store:
        found = [run.revision for run in runs.current_runs(store, day.day, day.day)]
    expected = [day.holding.revision] if day.holding else []
    record.require(ONE_RESULT, found == expected, day.day, f"revisions {found} hold, and not {expected}")


def is_finished(record, day):
    record.require(ONE_RESULT, day.holding or day.is_cancelled, day.day, "no result, though nothing is in its way")


def result_is_right(site, record, day, result):
    with site.workspace.open() as store:
        run = find_run(store, AuctionKey(day.day), result.revision)
        case = case_of(store, run)
        faults = find_faults(case, runs.result(store, run).stated())
    record.require(VERIFIES, not faults, day.day, f"mbca's verifier finds {faults[:1]}")
    used = {
        (row.bid_id, hour): Offer(row.bsp, row.zone, row.quantity_mw, row.min_quantity_mw, row.price_eur_per_mw_h)
        for row in case.bids.itertuples()
        for hour in range(row.start, row.end, HOUR)
        if row.quantity_mw
    }
    differing = sorted(used.items() ^ result.offers.items())
    record.require(BIDS, not differing, day.day, f"revision {result.revision} differs in {differing[:2]}")


def result_adds_up(record, day, result, zone_rows):
    """By plain arithmetic on the bids and the demand that were sent."""
    bought = Counter()
    for (bid_id, hour), mw in result.accepted_mw.items():
        offer = result.offers.get((bid_id, hour))
        if offer is None:
            record.require(BIDS, False, day.day, f"{bid_id} is accepted, but was not on offer")
            return
        bought[offer.zone, hour] += mw
        record.require(VERIFIES, offer.minimum_mw <= mw <= offer.mw, day.day, f"{bid_id} has {mw} MW of {offer}")
        record.require(VERIFIES, result.prices[offer.zone, hour] >= offer.price, day.day, f"{bid_id} is underpaid")
    demand_mw = day.demand_mw()
    imports = Counter()
    for row in zone_rows:
        key = row["zone"], row["start"]
        imports[row["start"]] += row["net_import_mw"]
        covered_mw = bought[key] + row["net_import_mw"] + row["shortfall_mw"]
        facts = {
            "demand": row["demand_mw"] == demand_mw.get(key, 0),
            "volume": row["procured_mw"] == bought[key],
            "cover": covered_mw >= demand_mw.get(key, 0),
            "import": row["net_import_mw"] <= 0.2 * NTC_MW,
        }
        for name, holds in facts.items():
            record.require(VERIFIES, holds, day.day, f"the {name} of {key} is wrong")
    record.require(VERIFIES, not any(imports.values()), day.day, "imports and exports differ")
    record.require(VERIFIES, set(imports) == set(hours_of(day.day)), day.day, "it lacks hours")


def _points(series):
    for period in series.findall("{*}Period"):
        start = int(pd.Timestamp(period.findtext("{*}timeInterval/{*}start")).timestamp())
        for point in period.findall("{*}Point"):
            yield start + HOUR * (int(point.findtext("{*}position")) - 1), point


def awards(root):
    """MW and price by bid and hour. The series of MW that were made unavailable is no award."""
    found = {}
    for series in root.findall("{*}TimeSeries"):
        if "B16" in [code.text for code in series.findall("{*}Reason/{*}code")]:
            continue
        bid_id = series.findtext("{*}bid_Original_MarketDocument.bid_BidTimeSeries.mRID")
        for hour, point in _points(series):
            if mw := int(point.findtext("{*}quantity")):
                found[bid_id, hour] = mw, float(point.findtext("{*}price.amount"))
    return found


def _volumes(root):
    """MW and price by zone and hour."""
    zones = {eic: zone for zone, eic in ZONES.items()}
    volumes = {}
    for series in root.findall("{*}TimeSeries"):
        zone = zones[series.findtext("{*}connecting_Domain.mRID")]
        for hour, point in _points(series):
            if mw := int(point.findtext("{*}quantity")):
                volumes[zone, hour] = mw, float(point.findtext("{*}procurement_Price.amount"))
    return volumes


def _expected_in(name, result):
    if name.startswith("market-result"):
        return {key: (mw, round(result.prices[key], 2)) for key, mw in result.procured_mw.items() if mw}
    expected = {}
    for (bid_id, hour), mw in result.accepted_mw.items():
        offer = result.offers.get((bid_id, hour))
        if offer and f"-{offer.provider}-" in name:
            expected[bid_id, hour] = mw, round(result.prices[offer.zone, hour], 2)
    return expected


def document_agrees(record, day, label, name, content):
    root = ElementTree.fromstring(content)
    found = _volumes(root) if name.startswith("market-result") else awards(root)
    if label == "cancelled" or label.endswith("withdrawn"):
        record.require(DOCUMENTS, not found, day, f"{name} has volumes")
        return
    result = record.results.get((day, int(label.removeprefix("r"))))
    record.require(DOCUMENTS, result and found == _expected_in(name, result), day, f"{name} is not the result")


def providers_are_told(record, day, names):
    """`names` are those of all files that have been in the outbox."""
    last = max(record.told[day.day], key=rank, default=None)
    record.require(DOCUMENTS, last == day.label, day.day, f"providers were last told {last}, and not {day.label}")
    if day.label is None:
        return
    providers = set(record.ever_told[day.day])
    if day.holding:
        providers |= {offer.provider for offer in day.holding.offers.values()}
    wanted = {f"market-result-{day.day}-{day.label}-{provider}.xml" for provider in providers}
    wanted |= {f"bid-results-{day.day}-{day.label}-{provider}-NO.xml" for provider in providers}
    missing = sorted(name for name in wanted if name not in names)
    record.require(DOCUMENTS, not missing, day.day, f"{missing} never came")


def is_heard(site, owed):
    return any(
        owed.words in alert["text"] and (owed.day is None or alert["day"] == str(owed.day))
        for alert in reversed(site.alerts[owed.kind])
    )


def blemishes_are_alerted(site, record):
    for owed in record.owed:
        record.count("alerts owed", owed.kind)
        message = f"no alert {owed.kind} {owed.words!r}, owed since {utc(owed.since)}"
        record.require(ALERTS, is_heard(site, owed), owed.day, message)
    record.owed.clear()


def log_explains_state(site, record, day):
    rows = site.query("select * from day_log where day = ? order by id", str(day.day))
    logged = [
        (row["action"], row["at"], row["actor"], row["reason"])
        for row in rows
        if row["action"] != "restore" and (row["action"], row["actor"]) != ("import", "scheduler")
    ]
    done = [(deed.action, deed.at, deed.actor, deed.reason) for deed in day.deeds if deed.action != "accept"]
    record.require(LOG, logged == done, day.day, f"the log has {logged}, and not {done}")
    with site.workspace.open() as store:
        state = state_of(site.workspace, store, AuctionKey(day.day))
    found = state.phase.value, state.gate.closes, state.hold is not None
    expected = day.phase(site.now), day.closes, day.is_held
    record.require(LOG, found == expected, day.day, f"the state is {found}, and not {expected}")
