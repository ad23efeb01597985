"""XML with entities and the network off, read by local names so that a namespace's version does not matter."""

import io
from typing import Any

from lxml import etree

from mbca.formats.source import MAX_NESTING, MAX_ROWS, Source, too_large
from mbca.formats.tabular import cells, times
from mbca.formats.tabular.cells import CellError
from mbca.market.errors import InputError, quoted, refuse


class Node:
    """An element. An error names its file, its line as the row, and the field."""

    def __init__(self, element: Any, file: str) -> None:
        self.element, self.file = element, file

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
        return str(self.element.findtext(_any_namespace(path)) or "").strip()

    def attribute(self, path: str, name: str) -> str:
        return next((str(node.element.get(name, "")) for node in self.all(path)), "")

    def error(self, path: str, message: str, remedy: str) -> InputError:
        return refuse(message, remedy, self.file, next((node.row for node in self.all(path)), self.row), path)

    def text(self, path: str) -> str:
        if not (text := self.optional(path)):
            raise self.error(path, f"{self.name} lacks this field", "Add it.")
        return text

    def _parsed(self, path: str, parse: Any) -> Any:
        try:
            return parse(self.text(path))
        except CellError as error:
            raise self.error(path, f"{quoted(self.text(path))} {error.message}", error.remedy) from None

    def number(self, path: str) -> float:
        return float(self._parsed(path, lambda text: cells.number(text, "." if "," not in text else None)))

    def instant(self, path: str) -> int:
        moment = self._parsed(path, lambda text: times.moment(text, None))
        if moment.tzinfo is None:
            raise self.error(path, f"{quoted(self.text(path))} has no time zone", "Write UTC, with Z at the end.")
        return int(moment.timestamp())

    def resolution_seconds(self) -> int:
        known = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
        if (text := self.text("resolution")) not in known:
            raise self.error("resolution", f"{quoted(text)} is not supported", "Use PT15M or PT60M.")
        return known[text]

    def points(self) -> tuple[int, int, int, dict[int, "Node"]]:
        """A Period's start, end and step, and its Points by their start."""
        start, end, step = (
            self.instant("timeInterval/start"),
            self.instant("timeInterval/end"),
            self.resolution_seconds(),
        )
        if not 0 < end - start <= 367 * 86400 or (end - start) % step:
            raise self.error(
                "timeInterval/end", "the period is not 1 to 366 days of whole steps", "Check its start and end."
            )
        points: dict[int, Node] = {}
        for point in self.all("Point"):
            position = point.number("position")
            if (
                position % 1
                or not 1 <= position <= (end - start) // step
                or start + (int(position) - 1) * step in points
            ):
                remedy = f"Use each of 1 to {(end - start) // step} at most once."
                raise point.error("position", f"position {position:g} is repeated or outside its period", remedy)
            points[start + (int(position) - 1) * step] = point
        return start, end, step, points


def _any_namespace(path: str) -> str:
    return "/".join(f"{{*}}{step}" for step in path.split("/"))


def is_xml(source: Source) -> bool:
    return source.opens_with("<")


def parse_xml(source: Source) -> Node:
    if "<!DOCTYPE" in source.text:
        raise refuse(
            "the XML has a DOCTYPE, which market documents never have",
            "Remove it, or check that this is not a web page.",
            source.name,
        )
    if source.text.count("<") > 2 * MAX_ROWS:
        raise too_large(source.name, f"{MAX_ROWS:,} elements")
    # The text is decoded already, whatever the declaration says.
    events = etree.iterparse(
        io.BytesIO(source.text.lstrip().encode()),
        events=("start", "end"),
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    depth = 0
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise refuse(
                    f"the XML is nested over {MAX_NESTING} levels deep",
                    "Check that it is the right file.",
                    source.name,
                    element.sourceline,
                )
    except etree.XMLSyntaxError as error:
        raise refuse(
            f"this is not well-formed XML: {error.msg}", "The file may be cut short.", source.name, error.lineno
        ) from None
    return Node(element, source.name)
