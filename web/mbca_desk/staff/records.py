"""The pages that list what has been done: deliveries, the log, imports, submissions and standing data."""

from flask import Blueprint, Response
from mbca_web import parameters
from mbca_web.navigation import Tab

from mbca.market.days import local_time
from mbca.market.errors import records
from mbca.operations.delivery.listing import delivery_table
from mbca.operations.intake.undoing import all_imports
from mbca.operations.records.standing import STANDING_KINDS, standing_table
from mbca.operations.upkeep.day_report import log_table
from mbca.publication.blocks import Table
from mbca.publication.desk.morning import current_state, submission_table
from mbca_desk import context, roles
from mbca_desk.page import day_steps, here, named, reserve_tabs, show, with_local_times
from mbca_desk.staff.buttons import buttons

routes = Blueprint("records", __name__)
STANDING_NAMES = {
    "providers": "The register",
    "demand-profile": "Standing demand",
    "border-limits": "Border limits",
    "limits": "Regional limits",
}
_IMPORTS_SHOWN = 300
_DELIVERY_COLUMNS = ["receiver", "kind", "revision", "state", "at", "file", "remark"]


@routes.get("/deliveries")
def deliveries() -> Response | str:
    auction = context.auction(context.tomorrow())
    only_open = bool(parameters.choice("open", ["yes"]))
    found = delivery_table(context.workspace(), auction.day, auction.reserve, only_open=only_open)
    shown = found[_DELIVERY_COLUMNS].astype({"revision": "str"}).fillna({"revision": ""})
    title = "Owed, rejected or unanswered" if only_open else "All deliveries"
    empty = "Nothing is open." if only_open else "Nothing is owed, and nothing has been sent."
    other_view = Tab("Show all", here(open=None)) if only_open else Tab("Show only what is open", here(open="yes"))
    return show(
        "staff/list.html",
        f"Deliveries: {named(auction)}",
        [with_local_times(Table("deliveries", title, found, shown=shown, empty=empty))],
        buttons=[*buttons(current_state(context.workspace(), auction), "resend"), other_view],
        reserves=reserve_tabs(auction),
        steps=day_steps(auction.day),
        day=auction.day,
    )


@routes.get("/log")
def log() -> Response | str:
    auction = context.auction(context.tomorrow())
    rows = log_table(context.workspace(), auction).iloc[::-1]
    table = Table("log", "The newest first", rows, shown=rows.drop(columns="row"), empty="Nothing has been done yet.")
    return show(
        "staff/list.html",
        f"Log: {named(auction)}",
        [with_local_times(table)],
        buttons=buttons(current_state(context.workspace(), auction), "note"),
        reserves=reserve_tabs(auction),
        steps=day_steps(auction.day),
        day=auction.day,
    )


@routes.get("/input")
def imports() -> Response | str:
    found = all_imports(context.workspace()).iloc[::-1]
    latest = found.head(_IMPORTS_SHOWN)
    undoable = {row.id for row in records(latest) if not row.undone and roles.may_store(row.kind)}
    note = f"The latest {len(latest)} of {len(found):,}. " if len(found) > len(latest) else ""
    table = Table(
        "imports",
        "Imports",
        found,
        note + ("Choose one to take it back." if undoable else ""),
        latest.astype({"id": "str", "rows": "str"}).fillna({"rows": ""}),
        link=lambda row: context.link("uploads.undo", import_id=row.id) if row.id in undoable else "",
        empty="Nothing has been imported.",
    )
    offered = [Tab("Upload input", context.link("uploads.upload"))] if roles.may("uploads.upload") else []
    return show("staff/list.html", "Input", [with_local_times(table)], buttons=offered)


@routes.get("/submissions")
def submissions() -> Response | str:
    table = Table(
        "submissions",
        "The latest, by the desk and by providers' folders",
        submission_table(context.workspace()),
        "Choose one to see the answer that its sender got.",
        link=lambda row: context.link("bids.receipt", number=row.receipt),
        empty="No provider has sent anything.",
    )
    return show("staff/list.html", "Submissions", [table])


@routes.get("/standing")
def standing() -> Response | str:
    kind = parameters.choice("kind", list(STANDING_NAMES), "providers")
    layout = STANDING_KINDS[kind]
    found = standing_table(context.workspace(), layout, None)
    shown = found.rename(columns={"start": "from", "end": "until"})
    if "from" in shown:
        shown["from"] = list(map(local_time, shown["from"]))
    empty = "There is no register, so anybody may bid." if kind == "providers" else "Nothing is in force."
    note = "With no end, a row holds until further notice. The CSV can be changed and uploaded again."
    offered = []
    if roles.may("uploads.add_row"):
        offered.append(Tab("Add or change a row", context.link("uploads.add_row", kind=kind)))
    if roles.may_store(layout.name):
        offered.append(Tab("Upload a file", context.link("uploads.upload", kind=layout.name)))
    return show(
        "staff/list.html",
        STANDING_NAMES[kind],
        [Table(kind, "In force today or later", found, note, shown, empty=empty)],
        buttons=offered,
        reserves=[Tab(name, here(kind=other), other == kind) for other, name in STANDING_NAMES.items()],
    )
