"""Building XML: elements, parties, periods and file names."""

import hashlib
import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from lxml import etree

from mbca.formats.cim import codes
from mbca.market.days import iso

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_REASON = 512


def fitted(text: str, longest: int) -> str:
    """The text, or if it is too long for the schema, its beginning and a hash that keeps it distinct."""
    if len(text) <= longest:
        return text
    ending = f"~{_short_hash(text)}"
    return text[: longest - len(ending)] + ending


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def file_part(text: str) -> str:
    """The text in a form that is safe in a file's name, and distinct even where letter case is not."""
    if re.fullmatch(r"[A-Z0-9-]{1,40}", text):
        return text
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", text)[:30]
    return f"{readable}_{_short_hash(text)}"


def document_id(*parts: object) -> str:
    """An id that is the same for the same document, and short enough for every schema."""
    return uuid.uuid5(uuid.NAMESPACE_URL, repr(parts)).hex


@dataclass(frozen=True)
class Party:
    """A sender, a receiver or the subject of a document."""

    id: str
    scheme: str = codes.EIC
    role: str = codes.PROVIDER_ROLE

    @staticmethod
    def named(name: str, scheme: str = "", role: str = codes.PROVIDER_ROLE) -> "Party":
        """A party whose id fits the schema. Without a known coding scheme, the form of the id decides."""
        if scheme not in codes.SCHEMES:
            scheme = codes.GS1 if re.fullmatch(r"\d{13}", name) else codes.EIC
        return Party(fitted(name or "UNKNOWN", codes.LONGEST_PARTY), scheme, role)


OPERATOR = Party(codes.OPERATOR, role=codes.OPERATOR_ROLE)


@dataclass(frozen=True)
class CodedReason:
    code: str
    text: str


class Location(NamedTuple):
    """Where in its zone a bid's resource is."""

    id: str
    scheme: str


class Interval(NamedTuple):
    start: int
    end: int


class Point(NamedTuple):
    """One step of a time series, with its fields as `Element.add` takes them."""

    start: int
    fields: Mapping[str, object]


class Element:
    """An XML element under construction. Children must be added in the schema's order; lxml escapes their text."""

    def __init__(self, element: Any) -> None:
        self._element = element

    @staticmethod
    def root(name: str, namespace: str) -> "Element":
        return Element(etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace}))

    def child(self, name: str, text: object = None, **attributes: str) -> "Element":
        element = etree.SubElement(self._element, f"{{{self._element.nsmap[None]}}}{name}", attributes)
        element.text = None if text is None else _NOT_XML.sub("?", str(text))
        return Element(element)

    def add(self, fields: Mapping[str, object]) -> "Element":
        """Add a child for each field that is not None, and return this element.

        A party gets its coding scheme and its role, and an area its coding scheme. A list holds reasons.
        """
        for name, value in fields.items():
            if value is None:
                continue
            if isinstance(value, Party):
                self.child(f"{name}_MarketParticipant.mRID", value.id, codingScheme=value.scheme)
                self.child(f"{name}_MarketParticipant.marketRole.type", value.role)
            elif isinstance(value, Location):
                self.child(name, value.id, codingScheme=value.scheme)
            elif isinstance(value, list):
                for reason in value:
                    self.add_reason(reason.code, reason.text)
            elif isinstance(value, Interval):
                self.child(name).add({"start": _to_the_minute(value.start), "end": _to_the_minute(value.end)})
            elif name.lower().endswith("domain.mrid"):
                self.child(name, value, codingScheme=codes.EIC)
            else:
                self.child(name, value)
        return self

    def add_periods(self, points: Iterable[Point], step_s: int) -> None:
        """Add a Period for each unbroken run of points, which come in order of their start."""
        for run in _unbroken_runs(points, step_s):
            interval = Interval(run[0].start, run[-1].start + step_s)
            period = self.child("Period").add({"timeInterval": interval, "resolution": f"PT{step_s // 60}M"})
            for position, point in enumerate(run, 1):
                period.child("Point").add({"position": position, **point.fields})

    def add_reason(self, code: str, text: str | None = None) -> None:
        if text is not None:
            text = text[:_LONGEST_REASON]
        self.child("Reason").add({"code": code, "text": text})

    def to_bytes(self) -> bytes:
        return bytes(etree.tostring(self._element, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _to_the_minute(instant: int) -> str:
    return iso(instant)[:16] + "Z"


def _unbroken_runs(points: Iterable[Point], step_s: int) -> list[list[Point]]:
    runs: list[list[Point]] = []
    end_of_run = None
    for point in points:
        if point.start != end_of_run:
            runs.append([])
        runs[-1].append(point)
        end_of_run = point.start + step_s
    return runs
