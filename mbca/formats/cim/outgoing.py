"""The documents that mbca writes."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.cim.writing import OPERATOR, Element, Party, Reason, document_id, file_part, fitted
from mbca.formats.xml import Node
from mbca.market.case import Case
from mbca.market.days import day_end, day_start, iso
from mbca.market.errors import InputError, Problem, records
from mbca.market.intervals import longest_step
from mbca.market.result import Result, SetBy
from mbca.market.tables import without_provider_suffix
from mbca.market.topology import Topology

_UNITS = {"quantity_Measurement_Unit.name": "MAW", "currency_Unit.name": "EUR", "price_Measurement_Unit.name": "MAW"}
LONGEST_ID = {"7.1": codes.LONGEST_OLD_ID, "7.4": codes.LONGEST_ID}


@dataclass(frozen=True)
class Issue:
    """What the documents of one day, or of one revision of it, have in common."""

    day: date
    label: str
    created: int
    topology: Topology
    parties: Mapping[str, Party]

    def start(self, name: str, namespace: str, kind: str, sender: Party, receiver: Party, *identity: object) -> Element:
        head = {"mRID": document_id(name, self.label, self.created, *identity), "revisionNumber": 1, "type": kind}
        parties = {"sender": sender, "receiver": receiver, "createdDateTime": iso(self.created)}
        return Element.root(name, namespace).add({**head, "process.processType": codes.AFRR, **parties})

    @property
    def period(self) -> tuple[int, int]:
        return day_start(self.day), day_end(self.day)

    def areas(self, zone: str) -> dict[str, str]:
        return {"acquiring_Domain.mRID": codes.MARKET_AREA, "connecting_Domain.mRID": codes.eic_of(zone, self.topology)}

    def by_provider(self, bids: pd.DataFrame) -> Iterator[tuple[Party, str, str, list[list[Any]]]]:
        """For each provider and control area: the party, the end of a file's name, the area's EIC, and each bid's
        rows.
        """
        found: dict[tuple[str, tuple[str, str]], dict[str, list[Any]]] = {}
        for row in records(bids.sort_values(["bsp", "bid_id", "start"])):
            found.setdefault((row.bsp, codes.control_area(row.zone, self.topology)), {}).setdefault(
                row.bid_id, []
            ).append(row)
        for (provider, (area, eic)), rows in found.items():
            yield self.parties[provider], f"{self.label}-{file_part(provider)}-{area}.xml", eic, list(rows.values())


def _cents(price: float) -> str:
    return f"{price:.2f}"


def bid_documents(issue: Issue, bids: pd.DataFrame, version: str) -> dict[str, bytes]:
    documents, longest = {}, LONGEST_ID[version]
    step = longest_step(bids)
    units = {
        name.replace("Measurement", "Measure") if version == "7.1" else name: unit for name, unit in _UNITS.items()
    }
    for party, name, area, own in issue.by_provider(bids):
        root = issue.start(
            codes.BID_DOCUMENT, codes.BID_NAMESPACE + version.replace(".", ":"), codes.BIDS_TYPE, party, OPERATOR, name
        )
        root.add({"reserveBid_Period.timeInterval": issue.period, "domain.mRID": area, "subject": party})
        for rows in own:
            bid, divisible = rows[0], any(row.min_quantity_mw != row.quantity_mw for row in rows)
            terms = {
                "divisible": codes.YES if divisible else codes.NO,
                "exclusiveBidsIdentification": fitted(without_provider_suffix(bid.exclusive_group, bid.bsp), longest)
                or None,
                "blockBid": codes.YES if bid.block else codes.NO,
                "flowDirection.direction": codes.DIRECTION_CODES[bid.direction],
            }
            head = {
                "mRID": fitted(without_provider_suffix(bid.bid_id, bid.bsp), longest),
                "auction.mRID": codes.AUCTION,
                "businessType": "B74",
            }
            series = root.child("Bid_TimeSeries").add({**head, **issue.areas(bid.zone), **units, **terms})
            series.add_periods(
                ((start, _offer(row, divisible)) for row in rows for start in range(row.start, row.end, step)), step
            )
        documents[f"bids-{name}"] = root.to_bytes()
    return documents


def _offer(row: Any, divisible: bool) -> dict[str, object]:
    minimum = row.min_quantity_mw if divisible else None
    return {
        "quantity.quantity": row.quantity_mw,
        "minimum_Quantity.quantity": minimum,
        "price.amount": _cents(row.price_eur_per_mw_h),
    }


def bid_results(issue: Issue, case: Case, result: Result) -> dict[str, bytes]:
    accepted = {(row.bid_id, row.start): row.accepted_mw for row in records(result.accepted)}
    prices = {(row.zone, row.direction, row.start): row.price_eur_per_mw_h for row in records(result.prices)}
    documents, step = {}, case.mtu_seconds
    for party, name, area, own in issue.by_provider(case.bids):
        namespace = f"{codes.NAMESPACE}451-7:reserveallocationresultdocument:6:4"
        root = issue.start("ReserveAllocationResult_MarketDocument", namespace, "A38", OPERATOR, party, name)
        root.add({"reserveBid_Period.timeInterval": issue.period, "domain.mRID": area})
        for number, rows in enumerate(own, 1):
            bid, original = rows[0], "bid_Original_MarketDocument"
            series = root.child("TimeSeries").add(
                {"mRID": number, f"{original}.mRID": "NA", f"{original}.revisionNumber": 1}
            )
            series.child(
                f"{original}.bid_BidTimeSeries.mRID",
                fitted(without_provider_suffix(bid.bid_id, bid.bsp), codes.LONGEST_ID),
            )
            series.child(f"{original}.tendering_MarketParticipant.mRID", party.id, codingScheme=party.scheme)
            agreement = {"marketAgreement.type": "A01", "marketAgreement.mRID": "NA"}
            series.add(
                {"auction.mRID": codes.AUCTION, "businessType": "B95", **issue.areas(bid.zone), **agreement, **_UNITS}
            )
            series.child("flowDirection.direction", codes.DIRECTION_CODES[bid.direction])
            points = {
                start: {
                    "quantity": (mw := accepted.get((bid.bid_id, start), 0)),
                    "price.amount": _cents(prices[bid.zone, bid.direction, start]) if mw else None,
                    "secondaryQuantity": row.quantity_mw,
                    "bid_Price.amount": _cents(bid.price_eur_per_mw_h),
                }
                for row in rows
                for start in range(row.start, row.end, step)
            }
            series.add_periods(points.items(), step)
            some = any(point["quantity"] for point in points.values())
            whole = all(point["quantity"] == point["secondaryQuantity"] for point in points.values())
            for code in ("B49", "B09" if not some else "A73" if whole else "A72"):
                series.add_reason(code)
        documents[f"bid-results-{name}"] = root.to_bytes()
    return documents


def market_result(issue: Issue, case: Case, result: Result) -> dict[str, bytes]:
    """One document for all providers, so it is addressed to the market itself."""
    root = issue.start(
        "Balancing_MarketDocument",
        f"{codes.NAMESPACE}451-6:balancingdocument:4:5",
        "B34",
        OPERATOR,
        Party(codes.OPERATOR),
    )
    root.add({"area_Domain.mRID": codes.MARKET_AREA, "period.timeInterval": issue.period})
    for number, ((zone, direction), rows) in enumerate(result.prices.groupby(["zone", "direction"]), 1):
        head = {"mRID": number, "businessType": "C17", **issue.areas(str(zone)), "type_MarketAgreement.type": "A01"}
        flow = {"flowDirection.direction": codes.DIRECTION_CODES[str(direction)], "currency_Unit.name": "EUR"}
        series = root.child("TimeSeries").add({**head, **flow, **_UNITS, "auction.mRID": codes.AUCTION})
        series.add_periods(((row.start, _market_point(row)) for row in records(rows)), case.mtu_seconds)
    return {f"market-result-{issue.label}.xml": root.to_bytes()}


def _market_point(row: Any) -> dict[str, object]:
    """A zone's MTU. Where the zone has no price the element is left out, so that nobody reads a price of 0."""
    has_price = row.set_by != SetBy.NOTHING
    reasons = []
    if row.short:
        reasons.append(Reason(codes.INSUFFICIENT_RESERVES, f"{row.shortfall_mw} MW of the demand could not be bought."))
    if not has_price:
        reasons.append(Reason(codes.INFORMATION, "No price: nothing was bought in or for this zone."))
    return {
        "quantity": row.procured_mw,
        "procurement_Price.amount": _cents(row.price_eur_per_mw_h) if has_price else None,
        "Reason": reasons,
    }


