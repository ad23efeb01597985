"""Write the answer to a received document: that it was accepted, or why it was not."""

import re
from collections.abc import Iterable
from dataclasses import replace

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.cim.writing import OPERATOR, Element, Party, document_id, fitted
from mbca.formats.xml import Node
from mbca.market.days import iso
from mbca.market.errors import InputError, Problem

_SENDER_ID = "sender_MarketParticipant.mRID"
_SENDER_ROLE = "sender_MarketParticipant.marketRole.type"
_LONGEST_TITLE = 150


def sender_of(received: Node | None) -> Party:
    """Whom to answer, as far as the document tells."""
    if received is None:
        return Party.named("")
    is_agent = received.optional(_SENDER_ROLE) == codes.AGENT_ROLE
    role = codes.AGENT_ROLE if is_agent else codes.PROVIDER_ROLE
    return Party.named(received.optional(_SENDER_ID), received.attribute(_SENDER_ID, "codingScheme"), role)


def acknowledgement(received: Node | None, title: str, error: InputError | None, now: int, *identity: object) -> bytes:
    """The answer to a document, which is a rejection if there is an `error`.

    `received` is None if it was not even XML. Whatever of it would break the schema is left out.
    """
    faulty_series = error.series if isinstance(error, RejectionError) else {}
    root = Element.root(codes.ACKNOWLEDGEMENT_DOCUMENT, _namespace(received, faulty_series))
    root.add(
        {
            "mRID": document_id(title, now, *identity),
            "createdDateTime": iso(now),
            "sender": OPERATOR,
            "receiver": sender_of(received),
            "received_MarketDocument.mRID": _echo(received, "mRID", f".{{1,{codes.LONGEST_ID}}}"),
            "received_MarketDocument.revisionNumber": _echo(received, "revisionNumber", "[1-9][0-9]{0,2}"),
            "received_MarketDocument.title": title[-_LONGEST_TITLE:],
            "received_MarketDocument.createdDateTime": _created(received),
        }
    )
    code = error.code if isinstance(error, RejectionError) else codes.AGAINST_RULES
    for series_id, problems in faulty_series.items():
        rejected = root.child("Rejected_TimeSeries").add({"mRID": fitted(series_id or "UNKNOWN", codes.LONGEST_ID)})
        _add_problems(rejected, code, problems)

    if error is None:
        root.add_reason(codes.ACCEPTED, "Message fully accepted.")
    else:
        root.add_reason(codes.REJECTED, "Message fully rejected.")
        if not faulty_series:
            _add_problems(root, code, error.problems)
    return root.to_bytes()


def _namespace(received: Node | None, series_ids: Iterable[str]) -> str:
    """That of version 8.0, unless an id of over 35 characters must be repeated, such as a UUID with its dashes."""
    ids = [_echo(received, "mRID", ".+") or "", *series_ids]
    version = "8.1" if max(map(len, ids)) > codes.LONGEST_OLD_ID else "8.0"
    return codes.acknowledgement_namespace(version)


def _echo(received: Node | None, path: str, pattern: str) -> str | None:
    """A field of the received document, if it fits the pattern."""
    if received is None:
        return None
    text = received.optional(path)
    return text if re.fullmatch(pattern, text) else None


def _created(received: Node | None) -> str | None:
    if received is None:
        return None
    try:
        return iso(received.instant("createdDateTime"))
    except InputError:
        return None


def _add_problems(element: Element, code: str, problems: Iterable[Problem]) -> None:
    for problem in problems:
        # The sender has no use for the path of the operator's copy.
        element.add_reason(code, str(replace(problem, file=None)))
