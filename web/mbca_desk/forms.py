"""Fields that several forms share."""

from collections.abc import Callable

from wtforms import Field, Form, StringField, ValidationError
from wtforms.validators import InputRequired, Optional

from mbca.market import words
from mbca.market.errors import InputError


def _as_one_line(_: Form, field: Field) -> None:
    try:
        field.data = words.one_line(field.data)
    except ValueError as error:
        raise ValidationError(f"{str(error).capitalize()}.") from None


def line(label: str, description: str = "", *, required: bool = False) -> StringField:
    presence = InputRequired() if required else Optional()
    attributes = {"maxlength": words.LONGEST_LINE, "autocomplete": "off"}
    return StringField(
        label,
        [presence, _as_one_line],
        filters=[lambda text: (text or "").strip()],
        description=description,
        render_kw=attributes,
    )


def reason(readers: str, *, required: bool = True) -> StringField:
    return line("Reason", readers, required=required)


def note(*, required: bool = False) -> StringField:
    return line("Note", words.FOR_COLLEAGUES, required=required)


def checked_by(read: Callable[[], object]) -> None:
    """In a field's validator: what mbca refuses is that field's error."""
    try:
        read()
    except InputError as error:
        raise ValidationError(str(error)) from None
