"""The documents that are addressed to a provider or an agent."""

from flask import Blueprint, Response
from werkzeug.exceptions import NotFound

from mbca.publication.blocks import Table
from mbca.publication.desk import documents
from mbca_desk import context
from mbca_desk.page import attachment, day_steps, show, with_local_times
from mbca_desk.provider.choice import chosen

routes = Blueprint("documents", __name__)
_SHOWN = ["file", "kind", "reserve", "revision", "at", "state"]
_NOTE = "They also go to your folder in the TSO's outbox. “Owed” means that it is not there yet."


@routes.get("/documents")
def page() -> Response | str:
    choice = chosen(context.tomorrow())
    day = choice.auction.day
    receiver = choice.reach.sender
    found = documents.document_table(context.workspace(), context.user(), day, None, [receiver])
    table = Table(
        "documents",
        "Documents",
        found,
        _NOTE,
        found[_SHOWN].astype({"revision": "str"}).fillna({"revision": ""}),
        link=lambda row: context.link("documents.download", token=row.id),
        empty="There are none for this day.",
    )
    title = f"Documents for {receiver or 'the unnamed provider'}: {day:%A} {day}"
    return show("provider/page.html", title, [with_local_times(table)], choice=choice, steps=day_steps(day))


@routes.get("/documents/<token>")
def download(token: str) -> Response:
    found = documents.document(context.workspace(), context.user(), token)
    if found is None:
        raise NotFound("You have no such document.")
    name, content = found
    return attachment(name, content, "application/xml" if name.endswith(".xml") else "text/plain")