def sender_of(received: Node | None) -> Party:
    if received is None:
        return Party.named("")
    path = "sender_MarketParticipant"
    role = codes.AGENT_ROLE if received.optional(f"{path}.marketRole.type") == codes.AGENT_ROLE else codes.PROVIDER_ROLE
    return Party.named(received.optional(f"{path}.mRID"), received.attribute(f"{path}.mRID", "codingScheme"), role)


def acknowledgement(received: Node | None, title: str, error: InputError | None, now: int, *identity: object) -> bytes:
    """`received` is None if it was not even XML. Whatever of it would break the schema is left out."""

    def echo(path: str, pattern: str) -> str | None:
        return text if received and re.fullmatch(pattern, text := received.optional(path)) else None

    def told(problem: Problem) -> str:
        return str(Problem(problem.message, problem.remedy, row=problem.row, field=problem.field))

    series = error.series if isinstance(error, RejectionError) else {}
    # Version 8.0 cannot repeat an id of over 35 characters, such as a UUID with its dashes.
    version = "8:1" if any(len(text) > codes.LONGEST_OLD_ID for text in (echo("mRID", ".+") or "", *series)) else "8:0"
    root = Element.root("Acknowledgement_MarketDocument", f"{codes.NAMESPACE}451-1:acknowledgementdocument:{version}")
    root.add(
        {
            "mRID": document_id(title, now, *identity),
            "createdDateTime": iso(now),
            "sender": OPERATOR,
            "receiver": sender_of(received),
        }
    )
    try:
        created = iso(received.instant("createdDateTime")) if received else None
    except InputError:
        created = None
    about = {
        "mRID": echo("mRID", f".{{1,{codes.LONGEST_ID}}}"),
        "revisionNumber": echo("revisionNumber", "[1-9][0-9]{0,2}"),
        "title": title[-150:],
        "createdDateTime": created,
    }
    root.add({f"received_MarketDocument.{name}": value for name, value in about.items()})
    for mrid, problems in series.items():
        rejected = root.child("Rejected_TimeSeries").add({"mRID": fitted(mrid or "UNKNOWN", codes.LONGEST_ID)})
        for problem in problems:
            rejected.add_reason(codes.AGAINST_RULES, told(problem))
    root.add_reason(
        *((codes.REJECTED, "Message fully rejected.") if error else (codes.ACCEPTED, "Message fully accepted."))
    )
    for problem in error.problems if error and not series else ():
        root.add_reason(error.code if isinstance(error, RejectionError) else codes.AGAINST_RULES, told(problem))
    return root.to_bytes()
