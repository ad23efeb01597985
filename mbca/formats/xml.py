"""XML with entities and the network off, read by local names so that a namespace's version does not matter."""

import io
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import pandas as pd
from lxml import etree

from mbca.formats.source import Source
from mbca.formats.tabular import times
from mbca.formats.tabular.cells import LARGEST_NUMBER, CellError
from mbca.market.days import HOUR, day_of, day_start
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.input_limits import MAX_NESTING, MAX_ROW_DAYS, MAX_XML_NODES, too_large

T = TypeVar("T")
_STEPS_S = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
# As pandas spells them.
_CALENDAR_STEPS = {"P1D": "D", "P7D": "7D", "P1M": "MS", "P1Y": "12MS"}
_LONGEST_PERIOD_S = MAX_ROW_DAYS * 24 * HOUR + HOUR
_DECIMAL = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)", re.ASCII)
_DOUBLE = re.compile(rf"{_DECIMAL.pattern}([eE][+-]?\d+)?", re.ASCII)
_ROOT_WITHIN_BYTES = 2**16


@dataclass(frozen=True)
class SeriesPeriod:
    """A Period of a time series, with its Points by their start. A step may have no point."""

    edges: Sequence[int]  # the start of each step, and the end of the last
    points: dict[int, "Node"]
    is_by_calendar: bool  # its steps are days or longer


class Node:
    """An element. An error names its file, its line as the row, and the field."""

    def __init__(self, element: Any, file: str) -> None:
        self.element = element
        self.file = file

    @property
    def name(self) -> str:
        return str(self.element.tag).rpartition("}")[2]

    @property
    def namespace(self) -> str:
        return str(self.element.tag).rpartition("}")[0].lstrip("{")

    @property
    def row(self) -> int:
        return int(self.element.sourceline)

    def all(self, path: str) -> list["Node"]:
        return [Node(found, self.file) for found in self.element.iterfind(_any_namespace(path))]

    def optional(self, path: str) -> str:
        """A field's text, which is empty if the field is missing."""
        return str(self.element.findtext(_any_namespace(path)) or "").strip()

    def attribute(self, path: str, name: str) -> str:
        found = self.all(path)
        return str(found[0].element.get(name, "")) if found else ""

    def error(self, path: str, message: str, remedy: str) -> InputError:
        """A refusal of a field, at its own line, or at this element's if the field is missing."""
        found = self.all(path)
        row = found[0].row if found else self.row
        return refuse(message, remedy, self.file, row, path)

    def text(self, path: str) -> str:
        """The text of a field that must be there."""
        text = self.optional(path)
        if not text:
            raise self.error(path, f"{self.name} lacks this field", "Add it.")
        return text

    def _parsed(self, path: str, parse: Callable[[str], T]) -> T:
        text = self.text(path)
        try:
            return parse(text)
        except CellError as error:
            raise self.error(path, f"{quoted(text)} {error.message}", error.remedy) from None

    def number(self, path: str) -> float:
        return self._parsed(path, lambda text: xs_double(text, _DECIMAL))

    def instant(self, path: str) -> int:
        moment = self._parsed(path, lambda text: times.moment(text, None))
        if moment.tzinfo is None:
            raise self.error(path, f"{quoted(self.text(path))} has no time zone", "Write UTC, with Z at the end.")
        return int(moment.timestamp())

    def as_period(self, *, may_be_by_calendar: bool = False) -> SeriesPeriod:
        """Read this element as a Period."""
        resolution = self.text("resolution")
        if resolution not in _STEPS_S and not (may_be_by_calendar and resolution in _CALENDAR_STEPS):
            known = "PT15M, PT60M, P1D, P7D, P1M or P1Y" if may_be_by_calendar else "PT15M or PT60M"
            raise self.error("resolution", f"{quoted(resolution)} is not supported", f"Use {known}.")
        edges = self._edges(resolution)
        steps = len(edges) - 1
        points: dict[int, Node] = {}
        for point in self.all("Point"):
            position = point.number("position")
            if not position.is_integer() or not 1 <= position <= steps or edges[int(position) - 1] in points:
                remedy = f"Use each of 1 to {steps} at most once."
                raise point.error("position", f"position {position:g} is repeated or outside its period", remedy)
            points[edges[int(position) - 1]] = point
        return SeriesPeriod(edges, points, resolution in _CALENDAR_STEPS)

    def _edges(self, resolution: str) -> Sequence[int]:
        start = self.instant("timeInterval/start")
        end = self.instant("timeInterval/end")
        if not 0 < end - start <= _LONGEST_PERIOD_S:
            message = f"the period is empty, or longer than {MAX_ROW_DAYS} days"
            raise self.error("timeInterval/end", message, "Check its start and end.")
        if resolution in _STEPS_S:
            edges: Sequence[int] = range(start, end + 1, _STEPS_S[resolution])
            remedy = "Check its start and end."
        else:
            days = pd.date_range(day_of(start), day_of(end), freq=_CALENDAR_STEPS[resolution])
            edges = [day_start(day) for day in days.date]
            remedy = "Days and months start at midnight, CET/CEST."
        if not edges or (edges[0], edges[-1]) != (start, end):
            raise self.error("timeInterval/end", f"the period is not whole steps of {resolution}", remedy)
        return edges


