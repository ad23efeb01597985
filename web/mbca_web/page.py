"""A page, and how it is served: as HTML, or as one of its tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import wraps
from typing import NamedTuple

from flask import Blueprint, Response, g, redirect, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from mbca.market.days import local_time
from mbca.publication.blocks import INVENTED, Banner, Block, Chart, tables_of
from mbca.publication.public import DayRange, NotPublishedError, PublicView, Run
from mbca_web import navigation, parameters
from mbca_web.answers import FORMATS, about_run, period_label, run_label, table_answer
from mbca_web.controls import Control
from mbca_web.links import REVISED_DAY, address_from_form, carried_choices, here, names_what_is_shown, shown_revisions
from mbca_web.selection import newer_figures

site = Blueprint("site", __name__)


@dataclass(frozen=True)
class Page:
    """Its day and revision, if it has them, are those that `selection` has chosen."""

    title: str
    blocks: list[Block]
    controls: list[Control] = field(default_factory=list)
    period: DayRange | None = None  # for a page without a day
    steps: list[navigation.Step] = field(default_factory=list)  # likewise
    lead: str = ""  # a paragraph under the title
    main_table: str = ""  # what a download gives if it names none; by default the first


class WrongChoice(BadRequest):
    """A choice that the form allows but the page cannot show. The answer keeps the form."""

    def __init__(self, remedy: str, title: str, controls: list[Control], status: int = 400) -> None:
        super().__init__(remedy)
        self.code = status
        self.page = Page(title, [Banner(remedy)], controls)


class _RevisionLink(NamedTuple):
    run: Run
    published_at: str
    address: str


def page(path: str) -> Callable[[Callable[[], Page]], Callable[[], ResponseReturnValue]]:
    """Routes a page. With `table` and `format`, the same address gives one of its tables.

    A browser is sent on to the address that names the day and revisions shown, so that it can be saved and shared.
    """

    def route(build: Callable[[], Page]) -> Callable[[], ResponseReturnValue]:
        @wraps(build)
        def answer() -> ResponseReturnValue:
            if parameters.choice("format", FORMATS):
                return _download(build())
            if REVISED_DAY in request.args:
                return redirect(address_from_form())
            built = build()
            period = navigation.period_query(built.period) if built.period else {}
            return render(built) if names_what_is_shown(period) else redirect(here(**period))

        return site.route(path)(answer)

    return route


def _download(built: Page) -> Response:
    tables = tables_of(built.blocks)
    key = parameters.choice("table", list(tables), default=built.main_table or next(iter(tables), ""))
    if not key:
        raise NotPublishedError("This page has no table.")
    run: Run | None = g.get("run")
    if run:
        return table_answer(tables[key], f"{key}-{run_label(run)}", **about_run(run))
    if built.period:
        return table_answer(tables[key], f"{key}-{period_label(built.period)}")
    return table_answer(tables[key], f"{key}-{g.day}" if "day" in g else key)


def render(built: Page) -> str:
    # An error page may have no view, and must not try to open one.
    view: PublicView | None = g.get("view")
    day: date | None = g.get("day")
    run: Run | None = g.get("run")
    shows_domain = view is not None and view.shows_domain
    period = navigation.period_query(built.period) if built.period else {}
    return render_template(
        "page.html",
        page=built,
        shown_run=run,
        newer=newer_figures(),
        tabs=navigation.tabs(shows_domain=shows_domain),
        subtabs=navigation.subtabs(shows_domain=shows_domain),
        reserves=navigation.reserve_tabs(view, day) if view else [],
        steps=navigation.day_steps(view, day) if view and day else built.steps,
        controls=_form(built, day),
        revisions=list(map(_revision_link, view.revisions(day))) if view and day else [],
        invented=INVENTED if view and view.invented else None,
        has_charts=any(isinstance(block, Chart) for block in built.blocks),
        download=lambda key, file_format: here(table=key, format=file_format, **period),
    )


def _form(built: Page, day: date | None) -> list[Control]:
    controls = [Control("day", "Delivery day", str(day))] if day else []
    controls += built.controls
    if not controls:
        return []
    hidden = carried_choices()
    if shown_revisions():
        hidden |= shown_revisions() | {REVISED_DAY: str(day)}
    visible = {control.name for control in controls}
    return controls + [Control(name, "", value, kind="hidden") for name, value in hidden.items() if name not in visible]


def _revision_link(run: Run) -> _RevisionLink:
    address = here() if run == g.get("run") else here(revision=run.revision)
    return _RevisionLink(run, local_time(run.published_at), address)
