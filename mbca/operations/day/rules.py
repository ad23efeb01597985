"""The one table of who may do what to an auction, and when. Whatever it does not list is refused."""

from dataclasses import dataclass

from mbca.market.actors import Role
from mbca.operations.day.state import Phase
from mbca.store.day_log import Action

__all__ = ["ALLOWED", "TRAITS", "Action"]

_ANY = frozenset(Phase)
_NOT_CANCELLED = _ANY - {Phase.CANCELLED}
_WITHOUT_RESULT = _NOT_CANCELLED - {Phase.PUBLISHED}
_DUE = _WITHOUT_RESULT - {Phase.NOT_OPEN, Phase.OPEN}

ALLOWED: dict[tuple[Action, Role], frozenset[Phase]] = {
    (Action.IMPORT, Role.OPERATOR): _ANY,
    (Action.IMPORT, Role.SCHEDULER): _ANY,  # the gate binds a file by when it came, which may be an earlier phase
    (Action.IMPORT, Role.PROVIDER): _ANY,  # likewise
    (Action.UNDO_IMPORT, Role.OPERATOR): _ANY,
    (Action.UNDO_IMPORT, Role.SCHEDULER): _ANY,  # a file that has grown takes the place of its beginning
    (Action.GATE, Role.OPERATOR): _WITHOUT_RESULT,
    (Action.ORDER, Role.OPERATOR): _NOT_CANCELLED,
    (Action.HOLD, Role.OPERATOR): _WITHOUT_RESULT,
    (Action.RELEASE, Role.OPERATOR): _NOT_CANCELLED,
    (Action.UNAVAILABLE, Role.OPERATOR): _NOT_CANCELLED,
    (Action.AVAILABLE, Role.OPERATOR): _NOT_CANCELLED,
    (Action.CORRECT_MARKUPS, Role.OPERATOR): _ANY,
    (Action.PREVIEW, Role.OPERATOR): _ANY,
    (Action.PROPOSE, Role.SCHEDULER): _DUE,
    (Action.PROPOSE, Role.OPERATOR): _DUE | {Phase.PUBLISHED},
    (Action.APPROVE, Role.OPERATOR): frozenset({Phase.AWAITING_APPROVAL, Phase.PUBLISHED}),  # the last: a revision
    (Action.PUBLISH, Role.OPERATOR): _DUE | {Phase.PUBLISHED},
    (Action.PUBLISH, Role.SCHEDULER): _DUE,
    (Action.WITHDRAW, Role.OPERATOR): frozenset({Phase.PUBLISHED}),
    (Action.CANCEL, Role.OPERATOR): _NOT_CANCELLED,
    (Action.CANCEL, Role.SCHEDULER): _DUE,
    (Action.RESEND, Role.OPERATOR): _ANY,
    (Action.NOTE, Role.OPERATOR): _ANY,
    (Action.RESTORE, Role.OPERATOR): _ANY,
}


@dataclass(frozen=True)
class Traits:
    is_decision: bool = True  # it rests on the auction's state, so its author must name what they saw
    moves_on: bool = True  # whoever has not seen it has a stale view
    leads_to_result: bool = False  # a hold stops it
    is_statement: bool = False  # providers are told
    changes_input: bool = False  # for the rule of four eyes
    rests_on_bids: bool = True  # if not, a provider's submission does not make its author's view stale


_IMPORT = Traits(is_decision=False, changes_input=True)
_ASIDE = Traits(is_decision=False, moves_on=False)

TRAITS: dict[Action, Traits] = dict.fromkeys(Action, Traits()) | {
    Action.IMPORT: _IMPORT,
    Action.UNDO_IMPORT: _IMPORT,
    Action.RESTORE: Traits(is_decision=False),
    # These are needed in the very seconds in which bids pour in.
    Action.GATE: Traits(changes_input=True, rests_on_bids=False),
    Action.HOLD: Traits(rests_on_bids=False),
    Action.UNAVAILABLE: Traits(changes_input=True),
    Action.AVAILABLE: Traits(changes_input=True),
    Action.CORRECT_MARKUPS: Traits(changes_input=True),
    Action.PREVIEW: _ASIDE,
    Action.NOTE: _ASIDE,
    Action.RESEND: Traits(moves_on=False),
    Action.PROPOSE: Traits(leads_to_result=True),
    Action.APPROVE: Traits(leads_to_result=True),
    Action.PUBLISH: Traits(leads_to_result=True, is_statement=True),
    Action.WITHDRAW: Traits(is_statement=True),
    Action.CANCEL: Traits(is_statement=True),
}
