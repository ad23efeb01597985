"""The demand goes to every registered provider and agent when the gate opens, and at each update."""

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.demand import demand_document
from mbca.formats.cim.outgoing.issue import Issue
from mbca.formats.cim.writing import OPERATOR, document_id, file_part
from mbca.market.auction_key import AuctionKey
from mbca.market.tables import DEMAND, LIMITS
from mbca.operations.delivery.addressing import party_of, path_for, unused
from mbca.operations.delivery.statements import current_statement
from mbca.operations.records.demand import stored_demand
from mbca.operations.records.register import register_of
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import inputs, packing
from mbca.store.database import Store
from mbca.store.deliveries import Debt, DocumentKind, News, Receiver, ReceiverRole


def debts(workspace: Workspace, store: Store, auction: AuctionKey, told: list[Debt], created: int) -> list[Debt]:
    """The demand as it stands, for each receiver. `told` are the earlier debts of this kind."""
    statement = current_statement(store, auction)
    receivers = {debt.receiver for debt in told}
    if statement is None:
        receivers |= _registered(workspace.settings, store, auction)
    if not receivers or (statement and statement.news is News.CANCELLATION):
        return []
    demand = DEMAND.canonical(stored_demand(store, auction))
    if demand.empty and not told:
        return []  # it has not come yet, which is not the same as no demand
    limits = LIMITS.canonical(inputs.of_auction(store, LIMITS, auction))
    subject = {DEMAND.name: packing.put(store, demand), LIMITS.name: packing.put(store, limits)}
    found = []
    for receiver in sorted(receivers):
        name = unused(store, path_for(receiver, f"demand-{auction.label}-{file_part(receiver.name)}.xml"))
        found.append(
            Debt(
                kind=DocumentKind.DEMAND,
                receiver=receiver,
                auction=auction,
                name=name,
                message_type=codes.DEMAND_MESSAGE,
                mrid=document_id(name, created),
                created=created,
                digest=" ".join(subject.values()),
                subject=subject,
            )
        )
    return found


def _registered(settings: Settings, store: Store, auction: AuctionKey) -> set[Receiver]:
    register = register_of(store, settings, auction)
    qualified = register[register["qualified_mw"] > 0]
    agents = set(qualified["agent"]) - set(qualified["provider"]) - {""}
    return {*map(Receiver, qualified["provider"]), *(Receiver(name, ReceiverRole.AGENT) for name in agents)}


def content(settings: Settings, store: Store, auction: AuctionKey, debt: Debt) -> bytes:
    receiver = party_of(settings, store, debt.receiver)
    issue = Issue(auction, debt.mrid, debt.created, OPERATOR, receiver, settings.market)
    demand = packing.get(store, debt.subject[DEMAND.name])
    return demand_document(issue, demand, packing.get(store, debt.subject[LIMITS.name]))
