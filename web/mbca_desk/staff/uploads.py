"""The TSO's own input. Each change is rehearsed and shown first, and refused if it would by then do something else."""

import csv
import io
import secrets
from dataclasses import dataclass, fields
from typing import Any

from flask import Blueprint, redirect, request
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from mbca_web import parameters
from werkzeug.exceptions import Conflict, Forbidden, NotFound

from mbca.formats.read_context import Hints
from mbca.formats.source import Source, unpacked
from mbca.market import words
from mbca.market.auction_key import Reserve
from mbca.market.errors import InputError, Problem, printable_name, records
from mbca.market.guards import Despite, Guard
from mbca.market.tables import BIDS, OF_ONE_RESERVE
from mbca.operations.day.rehearsal import Rehearsed, rehearse
from mbca.operations.intake.files import Channel, take_in
from mbca.operations.intake.storing import Imported
from mbca.operations.intake.undoing import all_imports, undo_import
from mbca.operations.records.standing import STANDING_KINDS, file_columns
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.publication.blocks import Table
from mbca.publication.desk.told import who_is_told
from mbca_desk import context, forms, roles, wording
from mbca_desk.page import render, say
from mbca_desk.provider.bids import fault_table
from mbca_desk.staff.records import STANDING_NAMES
from mbca_desk.staff.upload_forms import KINDS, UploadForm, row_form

routes = Blueprint("uploads", __name__)
_TELL_PROVIDERS = "Providers see at the desk what is then held, and may have a receipt for more. Tell them yourself."
_TYPED_ROW = "a row typed at the desk"  # its form says how it is read, so the reader's notes are left out
_FINE_PRINT = [field.name for field in fields(Hints) if field.name != "reserve"]


@dataclass(frozen=True, eq=False)
class ShownChange:
    kind: str
    source: Source
    hints: Hints
    channel: Channel

    def store(self, workspace: Workspace) -> Imported:
        return take_in(workspace, self.kind, [self.source], self.hints, self.channel)


@dataclass(frozen=True, eq=False)
class Upload:
    """A change that has been shown, and awaits its user's confirmation."""

    id: str
    change: ShownChange
    shown: object  # what it would have done then


class _Undo(FlaskForm):  # type: ignore[misc]
    reason = forms.reason(words.FOR_THE_LOG)


def _require_role_for(kind: str) -> None:
    if not roles.may_store(kind):
        raise Forbidden("The register and the standing data are an admin's to change.")