def xs_double(text: str, spelling: re.Pattern[str] = _DOUBLE) -> float:
    """A finite number as XML Schema spells it."""
    if not spelling.fullmatch(text) or abs(float(text)) > LARGEST_NUMBER:
        raise CellError("is not a number", "Write digits and at most a decimal point, such as 12.5.")
    return float(text)


@cache
def _any_namespace(path: str) -> str:
    return "/".join(f"{{*}}{step}" for step in path.split("/"))


def is_xml(source: Source) -> bool:
    return source.opens_with("<") and not source.is_html


def root_name(source: Source) -> str:
    """Told from the first lines, so that a document past its limit is never decoded. Empty if they are faulty."""
    try:
        return Node(next(_elements(Source(source.name, source.data[:_ROOT_WITHIN_BYTES]), "start")), source.name).name
    except InputError:
        return ""


def parse_xml(source: Source) -> Node:
    """The root element of a document that is within the limits of size and depth."""
    if source.xml_nodes > MAX_XML_NODES:
        raise too_large(source.name, f"{MAX_XML_NODES:,} XML elements and attributes")
    (root,) = deque(_elements(source, "end"), maxlen=1)
    if too_deep := root.xpath(f"({'/*' * (MAX_NESTING + 1)})[1]"):
        raise _too_deep(source.name, too_deep[0].sourceline)
    return Node(root, source.name)


def flat_rows(source: Source) -> list[dict[str, str | None]]:
    """The fields of each `row`. The document is never held whole, so it may be larger than others."""
    rows = []
    local_name = cache(lambda tag: str(tag).rpartition("}")[2])
    for row in _elements(source, "end", "{*}row"):
        rows.append({local_name(cell.tag): cell.text for cell in row})
        row.clear()
    return rows


def _elements(source: Source, event: str, tag: str | None = None) -> Iterator[Any]:
    """Each element as it starts, or as it ends."""
    if "<!DOCTYPE" in source.text:
        remedy = "Remove it, or check that this is not a web page."
        raise refuse("the XML has a DOCTYPE, which market documents never have", remedy, source.name)
    # lxml would believe the declaration, which is often wrong once an editor or .NET has saved the file.
    events = etree.iterparse(
        io.BytesIO(source.text.lstrip().encode()),
        encoding="utf-8",
        events=(event,),
        tag=tag,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        for _, element in events:
            yield element
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:  # the parser has a limit of its own
            raise _too_deep(source.name, error.lineno) from None
        message = f"this is not well-formed XML: {error.msg}"
        raise refuse(message, "The file may be cut short.", source.name, error.lineno) from None


def _too_deep(file: str, row: int) -> InputError:
    return refuse(f"the XML is nested over {MAX_NESTING} levels deep", "Check that it is the right file.", file, row)
