"""The forms for the TSO's own input."""

from flask_wtf import FlaskForm
from flask_wtf.file import FileField, FileRequired
from wtforms import BooleanField, Field, FloatField, SelectField, ValidationError
from wtforms.validators import InputRequired, NumberRange, Optional

from mbca.formats.read_context import HOLDS
from mbca.market.auction_key import Reserve
from mbca.market.input_limits import MAX_UPLOADED_BYTES
from mbca.market.tables import Layout
from mbca.operations.records.standing import file_columns
from mbca.publication.labels import label
from mbca_desk import forms

KINDS = {
    "demand": "Demand",
    "bids": "Bids, which pass the gate",
    "capacity": "Capacity: a flow-based domain or NTCs",
    "prices": "Day-ahead prices",
    "drivers": "Drivers: forecasts of load, wind and sun",
    "limits": "Regional limits",
    "providers": "The register of providers",
    "demand_profile": "Standing demand",
    "border_limits": "Border limits",
}
_RESERVES = {reserve.value: reserve.spelled for reserve in Reserve}
_ABOUT_COLUMNS = {
    "start": "As 2026-03-10 00:00, in CET/CEST.",
    "end": "Likewise. Empty means until further notice, except for a regional limit.",
    "direction": "up or down",
    "first_day": "As 2026-03-10.",
    "last_day": "Empty means until further notice.",
    "hours": "As 6-22. Empty means all.",
    "weekdays": "As mon,tue. Empty means all.",
    "zones": "As NO1+NO2.",
    "qualified_mw": "0 strikes the provider off.",
    "agent": "Who may send for the provider, if anybody.",
    "gets_results": "yes, if it gets the market result on days when it does not bid.",
    "share": "As 0.1.",
}


def _one_of(name: str, *choices: str) -> SelectField:
    return SelectField(name, choices={"": "As the file shows"} | {each: each for each in choices}, default="")


class UploadForm(FlaskForm):  # type: ignore[misc]
    """It has a field for each of `Hints`."""

    kind = SelectField("The file holds", [InputRequired()])
    file = FileField(
        "File",
        [FileRequired()],
        description=f"Up to {MAX_UPLOADED_BYTES >> 20} MiB. A larger one can be zipped.",
        render_kw={"data-most-bytes": MAX_UPLOADED_BYTES},
    )
    reserve = SelectField(
        "Reserve",
        choices={"": "As the file says, or else aFRR"} | _RESERVES,
        default="",
        description="Prices and capacity have none.",
    )
    replace = BooleanField("Replace stored rows that it contradicts")
    despite = BooleanField("Store suspect prices")
    reason = forms.reason("It goes in the log. With suspect prices, it is public.", required=False)
    note = forms.note()
    timezone = forms.line("Time zone", "Of times without an offset, as UTC or Europe/Helsinki.")
    date_order = _one_of("Order in dates", "dmy", "mdy")
    decimal = _one_of("Decimal mark", "point", "comma")
    repeated_hour = _one_of("Repeated autumn hour", "file-order", "first", "second")
    exchange_rate = FloatField("Exchange rate", [Optional(), NumberRange(1e-6, 1e6)], description="To one euro.")
    sheet = forms.line("Worksheet")
    zone = forms.line("Zone", "Of prices that name none.")
    unit = forms.line("Unit", "Of prices that state none, as EUR/MWh.")
    holds = _one_of("Its figures are", *HOLDS)
    issued = forms.line("Issued", "Of drivers with no issue times, as D-1 06:00.")

    def validate_despite(self, field: Field) -> None:
        if field.data and not self.reason.data:
            raise ValidationError("Give a reason for it.")


def row_form(layout: Layout) -> FlaskForm:
    """A field for each column of a standing table's file, whose reader checks them."""
    fields: dict[str, Field] = {}
    for column in file_columns(layout):
        name, unit = label(column)
        fields[column] = forms.line(f"{name}, in {unit}" if unit else name, _ABOUT_COLUMNS.get(column, ""))
    fields |= {"reserve": SelectField("Reserve", choices=_RESERVES), "note": forms.note()}
    return type("RowForm", (FlaskForm,), fields)()
