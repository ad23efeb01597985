"""Who is owed the documents of a result, a withdrawal or a cancellation; and those documents."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.issue import Issue
from mbca.formats.cim.outgoing.results import AnnouncedResult, bid_results, market_result
from mbca.formats.cim.writing import OPERATOR, CodedReason, Location, document_id, file_part
from mbca.market.bid_ids import providers_bids
from mbca.market.days import day_end, day_start
from mbca.market.errors import records
from mbca.market.intervals import longest_step
from mbca.market.result import ZONE_PRICES
from mbca.market.tables import BIDS, REDUCED, UNAVAILABLE, UP_AND_DOWN, joined
from mbca.operations.delivery.addressing import party_of, path_for, topology_for_documents
from mbca.operations.delivery.statements import cancellation_of, run_of
from mbca.operations.records.register import register_of
from mbca.settings import Settings
from mbca.store import documents, inputs, packing, runs
from mbca.store.database import Store
from mbca.store.deliveries import (
    ANSWER_KINDS,
    RESULT_KINDS,
    Debt,
    DocumentKind,
    News,
    Receiver,
    ReceiverRole,
    Statement,
)
from mbca.store.runs import Run

BIDS_AT_CANCELLATION = "bids"
"""In a cancellation's log row: the packed table of the bids that were stored then."""
ACCEPTED_BIDS = "accepted_bids"
"""In an answer's subject: whether it told its receiver that bids were accepted for the auction."""
_MESSAGE_TYPES = {
    DocumentKind.BID_RESULTS: codes.BID_RESULTS_MESSAGE,
    DocumentKind.MARKET_RESULT: codes.MARKET_RESULT_MESSAGE,
}
_NOTHING_LEFT = CodedReason(
    codes.INFORMATION, "This replaces the earlier results. No bid of yours is left in the auction."
)


class _Mandate(NamedTuple):
    """Bids whose results an agent gets in their provider's place."""

    provider: str
    zone: str
    direction: str


class _Bids(NamedTuple):
    present: pd.DataFrame
    gone: pd.DataFrame  # those of earlier revisions that are no longer among them


def _bids_of(store: Store, statement: Statement) -> _Bids:
    revisions = runs.revisions(store, statement.auction)
    tables = [
        runs.input_table(store, run, BIDS.name)
        for run in revisions
        if statement.revision is None or run.revision <= statement.revision
    ]
    if statement.news is News.CANCELLATION:
        tables.append(_bids_at_cancellation(store, statement))
    present = tables.pop()
    known = set(providers_bids(present))
    gone = [BIDS.table()]
    for earlier in reversed(tables):
        keys = providers_bids(earlier)
        gone.append(earlier.loc[[key not in known for key in keys]])
        known.update(keys)
    return _Bids(present, joined(gone))


def _bids_at_cancellation(store: Store, statement: Statement) -> pd.DataFrame:
    cancellation = cancellation_of(store, statement.auction)
    if cancellation and BIDS_AT_CANCELLATION in cancellation.data:
        return packing.get(store, cancellation.data[BIDS_AT_CANCELLATION])
    return inputs.of_auction(store, BIDS, statement.auction)


def debts(
    settings: Settings,
    store: Store,
    statement: Statement,
    told: Sequence[Debt],
    created: int,
    final_name: Callable[[str], str] = str,
) -> list[Debt]:
    """`told` is what has been owed of the auction so far. Whoever had a result gets this one too."""
    register = register_of(store, settings, statement.auction)
    routes = _bid_result_routes(joined(_bids_of(store, statement)), register, told)
    receivers = {receiver for receiver, _ in routes}
    receivers |= _flagged(register)
    receivers |= {debt.receiver for debt in told if _awaits_market_result(debt, statement)}

    def debt(kind: DocumentKind, receiver: Receiver, part: str, mandates: Sequence[_Mandate]) -> Debt:
        whose = f"for-{file_part(receiver.name)}" if receiver.role is ReceiverRole.AGENT else file_part(receiver.name)
        stem = "-".join(filter(None, [kind.value, statement.label, whose, part]))
        name = final_name(path_for(receiver, f"{stem}.xml"))
        return Debt(
            kind=kind,
            receiver=receiver,
            auction=statement.auction,
            statement=statement,
            part=part,
            name=name,
            message_type=_MESSAGE_TYPES[kind],
            mrid=document_id(name, created),
            created=created,
            subject={"mandates": mandates} if mandates else {},
        )

    found = [
        debt(DocumentKind.BID_RESULTS, receiver, part, mandates)
        for (receiver, part), mandates in sorted(routes.items())
    ]
    return found + [debt(DocumentKind.MARKET_RESULT, receiver, "", ()) for receiver in sorted(receivers)]


def _bid_result_routes(
    bids: pd.DataFrame, register: pd.DataFrame, told: Sequence[Debt]
) -> dict[tuple[Receiver, str], list[_Mandate]]:
    """A provider gets a document for each control area. An agent gets one, with no area, for all its mandates."""
    agents = defaultdict(set)
    for row in records(register[register["agent"] != ""]):
        agents[_Mandate(row.provider, row.zone, row.direction)].add(row.agent)
    earlier = [debt for debt in told if debt.kind is DocumentKind.BID_RESULTS]
    routes: dict[tuple[Receiver, str], list[_Mandate]] = {
        (debt.receiver, debt.part): [] for debt in earlier if debt.name
    }
    told_directly = {debt.receiver for debt in earlier}
    for mandate in sorted(set(map(_Mandate, bids["bsp"], bids["zone"], bids["direction"]))):
        for agent in agents[mandate]:
            routes.setdefault((Receiver(agent, ReceiverRole.AGENT), ""), []).append(mandate)
        provider = Receiver(mandate.provider)
        if not agents[mandate] or provider in told_directly:
            routes[provider, codes.control_area_name(mandate.zone)] = []
    return routes


