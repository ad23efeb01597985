"""The solves that an operator can start. None publishes: the desk shows every result before it is approved."""

from collections.abc import Callable
from dataclasses import dataclass

from flask_wtf import FlaskForm
from wtforms import BooleanField, Field, SelectMultipleField, ValidationError, widgets

from mbca.market import words
from mbca.market.guards import Guard
from mbca.operations.day.rules import Action
from mbca.operations.day.state import DayState
from mbca_desk import forms

_GUARDS = {
    Guard.PARTIAL_DOMAIN: "a domain that leaves a direction unlimited",
    Guard.PART_OF_DAY: "demand for only some MTUs or zones",
    Guard.SHORT_HISTORY: "too few prices for the mark-ups",
    Guard.UNREAD_FILES: "a file that came in time and cannot be read",
}


class SolveForm(FlaskForm):  # type: ignore[misc]
    fallback = BooleanField("Use the fallbacks for missing prices, capacity or demand")


class _Clear(SolveForm):
    despite = SelectMultipleField(
        "Go ahead despite",
        choices={guard.value: text for guard, text in _GUARDS.items()},
        widget=widgets.ListWidget(prefix_label=False),
        option_widget=widgets.CheckboxInput(),
        description="Each marks the result, and needs a reason.",
    )
    reason = forms.reason(words.PUBLIC, required=False)
    note = forms.note()

    def validate_despite(self, field: Field) -> None:
        if field.data and not self.reason.data:
            raise ValidationError("Give a reason for it.")


class _Revise(_Clear):
    newer_input = BooleanField("Use the prices and capacity that were fetched after the auction")
    reason = forms.reason(words.PUBLIC)
    note = forms.note()


@dataclass(frozen=True)
class SolveKind:
    label: str
    action: Action
    form: type[SolveForm]
    effects: tuple[str, ...]
    is_offered: Callable[[DayState], object]


_PROPOSES = "Its result is a proposal. Nothing is published until somebody approves that."

SOLVES = {
    "preview": SolveKind(
        "Preview",
        Action.PREVIEW,
        SolveForm,
        ("The auction is cleared on what is stored now, and the result is shown to you. Nothing is published.",),
        lambda state: not state.cancellation,
    ),
    "clear": SolveKind(
        "Clear",
        Action.PROPOSE,
        _Clear,
        (
            "The auction is cleared on what is stored now.",
            _PROPOSES,
            "A running scheduler goes on with its own work, unless the auction is withdrawn.",
        ),
        lambda state: not state.holding and not state.hold,
    ),
    "revise": SolveKind(
        "Revise",
        Action.PROPOSE,
        _Revise,
        ("The auction is cleared again, on the input as it now stands.", _PROPOSES, "Until then, the result holds."),
        lambda state: state.holding,
    ),
}
