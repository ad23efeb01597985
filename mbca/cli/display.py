"""Tables on standard output; progress and warnings on standard error."""

import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click
import pandas as pd

from mbca.formats.tabular.to_text import csv_text, with_iso_times
from mbca.market.notices import Notice
from mbca.operations.workspace import Progress
from mbca.publication.labels import label, shown, shown_all

T = TypeVar("T")
_QUIET_FOR_S = 2.0


def progress_display() -> Progress:
    """A spinner in a terminal. Elsewhere a line for the current step, every few seconds at most."""
    began = last = time.monotonic()
    if not sys.stderr.isatty():

        def log(step: str) -> None:
            nonlocal last
            if (now := time.monotonic()) - last > _QUIET_FOR_S:
                click.echo(f"[{now - began:.0f} s] {step}", err=True)
                last = now

        return log

    from rich import progress as bars
    from rich.console import Console

    columns = bars.SpinnerColumn(), bars.TimeElapsedColumn(), bars.TextColumn("{task.description}", markup=False)
    spinner = bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, context = spinner.add_task(""), click.get_current_context()
    context.meta.setdefault("spinners", []).append(spinner)
    context.call_on_close(spinner.stop)

    def spin(step: str) -> None:
        spinner.update(task, description=step)
        spinner.start()

    return spin


def say(text: str = "", *, err: bool = False, nl: bool = True) -> None:
    for spinner in click.get_current_context().meta.get("spinners", []):
        if spinner.live.is_started:
            spinner.stop()
    click.echo(text, err=err, nl=nl)


def warn(warnings: Iterable[Notice | str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", err=True)


def show(table: pd.DataFrame, as_csv: bool = False) -> None:
    say(csv_text(table) if as_csv else laid_out(table), nl=not as_csv)


def laid_out(table: pd.DataFrame) -> str:
    """Aligned columns under their names and units. Nothing is cut to fit the terminal."""
    columns = []
    for name, values in with_iso_times(table).items():
        cells = [*label(str(name)), *shown_all(str(name), values.tolist())]
        width = max(map(len, cells))
        align = str.rjust if values.dtype.kind in "if" else str.ljust
        columns.append([align(cell, width) for cell in (*cells[:2], "-" * width, *cells[2:])])
    lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    return "\n".join(line for line in lines if line)


def show_figures(figures: dict[str, Any]) -> None:
    rows = [(*label(name), shown(name, value)) for name, value in figures.items()]
    name_width, value_width = (max(len(row[part]) for row in rows) for part in (0, 2))
    say("\n".join(f"{name:<{name_width}}  {value:>{value_width}} {unit}".rstrip() for name, unit, value in rows))


def write_reports(paths: Iterable[Path], write: Callable[[Path, T], None], found: T) -> None:
    for path in paths:
        write(path, found)
        say(f"Wrote {path}.", err=True)