def _flagged(register: pd.DataFrame) -> set[Receiver]:
    """Those who get the market result even if they do not bid."""
    return {
        Receiver(row.agent, ReceiverRole.AGENT) if row.agent else Receiver(row.provider)
        for row in records(register[register["gets_results"]])
    }


def _awaits_market_result(earlier: Debt, statement: Statement) -> bool:
    """The demand alone calls for no result, but whoever had it must learn that there is no auction."""
    if earlier.receiver.role is ReceiverRole.OTHER:
        return False
    if earlier.kind in ANSWER_KINDS:
        return bool(earlier.subject.get(ACCEPTED_BIDS))
    return earlier.kind in RESULT_KINDS or statement.news is News.CANCELLATION


def concerns(debt: Debt, name: str, all_debts: Sequence[Debt]) -> bool:
    """Whether it goes to the provider or agent of this name, or to that provider's agent."""
    agents = {each.receiver for each in all_debts if any(mandate.provider == name for mandate in _mandates(each))}
    return debt.receiver.name == name or debt.receiver in agents


def _mandates(debt: Debt) -> list[_Mandate]:
    return [_Mandate(*mandate) for mandate in debt.subject.get("mandates", ())]


class ResultDocuments:
    """Writes the documents of one statement, which it loads once."""

    def __init__(self, settings: Settings, store: Store, statement: Statement) -> None:
        self._settings = settings
        self._store = store
        self._auction = statement.auction
        run = run_of(store, statement)
        cancellation = cancellation_of(store, statement.auction)
        self._topology = topology_for_documents(settings, run)
        bids = _bids_of(store, statement)
        if run:
            self.outcome = self._outcome_of_run(run, bids, is_withdrawal=statement.news is News.WITHDRAWAL)
            bids_known_at = run.published_at
        elif cancellation:
            self.outcome = self._outcome_of_cancellation(cancellation.reason, bids)
            bids_known_at = cancellation.at
        located = documents.locations(store, statement.auction, bids_known_at)
        self._locations = {bid: Location(*location) for bid, location in located.items()}
        providers = {*bids.present["bsp"], *bids.gone["bsp"]}
        self.providers = {name: party_of(settings, store, Receiver(name)) for name in sorted(providers)}

    def _outcome_of_run(self, run: Run, bids: _Bids, *, is_withdrawal: bool) -> AnnouncedResult:
        prices = runs.result_table(self._store, run, ZONE_PRICES)
        outcome = AnnouncedResult(
            bids=bids.present,
            gone_bids=bids.gone,
            unavailable=runs.input_table(self._store, run, UNAVAILABLE.name),
            reduced=runs.input_table(self._store, run, REDUCED.name),
            products=sorted(set(zip(prices["zone"], prices["direction"], strict=True))),
            mtus=range(prices["start"].min(), prices["end"].max(), 60 * run.summary.mtu_minutes),
            result=None,
        )
        if is_withdrawal and run.withdrawal:
            why = CodedReason(codes.INFORMATION, f"The result is withdrawn: {run.withdrawal.reason}")
            return replace(outcome, why_no_result=why)
        return replace(outcome, result=runs.result(self._store, run))

    def _outcome_of_cancellation(self, reason: str, bids: _Bids) -> AnnouncedResult:
        return AnnouncedResult(
            bids=bids.present,
            gone_bids=bids.gone,
            unavailable=UNAVAILABLE.table(),
            reduced=REDUCED.table(),
            products=sorted(product(self._topology.zones, UP_AND_DOWN)),
            mtus=range(day_start(self._auction.day), day_end(self._auction.day), longest_step(bids.present)),
            result=None,
            why_no_result=CodedReason(codes.AUCTION_CANCELLED, f"The day is cancelled: {reason}"),
        )

    def content(self, debt: Debt) -> bytes:
        receiver = party_of(self._settings, self._store, debt.receiver)
        issue = Issue(
            self._auction, debt.mrid, debt.created, OPERATOR, receiver, self._topology, self.providers, self._locations
        )
        if debt.kind is DocumentKind.MARKET_RESULT:
            return market_result(issue, self.outcome)
        own = replace(
            self.outcome,
            bids=_receivers_bids(self.outcome.bids, debt),
            gone_bids=_receivers_bids(self.outcome.gone_bids, debt),
        )
        if own.bids.empty and own.why_no_result is None:
            own = replace(own, why_no_result=_NOTHING_LEFT)
        return bid_results(issue, own, self._area_eic(debt))

    def _area_eic(self, debt: Debt) -> str:
        """The market's own, for an agent whose principals are in several control areas."""
        zones = [zone for zone in self._topology.zones if codes.control_area_name(zone) == debt.part]
        zones += [mandate.zone for mandate in _mandates(debt)]
        areas = {codes.control_area(zone, self._topology).eic for zone in zones}
        return areas.pop() if len(areas) == 1 else codes.MARKET_AREA


def _receivers_bids(bids: pd.DataFrame, debt: Debt) -> pd.DataFrame:
    if debt.receiver.role is ReceiverRole.AGENT:
        return bids[pd.MultiIndex.from_frame(bids[["bsp", "zone", "direction"]]).isin(_mandates(debt))]
    own = bids[bids["bsp"] == debt.receiver.name]
    return own[own["zone"].map(codes.control_area_name) == debt.part]
