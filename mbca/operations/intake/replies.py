"""A receiver's acknowledgement closes the delivery that it names."""

from mbca.formats.cim import codes
from mbca.formats.cim.incoming.acknowledgements import RECEIVED_ID, Acknowledgement
from mbca.market.errors import quoted, refuse
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.delivery import journal
from mbca.operations.delivery.addressing import party_of
from mbca.operations.workspace import Workspace
from mbca.store import deliveries
from mbca.store.database import Store
from mbca.store.deliveries import ENTSOE, Debt, DebtState


def close_delivery(workspace: Workspace, store: Store, file: str, answer: Acknowledgement) -> str:
    """Returns what it has closed, in words."""
    journal.catch_up(workspace, store)
    sent = [each for each in deliveries.with_mrid(store, answer.received_mrid) if each.state is not DebtState.OWED]
    answered = [each for each in sent if _is_answered(workspace, store, each.debt, answer)]
    if not answered:
        message = f"no document with the id {quoted(answer.received_mrid)} was sent to {quoted(answer.sender)}"
        raise refuse(message, "Repeat the mRID of the document that it answers.", file, field=RECEIVED_ID)
    debt = answered[-1].debt
    if answer.is_positive:
        deliveries.mark_answered(store, debt.token, DebtState.ACKNOWLEDGED, workspace.now(), "")
        return f"It acknowledges {debt.name}."
    deliveries.mark_answered(store, debt.token, DebtState.REJECTED, workspace.now(), answer.remark)
    message = f"{quoted(debt.receiver.name)} has rejected {debt.name}: {answer.remark}"
    day = debt.auction.day if debt.auction else workspace.today()
    raise_alert(workspace, store, Alert(day, Kind.REJECTED_DELIVERY, message))
    return f"It rejects {debt.name}."


def _is_answered(workspace: Workspace, store: Store, debt: Debt, answer: Acknowledgement) -> bool:
    """Only its own receiver can answer a document. ENTSO-E's keep their id in every edition."""
    if debt.receiver == ENTSOE:
        return answer.sender == codes.ENTSOE and answer.received_revision in ("", str(debt.subject["edition"]))
    return answer.sender == party_of(workspace.settings, store, debt.receiver).id
