"""XML with entities and the network off, read by local names so that a namespace's version does not matter."""

import io
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from lxml import etree

from mbca.formats.source import Source
from mbca.formats.tabular import cells, times
from mbca.formats.tabular.cells import CellError
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.input_limits import MAX_NESTING, MAX_VALUES, MAX_XML_NODES, too_large

T = TypeVar("T")
_RESOLUTIONS_S = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
_LONGEST_PERIOD_S = 367 * 86400


@dataclass(frozen=True)
class Period:
    """A Period of a time series, with its Points by their start. A step may have no point."""

    start: int
    end: int
    step_s: int
    points: dict[int, "Node"]

    @property
    def starts(self) -> range:
        return range(self.start, self.end, self.step_s)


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
        return self._parsed(path, _number)

    def instant(self, path: str) -> int:
        moment = self._parsed(path, lambda text: times.moment(text, None))
        if moment.tzinfo is None:
            raise self.error(path, f"{quoted(self.text(path))} has no time zone", "Write UTC, with Z at the end.")
        return int(moment.timestamp())

    def as_period(self) -> Period:
        """Read this element as a Period."""
        start = self.instant("timeInterval/start")
        end = self.instant("timeInterval/end")
        step_s = self._resolution_s()
        length_s = end - start
        if not 0 < length_s <= _LONGEST_PERIOD_S or length_s % step_s:
            message = "the period is not 1 to 366 days of whole steps"
            raise self.error("timeInterval/end", message, "Check its start and end.")

        steps = length_s // step_s
        points: dict[int, Node] = {}
        for point in self.all("Point"):
            position = point.number("position")
            point_start = start + (int(position) - 1) * step_s
            if not position.is_integer() or not 1 <= position <= steps or point_start in points:
                remedy = f"Use each of 1 to {steps} at most once."
                raise point.error("position", f"position {position:g} is repeated or outside its period", remedy)
            points[point_start] = point
        return Period(start, end, step_s, points)

    def _resolution_s(self) -> int:
        text = self.text("resolution")
        if text not in _RESOLUTIONS_S:
            raise self.error("resolution", f"{quoted(text)} is not supported", "Use PT15M or PT60M.")
        return _RESOLUTIONS_S[text]


def _number(text: str) -> float:
    """XML's decimal mark is the point. A comma could mean either thing."""
    return cells.number(text, decimal=None if "," in text else ".")


def _any_namespace(path: str) -> str:
    return "/".join(f"{{*}}{step}" for step in path.split("/"))


def is_xml(source: Source) -> bool:
    return source.opens_with("<") and not source.is_html


def root_name(source: Source) -> str:
    return Node(next(_elements(source, "start")), source.name).name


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
    if source.xml_nodes > MAX_VALUES:
        raise too_large(source.name, f"{MAX_VALUES:,} values")
    rows = []
    local_name = cache(lambda tag: str(tag).rpartition("}")[2])
    for row in _elements(source, "end", "{*}row"):
        rows.append({local_name(cell.tag): cell.text for cell in row})
        row.clear()
    return rows


def _elements(source: Source, event: str, tag: str | None = None) -> Iterator[Any]:
    """Each element as it starts, or as it ends."""
    if source.count("<!DOCTYPE"):
        remedy = "Remove it, or check that this is not a web page."
        raise refuse("the XML has a DOCTYPE, which market documents never have", remedy, source.name)
    events = etree.iterparse(
        io.BytesIO(source.data.lstrip()),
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
