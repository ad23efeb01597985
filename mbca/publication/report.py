"""Reports as single files that need nothing else to open."""

from collections.abc import Mapping
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from mbca.formats.outputs import write_output
from mbca.market.errors import MbcaError
from mbca.monitoring.sentences.forecast import narrowing
from mbca.operations.workspace import product_version
from mbca.publication.adequacy import ADEQUACY
from mbca.publication.blocks import Banner, Block, Cards, Chart, Contents, Prose, banners, section_titles
from mbca.publication.efficiency import BENEFIT, DEFINITIONS, efficiency_blocks, markup_paths, shortfall_price
from mbca.studies.monitoring import Monitoring

TEMPLATES = Path(__file__).parent / "templates"
STATIC = Path(__file__).parent / "static"


class Report(NamedTuple):
    title: str
    about: list[str]
    blocks: list[Block]
    tables: Mapping[str, pd.DataFrame]


def _signed(about: list[str]) -> list[str]:
    return [*about, f"Made by mbca {product_version()}."]


def plotly_script() -> Path:
    """The script in plotly's wheel, found without the cost of importing the package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise MbcaError("plotly is not installed. Install mbca again.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def write_report(
    path: Path, title: str, about: list[str], blocks: list[Block], tables: Mapping[str, pd.DataFrame]
) -> None:
    """Write the blocks as an HTML page, or the tables as a workbook if the name ends in .xlsx."""
    if is_workbook(path):
        write_output(path, [workbook(title, about, blocks, tables)])
    else:
        write_output(path, [_html(title, about, blocks).encode()])


def workbook(title: str, about: list[str], blocks: list[Block], tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table, after one with the title, the banners, the prose and `about`."""
    from mbca.formats.tabular.to_xlsx import workbook_bytes

    texts = []
    for block in blocks:
        if isinstance(block, Banner):
            texts.append(block.text)
        elif isinstance(block, Prose):
            texts += block.paragraphs
    first_sheet = pd.DataFrame({title: [*texts, *_signed(about)]})
    return workbook_bytes({"about": first_sheet, **tables})


def _html(title: str, about: list[str], blocks: list[Block]) -> str:
    environment = Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined)
    files = {"style": STATIC / "style.css", "script": STATIC / "blocks.js"}
    if any(isinstance(block, Chart) for block in blocks):
        files["plotly"] = plotly_script()
    inline = {name: Markup(file.read_text("utf-8")) for name, file in files.items()}
    return environment.get_template("report.html").render(title=title, about=_signed(about), blocks=blocks, **inline)


def with_contents(blocks: list[Block]) -> list[Block]:
    """The contents come after what a report leads with, and before its first table."""
    lead = list(takewhile(lambda block: isinstance(block, Banner | Prose | Cards), blocks))
    rest = blocks[len(lead) :]
    return [*lead, Contents(section_titles(rest)), *rest]


def write_monitoring_report(path: Path, found: Monitoring) -> None:
    sections: list[Block] = [*efficiency_blocks(found, found.chosen), markup_paths(found.markups)]
    blocks: list[Block] = [
        *banners([], invented=found.invented),
        *(Banner(text, warning=False) for text in narrowing(found.chosen)),
        *with_contents(sections),
    ]
    about = [found.method, "Days are CET/CEST delivery days."]
    if is_workbook(path):
        # A page has these beside its charts.
        about += [DEFINITIONS, ADEQUACY, BENEFIT, shortfall_price(found.shortfall_eur_per_mw_h)]
        if found.challenge:
            about.append(found.challenge.finding)
    title = f"Efficiency of the capacity value forecast, {found.first} to {found.last}"
    write_report(path, title, about, blocks, found.tables())
