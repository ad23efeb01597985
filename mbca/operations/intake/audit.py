"""Keep every CIM document that arrives, and owe its sender the acknowledgement."""

import json
from pathlib import Path
from typing import Any

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import kind_of_document
from mbca.formats.cim.incoming.acknowledgements import SENDER_ID
from mbca.formats.cim.outgoing.acknowledgements import acknowledgement, sender_of
from mbca.formats.xml import Node
from mbca.market.errors import InputError
from mbca.market.tables import DEMAND
from mbca.operations.delivery import answers
from mbca.operations.delivery.addressing import UNKNOWN_SENDER
from mbca.operations.intake.reading import ReadFile
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import documents
from mbca.store.database import Store
from mbca.store.deliveries import Receiver, ReceiverRole


def keep_document(
    workspace: Workspace,
    store: Store,
    read: ReadFile,
    error: InputError | None,
    *,
    needs_answer: bool = True,
    sender: str | None = None,
) -> None:
    """A document of bids or demand, which is rejected if there is an `error`.

    `sender` is the owner of the folder that it came through, who is answered whatever name it claims.
    """
    number = documents.next_id(store)
    now = workspace.now()
    answer = acknowledgement(read.root, Path(read.source.name).name, error, now, number)
    _keep(store, read, now, id=number, accepted=error is None, acknowledgement=answer, **_scope_columns(read))
    if error is None:
        party = sender_of(read.root)
        documents.note_sender_scheme(store, party.id, party.scheme)
    if needs_answer:
        is_demand = read.root is not None and kind_of_document(read.root) == DEMAND.name
        answers.owe_acknowledgement(
            store,
            Receiver(sender) if sender else _sender(workspace.settings, read.root, is_tso=is_demand and error is None),
            read.batches[0].first_auction if read.scope else None,
            answer,
            number=number,
            at=now,
            answers_message_type=codes.DEMAND_MESSAGE if is_demand else codes.BIDS_MESSAGE,
            accepts_bids=error is None and not is_demand,
        )


def keep_acknowledgement(workspace: Workspace, store: Store, read: ReadFile, *, accepted: bool) -> None:
    _keep(store, read, workspace.now(), kind="acknowledgement", accepted=accepted, acknowledgement=b"")


def _keep(store: Store, read: ReadFile, now: int, **columns: Any) -> None:
    documents.keep(store, read.source.data, received_at=now, file=read.source.name, sha256=read.sha256, **columns)


def _scope_columns(read: ReadFile) -> dict[str, Any]:
    if read.root is None or read.scope is None:
        return {}
    return {
        "kind": read.batches[0].layout.name,
        "provider": read.scope.provider,
        "coding_scheme": read.root.attribute("subject_MarketParticipant.mRID", "codingScheme"),
        "day": str(read.scope.day),
        "reserve": read.batches[0].reserve.value,
        "zones": "+".join(read.scope.zones),
        "created": read.created,
        "mrid": read.root.optional("mRID"),
        "locations": json.dumps(read.locations),
    }


def _sender(settings: Settings, root: Node | None, *, is_tso: bool) -> Receiver:
    if root is None or not root.optional(SENDER_ID):
        return UNKNOWN_SENDER
    party = sender_of(root)
    name = settings.cim.names.get(party.id, party.id)
    if is_tso:
        return Receiver(name, ReceiverRole.OTHER)
    return Receiver(name, ReceiverRole.AGENT if party.role == codes.AGENT_ROLE else ReceiverRole.PROVIDER)
