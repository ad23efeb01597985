"""Options that several commands share."""

import dataclasses
import functools
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from mbca.forecast.methods import METHOD_NAMES
from mbca.formats.outputs import check_may_replace
from mbca.formats.read_context import Hints
from mbca.market import words
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import parse_day
from mbca.market.errors import InputError
from mbca.market.guards import Guard

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Day(click.ParamType):  # type: ignore[type-arg]
    name = "YYYY-MM-DD"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return parse_day(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


DAY = _Day()
PATH = click.Path(path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)


def combined(*decorators: Decorator) -> Decorator:
    """One decorator that does what these do when they are written above a command in this order."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def period(*, required: bool = True) -> Decorator:
    return combined(
        click.option("--from", "first", type=DAY, required=required, help="The first delivery day."),
        click.option("--to", "last", type=DAY, required=required, help="The last delivery day, included."),
    )


day = click.option("--day", type=DAY, required=True, help="The delivery day.")
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Write the whole table as CSV.")
out_folder = click.option("--out", type=FOLDER, metavar="DIR", required=True, help="The folder to write.")
policy = click.option(
    "--policy", help="amendment-2022, acer-2020, no-markup, or a name under [policies] in the settings."
)
method = click.option(
    "--method",
    type=click.Choice(METHOD_NAMES),
    help="How to find the initial value.  [default: the daily run's, which is reference-day unless set]",
)
replace = click.option(
    "--replace", is_flag=True, help="Let new rows take the place of stored ones that they contradict."
)
revision = click.option("--revision", type=click.IntRange(min=1), help="An earlier revision.  [default: the latest]")
solver = combined(
    click.option(
        "--gap", type=click.FloatRange(0, 1, max_open=True), help="Stop at this proven relative gap.  [default: 0.001]"
    ),
    click.option(
        "--time-limit",
        "time_limit_s",
        type=click.FloatRange(0, min_open=True),
        metavar="SECONDS",
        help="Stop searching after this long, with the best result so far.  [default: 900]",
    ),
    click.option(
        "--workers",
        type=click.IntRange(min=1),
        help="How many cores to use. It never changes the result.  [default: all]",
    ),
)
_HINT_OPTIONS = combined(
    click.option("--timezone", metavar="NAME", help="The time zone of times without an offset.  [default: CET/CEST]"),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2026."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1.250 and 1,250."),
    click.option(
        "--repeated-hour",
        type=click.Choice(["file-order", "first", "second"]),
        help="Which of autumn's two 02:00 hours a local time means.",
    ),
    click.option(
        "--exchange-rate",
        type=click.FloatRange(1e-6, 1e6),
        metavar="RATE",
        help="Units of the file's currency to one euro.",
    ),
    click.option("--sheet", metavar="NAME", help="The worksheet of a workbook."),
)
# Only some commands take these.
_OWN_HINTS = ("zone", "unit", "holds", "reserve", "issued")
_HINT_NAMES = [field.name for field in dataclasses.fields(Hints) if field.name not in _OWN_HINTS]


def hints(command: Callable[..., Any]) -> Callable[..., Any]:
    """The flags that settle an ambiguous file, passed on as one `hints` argument."""

    @functools.wraps(command)
    def with_hints(*args: Any, **given: Any) -> Any:
        answers = Hints(**{name: given.pop(name) for name in _HINT_NAMES})
        return command(*args, hints=answers, **given)

    return _HINT_OPTIONS(with_hints)


def _checked_report_paths(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    if any(path.suffix.lower() not in (".html", ".xlsx") for path in paths):
        raise click.BadParameter("the name must end in .html or .xlsx")
    check_may_replace(paths)
    return paths


report = click.option(
    "--report",
    "reports",
    type=NEW_FILE,
    multiple=True,
    callback=_checked_report_paths,
    help="Also write a self-contained .html file or an .xlsx workbook. May be repeated.",
)
out_report = click.option(
    "--out",
    "outs",
    type=NEW_FILE,
    multiple=True,
    required=True,
    callback=_checked_report_paths,
    help="A self-contained .html file or an .xlsx workbook. May be repeated.",
)

ACTOR_HELP = "Who acts, for the day's log.  [default: MBCA_ACTOR, else the system's user name]"


def one_line(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    if text is None:
        return None
    try:
        return words.one_line(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _set_actor(ctx: click.Context, parameter: click.Parameter, name: str | None) -> None:
    if name is not None:
        ctx.obj.actor = one_line(ctx, parameter, name)


actor = click.option("--actor", expose_value=False, callback=_set_actor, metavar="NAME", help=ACTOR_HELP)


class _Reason(click.Option):
    def process_value(self, ctx: click.Context, value: Any) -> Any:
        """Whoever has left it out learns who will read it, before typing it."""
        try:
            return super().process_value(ctx, value)
        except click.MissingParameter as error:
            raise click.MissingParameter(self.help, ctx, self) from error


def reason(readers: str, *, required: bool = True) -> Decorator:
    return click.option("--reason", cls=_Reason, required=required, callback=one_line, help=f"Why. {readers}")


note = click.option("--note", callback=one_line, metavar="TEXT", help=words.FOR_COLLEAGUES)
seen = click.option(
    "--seen",
    "seen_row",
    type=click.IntRange(min=0),
    metavar="ROW",
    help="The last log row that `mbca day show` gave you. The command is refused if the day has moved on since.",
)


despite = click.option(
    "--despite",
    type=click.Choice([guard.value for guard in Guard]),
    multiple=True,
    metavar="KIND",
    help="Go past the guard that a refusal names. It needs --reason, and marks every result that it touches.",
)


def reserve(flag: str, description: str, *, required: bool = False) -> Decorator:
    def chosen(_context: click.Context, _parameter: click.Parameter, name: str | None) -> Reserve | None:
        return None if name is None else Reserve(name)

    names = click.Choice([each.value for each in Reserve], case_sensitive=False)
    return click.option(flag, type=names, callback=chosen, required=required, help=description)


def auction(command: Callable[..., Any]) -> Callable[..., Any]:
    """--day and --reserve, passed on as one `auction` argument."""

    @functools.wraps(command)
    def with_auction(*args: Any, day: date, reserve: Reserve | None, **given: Any) -> Any:
        return command(*args, auction=AuctionKey(day, reserve or Reserve.AFRR), **given)

    return combined(day, reserve("--reserve", "Which of the day's auctions.  [default: afrr]"))(with_auction)


one_reserve = reserve("--reserve", "Only this reserve's auctions.  [default: both]")
first = reserve("--first", "The reserve to clear first, where the case has both.  [default: afrr]")
