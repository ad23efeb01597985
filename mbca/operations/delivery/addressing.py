"""Whom a document goes to, under which id, and into which file."""

from itertools import count
from pathlib import PurePosixPath

from mbca.formats.cim import codes
from mbca.formats.cim.writing import Party, file_part
from mbca.market.topology import Topology
from mbca.settings import Settings
from mbca.store import deliveries, documents
from mbca.store.database import Store
from mbca.store.deliveries import ENTSOE, Receiver, ReceiverRole
from mbca.store.runs import Run

CAPACITY_CALCULATOR = Receiver("capacity-calculator", ReceiverRole.OTHER)
UNKNOWN_SENDER = Receiver("unknown-sender", ReceiverRole.OTHER)
# No party's folder can have these names, as `file_part` adds a hash to small letters.
_OWN_FOLDERS = {
    ENTSOE: "transparency",
    CAPACITY_CALCULATOR: CAPACITY_CALCULATOR.name,
    UNKNOWN_SENDER: UNKNOWN_SENDER.name,
}


def path_for(receiver: Receiver, file_name: str) -> str:
    """Within the outbox, where each receiver has a folder."""
    return f"{_OWN_FOLDERS.get(receiver) or file_part(receiver.name)}/{file_name}"


def numbered(path: str, number: int) -> str:
    """The name of a file's second or later version."""
    plain = PurePosixPath(path)
    return path if number == 1 else str(plain.with_stem(f"{plain.stem}-v{number}"))


def unused(store: Store, path: str) -> str:
    return next(name for number in count(1) if not deliveries.has_name(store, name := numbered(path, number)))


def party_of(settings: Settings, store: Store, receiver: Receiver) -> Party:
    """With the coding scheme that it has used itself."""
    party_id = settings.cim.parties.get(receiver.name, receiver.name)
    if receiver.role is ReceiverRole.AGENT:
        return Party.named(party_id, documents.sender_scheme(store, party_id), codes.AGENT_ROLE)
    return Party.named(party_id, documents.coding_scheme(store, receiver.name))


def topology_for_documents(settings: Settings, run: Run | None) -> Topology:
    """The run's, with any EIC codes that the settings have gained since."""
    if run is None:
        return settings.market
    topology = run.settings.market
    return topology.model_copy(update={"eics": topology.eics | settings.market.eics})
