"""A page, and how it is served: as HTML, or as one of its tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import wraps
from typing import NamedTuple

from flask import Blueprint, Response, g, render_template
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from mbca.market.days import local_time
from mbca.publication.blocks import INVENTED, Banner, Block, Chart, tables_of
from mbca.publication.public import DayRange, NotPublishedError, PublicView, Run
from mbca_web import navigation, parameters
from mbca_web.answers import FORMATS, about_run, period_label, run_label, table_answer
from mbca_web.controls import Control
from mbca_web.links import carried_choices, here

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
    """Routes a page. With `table` and `format`, the same address gives one of its tables."""

    def route(build: Callable[[], Page]) -> Callable[[], ResponseReturnValue]:
        @wraps(build)
        def answer() -> ResponseReturnValue:
            if parameters.choice("format", FORMATS):
                return _download(build())
            return render(build())

        return site.route(path)(answer)

    return route


def _download(built: Page) -> Response:
    """The table asked for; else the page's first."""
    tables = tables_of(built.blocks)
    key = parameters.choice("table", list(tables), default=next(iter(tables), ""))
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
    successor = view.successor(run) if view and run else None
    period = navigation.period_query(built.period) if built.period else {}
    return render_template(
        "page.html",
        page=built,
        shown_run=run,
        successor=_revision_link(successor) if successor else None,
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
    if "run" in g and parameters.revision():
        hidden |= {"revision": str(g.run.revision), "revised": str(day)}
    visible = {control.name for control in controls}
    return controls + [Control(name, "", value, kind="hidden") for name, value in hidden.items() if name not in visible]


def _revision_link(run: Run) -> _RevisionLink:
    return _RevisionLink(run, local_time(run.published_at), here(revision=run.revision))


def missing_blocks(error: NotPublishedError) -> list[Block]:
    """Says that nothing is published, and how to change that."""
    if not error.missing:
        return [Banner(str(error))]
    remedies = [Banner(f"{missing.what}: `{missing.command}`", warning=False) for missing in error.missing]
    return [Banner(f"{error} What is missing, and the command that supplies it:"), *remedies]
