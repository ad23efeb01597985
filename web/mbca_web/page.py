"""What all pages share: navigation, the form of choices, and downloads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import wraps
from typing import Any

import pandas as pd
from flask import Blueprint, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from mbca.market.days import ONE_DAY, local_clock, local_time
from mbca.market.tables import DOWN, UP
from mbca.publication.blocks import TIME_ZONE, Banner, Block, Chart, Table, clock_labels, tables_of
from mbca.publication.public import NotPublishedError, Run
from mbca.publication.report import INVENTED
from mbca_web import parameters
from mbca_web.answers import FORMATS, table_answer

site = Blueprint("site", __name__)
DAY_PAGES = {
    "overview": "Overview",
    "markups": "Mark-ups",
    "allocations": "Allocations",
    "prices": "Prices",
    "merit_order": "Merit order",
}

DOMAIN_PAGES = {
    "cnecs": "CNECs",
    "ranges": "Net positions",
    "max_flows": "Maximum flows",
    "domain_slice": "Slice",
    "jao_tables": "Other tables",
}


@dataclass(frozen=True)
class Control:
    """A field of the page's form: a list if it has options, else of the HTML type `kind`."""

    name: str
    label: str
    value: str
    options: Sequence[tuple[str, str]] = ()
    kind: str = "date"


@dataclass(frozen=True)
class Page:
    title: str
    blocks: list[Block]
    day: date | None = None
    controls: list[Control] = field(default_factory=list)
    run: Run | None = None
    steps: list[tuple[str, str | None]] = field(default_factory=list)  # links back and forth, for a page without a day
    lead: str = ""


def page(path: str) -> Callable[[Callable[[], Page]], Callable[[], ResponseReturnValue]]:
    """Routes a page. With `table` and `format`, the same address gives one of its tables."""

    def route(build: Callable[[], Page]) -> Callable[[], ResponseReturnValue]:
        @wraps(build)
        def answer() -> ResponseReturnValue:
            wants_table = parameters.choice("format", FORMATS)
            built = build()
            if not wants_table:
                return render(built)
            tables = tables_of(built.blocks)
            name = parameters.choice("table", list(tables), next(iter(tables), ""))
            if not name:
                raise NotPublishedError("This page has no table.")
            return table_answer(tables[name], f"{name}-{built.day}" if built.day else name)

        return site.route(path)(answer)

    return route


def link(endpoint: str, **values: Any) -> str:
    return url_for(f"site.{endpoint}", **{name: str(value) for name, value in values.items() if value})  # type: ignore[arg-type]


def here(**changes: Any) -> str:
    """This page's address, with some parameters changed."""
    kept = {name: value for name, value in request.args.items() if name.isalpha() and name != "endpoint"}
    return link(str(request.endpoint).removeprefix("site."), **(kept | changes))


def page_day(*, auction: bool = True) -> date:
    """The day asked for; else the latest auction's, or the latest forecast's."""
    view = parameters.view()
    latest = (view.latest_run_day() if auction else None) or (view.days[1] if view.days else None)
    if latest is None and not parameters.given("day"):
        steps = [("Day-ahead prices", "mbca import prices FILE"), ("Or an invented market", "mbca demo")]
        raise NotPublishedError("This database has no complete day of prices yet.", steps)
    g.day = day = parameters.day(default=latest)
    return day


def page_run() -> tuple[Run, list[Block]]:
    """The run asked for, and the notices that go with it wherever it is shown."""
    view, day = parameters.view(), page_day()
    run, latest = view.run(day, parameters.whole("revision")), view.revisions(day)[-1]
    superseded = [f"This is revision {run.revision}. Revision {latest.revision} has replaced it."] * (run != latest)
    return run, [Banner(str(text)) for text in (*superseded, *run.summary.notices)]


def direction_control() -> Control:
    return Control(
        "direction", "Direction", parameters.choice("direction", (UP, DOWN), UP), [(UP, "Up"), (DOWN, "Down")]
    )


def mtu_control(starts: Sequence[int], default: int, blocks: list[Block]) -> tuple[int, Control]:
    """Adds a notice to `blocks` if the MTU asked for is not among `starts`."""
    start = parameters.mtu(starts)
    if start is None and parameters.given("mtu"):
        blocks.append(Banner(f"No MTU starts at {parameters.given('mtu')} here, so {local_clock(default)} is shown."))
    start, labels = start or default, clock_labels(starts)
    return start, Control("mtu", f"MTU, {TIME_ZONE}", local_clock(start), list(zip(labels, labels, strict=True)))


def zone_control(zones: Sequence[str]) -> Control:
    return Control(
        "zone", "Zone", parameters.choice("zone", zones), [("", "All zones"), *((zone, zone) for zone in zones)]
    )


def border_control(none: str) -> Control:
    options = [(parameters.border_text(pair), " → ".join(pair)) for pair in parameters.view().settings.market.crossings]
    return Control("border", "Border", parameters.given("border") or "", [("", none), *options])


def missing_blocks(error: NotPublishedError) -> list[Block]:
    steps = [Banner(f"{what}: `{command}`", warning=False) for what, command in error.missing]
    return [Banner(f"{error}{' What is missing, and the command that supplies it:' if steps else ''}"), *steps]


def _day_steps(day: date) -> list[tuple[str, str | None]]:
    def step(other: date) -> str | None:
        return here(day=other, revision=None) if g.view.knows(other) else None

    return [("‹ Previous day", step(day - ONE_DAY)), ("Next day ›", step(day + ONE_DAY))]


def render(built: Page) -> str:
    view = g.get("view")
    day, revision = built.day, parameters.given("revision") if built.run else None
    tabs = [(name, link(endpoint, day=day, revision=revision), endpoint) for endpoint, name in DAY_PAGES.items()]
    tabs += [("Domain", link("cnecs", day=day), "cnecs")] if view and view.shows_domain else []
    endpoint = str(request.endpoint).removeprefix("site.")
    in_domain = endpoint in DOMAIN_PAGES and view and view.shows_domain
    tabs += [("Efficiency", link("efficiency"), "efficiency"), ("API", link("api_guide"), "api_guide")]
    revisions = view.revisions(day) if view and built.run else []
    kept = [Control("revision", "", revision, kind="hidden")] if revision else []
    return render_template(
        "page.html",
        page=built,
        tabs=[(name, address, each == ("cnecs" if in_domain else endpoint)) for name, address, each in tabs],
        subtabs=[(name, link(each, day=day), each == endpoint) for each, name in DOMAIN_PAGES.items()]
        if in_domain
        else [],
        steps=_day_steps(day) if day else built.steps,
        controls=[*([Control("day", "Delivery day", str(day))] if day else []), *built.controls, *kept],
        revisions=[(run, local_time(run.published_at), here(revision=run.revision, day=day)) for run in revisions],
        invented=INVENTED if view and view.invented else None,
        has_charts=any(isinstance(block, Chart) for block in built.blocks),
        download=lambda key, kind: here(table=key, format=kind, **({"day": day} if day else {})),
    )


def pivoted(key: str, title: str, frame: pd.DataFrame, grid: pd.DataFrame, unit: str, note: str = "") -> Table:
    """A table whose download is `frame`, and which shows `grid`: a row for each MTU and a column for each series."""
    shown = grid.rename_axis(index="start", columns=None).reset_index()
    return Table(key, title, frame, note, shown, units=dict.fromkeys(grid.columns, unit))