@routes.route("/input/upload", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    form = UploadForm(kind=parameters.choice("kind", list(KINDS)), reserve=parameters.reserve())
    form.kind.choices = {"": "Choose"} | {kind: name for kind, name in KINDS.items() if roles.may_store(kind)}
    values: dict[str, Any] = {"title": "Upload input", "form": form, "fine_print": _FINE_PRINT}
    if not form.validate_on_submit():
        return render("staff/upload.html", **values), 422 if form.errors else 200
    typed: dict[str, Any] = {name: value or None for name, value in form.data.items()}
    is_of_one_reserve = typed["kind"] in [layout.name for layout in OF_ONE_RESERVE]
    typed["reserve"] = Reserve(typed["reserve"]) if typed["reserve"] and is_of_one_reserve else None
    try:
        despite = Despite.of([Guard.SUSPECT_PRICES] if typed["despite"] else [], typed["reason"])
        change = ShownChange(
            typed["kind"],
            unpacked(printable_name(typed["file"].filename), typed["file"].read()),
            Hints(**{field.name: typed[field.name] for field in fields(Hints)}),
            Channel(
                replacing=bool(typed["replace"]),
                despite=despite,
                reason=typed["reason"] or "",
                note=typed["note"] or "",
            ),
        )
        return _show_first(change)
    except InputError as error:
        return _with_faults(error, **values)


@routes.route("/standing/row", methods=["GET", "POST"])
def add_row() -> ResponseReturnValue:
    kind = parameters.choice("kind", list(STANDING_NAMES), "providers")
    layout = STANDING_KINDS[kind]
    form = row_form(layout)
    values = {"title": f"{STANDING_NAMES[kind]}: add or change a row", "form": form, "fine_print": []}
    if not form.validate_on_submit():
        return render("staff/upload.html", **values), 422 if form.errors else 200
    columns = [*file_columns(layout), "reserve"]
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows([columns, [form[name].data for name in columns]])
    source = Source(_TYPED_ROW, text.getvalue().encode())
    try:
        return _show_first(ShownChange(layout.name, source, Hints(), Channel(replacing=True, note=form["note"].data)))
    except InputError as error:
        return _with_faults(error, **values)


def _with_faults(error: InputError, **values: Any) -> ResponseReturnValue:
    if isinstance(error, WrongDatabaseError):
        raise error
    faults = [
        Problem(wording.for_staff(fault.message), wording.for_staff(fault.remedy), row=fault.row, field=fault.field)
        for fault in sorted((*error.problems, *error.unshown), key=lambda fault: fault.row or 0)
    ]
    return render("staff/upload.html", blocks=[fault_table(faults, error.more - len(error.unshown))], **values), 422


def _gist(rehearsed: Rehearsed[Imported]) -> object:
    logged = [(entry.auction, dict(entry.data)) for entry in rehearsed.entries]
    return rehearsed.outcome.files.to_dict("list"), rehearsed.outcome.notes, logged, who_is_told(rehearsed.debts)


def _show_first(change: ShownChange, trouble: str = "") -> str:
    _require_role_for(change.kind)
    rehearsed = rehearse(context.workspace(), change.store)
    staged = Upload(secrets.token_hex(8), change, _gist(rehearsed))
    context.desk().uploads[context.user().name] = staged
    return render(
        "staff/confirm.html",
        f"Store {change.source.name}?",
        trouble=trouble,
        blocks=[Table("rows", "What this stores", rehearsed.outcome.files.drop(columns="file"))],
        effects=_effects(rehearsed),
        warnings=[wording.for_staff(note) for note in rehearsed.outcome.notes if not note.startswith(_TYPED_ROW)],
        told=who_is_told(rehearsed.debts),
        form=FlaskForm(),
        address=context.link("uploads.confirm", upload_id=staged.id),
        label="Store",
    )


def _effects(rehearsed: Rehearsed[Any]) -> list[str]:
    auctions = [f"{entry.auction}{', whose gate has closed' if entry.data else ''}" for entry in rehearsed.entries[:14]]
    more = " and others" if len(rehearsed.entries) > len(auctions) else ""
    return [f"It changes the input of {'; '.join(dict.fromkeys(auctions))}{more}."] if auctions else []


@routes.post("/input/upload/<upload_id>")
def confirm(upload_id: str) -> ResponseReturnValue:
    workspace = context.workspace()
    uploads = context.desk().uploads
    staged = uploads.get(context.user().name)
    if staged is None or staged.id != upload_id:
        raise Conflict("That file is stored already, or no longer waits. The page “Input” lists what is stored.")
    _require_role_for(staged.change.kind)
    del uploads[context.user().name]
    try:
        if _gist(rehearse(workspace, staged.change.store)) != staged.shown:
            trouble = "Nothing is stored, as the input or the auction has changed since you looked. Look again."
            return _show_first(staged.change, trouble), 409
        imported = staged.change.store(workspace)
    except InputError as error:
        raise Conflict(f"Nothing is stored, as the input has changed since. {wording.for_staff(str(error))}") from None
    say(f"{staged.change.source.name} is stored.")
    say(*map(wording.for_staff, imported.notes[:2]), is_warning=True)
    return redirect(context.link("records.imports"), 303)


@routes.route("/input/<int:import_id>/undo", methods=["GET", "POST"])
def undo(import_id: int) -> ResponseReturnValue:
    workspace = context.workspace()
    found = next((row for row in records(all_imports(workspace)) if row.id == import_id), None)
    if found is None:
        raise NotFound("There is no such import.")
    _require_role_for(found.kind)
    form = _Undo()
    if form.validate_on_submit():
        undone = undo_import(workspace, import_id, form.reason.data or "")
        say(f"Import {import_id}, of {undone.file}, is undone.")
        say(*map(wording.for_staff, undone.notes[:2]), is_warning=True)
        return redirect(context.link("records.imports"), 303)
    rehearsed = rehearse(workspace, lambda each: undo_import(each, import_id, ""))
    effect = f"The stored input becomes what it would be had {found.file} never come. The import stays on record."
    return render(
        "staff/confirm.html",
        f"Take back import {import_id}, of {found.kind.replace('_', ' ')} by {found.actor}?",
        effects=[effect, *_effects(rehearsed)],
        warnings=map(wording.for_staff, rehearsed.outcome.notes),
        told=[*who_is_told(rehearsed.debts), *([_TELL_PROVIDERS] if found.kind == BIDS.name else [])],
        form=form,
        address=request.script_root + request.path,
        label="Take back",
    )
