"""A page, and how it is served: as HTML, or as one of its tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial, wraps
from typing import NamedTuple

from flask import Blueprint, Response, g, render_template
from flask.typing import ResponseReturnValue

from mbca.market.days import local_time
from mbca.publication.blocks import INVENTED, Banner, Block, Chart, tables_of
from mbca.publication.public import NotPublishedError, PublicView, Run
from mbca_web import navigation, parameters
from mbca_web.answers import FORMATS, table_answer
from mbca_web.controls import Control
from mbca_web.links import here

site = Blueprint("site", __name__)


@dataclass(frozen=True)
class Page:
    title: str
    blocks: list[Block]
    day: date | None = None
    controls: list[Control] = field(default_factory=list)
    run: Run | None = None
    steps: list[navigation.Step] = field(default_factory=list)  # for a page without a day
    lead: str = ""  # a paragraph under the title
    lacks_run: bool = False  # its withdrawn revisions are still listed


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
    file_stem = f"{key}-{built.day}" if built.day else key
    return table_answer(tables[key], file_stem)


def render(built: Page) -> str:
    # An error page may have no view, and must not try to open one.
    view: PublicView | None = g.get("view")
    shows_domain = view is not None and view.shows_domain
    revision = parameters.given("revision") if built.run else None
    return render_template(
        "page.html",
        page=built,
        tabs=navigation.tabs(built.day, revision, shows_domain=shows_domain),
        subtabs=navigation.subtabs(built.day, shows_domain=shows_domain),
        steps=navigation.day_steps(view, built.day) if view and built.day else built.steps,
        controls=_form(built, revision),
        revisions=_revision_links(view, built.day) if view and built.day and (built.run or built.lacks_run) else [],
        invented=INVENTED if view and view.invented else None,
        has_charts=any(isinstance(block, Chart) for block in built.blocks),
        download=partial(_download_address, built.day),
    )


def _form(built: Page, revision: str | None) -> list[Control]:
    controls = []
    if built.day:
        controls.append(Control("day", "Delivery day", str(built.day)))
    controls += built.controls
    if revision:
        controls.append(Control("revision", "", revision, kind="hidden"))
    return controls


def _revision_links(view: PublicView, day: date) -> list[_RevisionLink]:
    return [
        _RevisionLink(run, local_time(run.published_at), here(revision=run.revision, day=day))
        for run in view.revisions(day)
    ]


def _download_address(day: date | None, key: str, file_format: str) -> str:
    if day:
        return here(table=key, format=file_format, day=day)
    return here(table=key, format=file_format)


def missing_blocks(error: NotPublishedError) -> list[Block]:
    """Says that nothing is published, and how to change that."""
    if not error.missing:
        return [Banner(str(error))]
    remedies = [Banner(f"{missing.what}: `{missing.command}`", warning=False) for missing in error.missing]
    return [Banner(f"{error} What is missing, and the command that supplies it:"), *remedies]
