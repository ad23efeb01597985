"""Tables on standard output; progress and warnings on standard error."""

import re
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click
import pandas as pd
from rich.cells import cell_len

from mbca.formats.tabular.to_text import csv_text, with_iso_times
from mbca.market.notices import Notice
from mbca.operations.workspace import Progress
from mbca.publication.labels import cell_text, cell_texts, label

T = TypeVar("T")
_QUIET_FOR_S = 2.0
_SPINNERS = "spinners"  # their key in the click context's `meta`
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with its control characters escaped, so that no input can steer a terminal. Newlines and tabs stay."""
    return _CONTROL_CHARACTER.sub(lambda found: ascii(found[0])[1:-1], text)


def progress_display() -> Progress:
    """Shows the current step of long work: as a spinner in a terminal, and elsewhere as lines of a log."""
    return _spinner() if sys.stderr.isatty() else _progress_log()


def _progress_log() -> Progress:
    """Writes a line every few seconds at most."""
    began_s = last_line_s = time.monotonic()

    def log(step: str) -> None:
        nonlocal last_line_s
        now_s = time.monotonic()
        if now_s - last_line_s > _QUIET_FOR_S:
            click.echo(printable(f"[{now_s - began_s:.0f} s] {step}"), err=True)
            last_line_s = now_s

    return log


def _spinner() -> Progress:
    from rich import progress as bars
    from rich.console import Console

    spinner = bars.Progress(
        bars.SpinnerColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = spinner.add_task("")
    ctx = click.get_current_context()
    ctx.meta.setdefault(_SPINNERS, []).append(spinner)
    ctx.call_on_close(spinner.stop)

    def spin(step: str) -> None:
        spinner.update(task, description=printable(step))
        spinner.start()

    return spin


def _stop_spinners() -> None:
    for spinner in click.get_current_context().meta.get(_SPINNERS, []):
        if spinner.live.is_started:
            spinner.stop()


def say(text: str = "", *, err: bool = False, nl: bool = True) -> None:
    """Write text for people."""
    _stop_spinners()
    click.echo(printable(text), err=err, nl=nl)


def warn(warnings: Iterable[Notice | str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", err=True)


def show(table: pd.DataFrame, as_csv: bool = False, *, err: bool = False) -> None:
    if as_csv:
        _write_csv(table)
    else:
        say(_laid_out(table), err=err)


def _write_csv(table: pd.DataFrame) -> None:
    _stop_spinners()
    # As bytes, so that neither the locale's encoding nor the system's line ends apply.
    # Only a file name that is not valid text can need the backslashes.
    click.echo(csv_text(table).encode("utf-8", errors="backslashreplace"), nl=False)


def _laid_out(table: pd.DataFrame) -> str:
    """Aligned columns under their names and units. Nothing is cut to fit the terminal.

    rich's own Table gives the same text, but needs over a minute for 100,000 rows.
    """
    columns = [_aligned(str(column), values) for column, values in with_iso_times(table).items()]
    lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    return "\n".join(line for line in lines if line)


def _aligned(column: str, values: "pd.Series[Any]") -> list[str]:
    """A column's name, unit, underline and cells, all of one width."""
    texts = [*label(column), *cell_texts(column, values.tolist())]
    name, unit, *cells = map(printable, texts)  # before measuring, as an escape is wider than its character
    width = max(map(cell_len, [name, unit, *cells]))
    is_number = values.dtype.kind in "if"

    def padded(text: str) -> str:
        gap = " " * (width - cell_len(text))
        return gap + text if is_number else text + gap

    return [padded(text) for text in (name, unit, "-" * width, *cells)]


def show_figures(figures: dict[str, Any]) -> None:
    """Write a line for each figure, with its name and unit. The keys are column names."""
    labels = [label(column) for column in figures]
    values = [cell_text(column, value) for column, value in figures.items()]
    name_width = max(len(each.name) for each in labels)
    value_width = max(map(len, values))
    for (name, unit), value in zip(labels, values, strict=True):
        say(f"{name:<{name_width}}  {value:>{value_width}} {unit}".rstrip())


def write_reports(paths: Iterable[Path], write: Callable[[Path, T], None], found: T) -> None:
    for path in paths:
        write(path, found)
        say(f"Wrote {path}.", err=True)
