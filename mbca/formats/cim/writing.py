"""Building XML: elements, parties, periods and file names."""

import hashlib
import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from lxml import etree

from mbca.formats.cim import codes
from mbca.market.days import iso

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def fitted(text: str, longest: int) -> str:
    """The text, or if it is too long for the schema, its beginning and a hash that keeps it distinct."""
    return text if len(text) <= longest else f"{text[: longest - 9]}~{_short_hash(text)}"


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def file_part(text: str) -> str:
    """Safe in a file's name, and distinct even where letter case is not."""
    return (
        text
        if re.fullmatch(r"[A-Z0-9-]{1,40}", text)
        else f"{re.sub(r'[^A-Za-z0-9-]+', '_', text)[:30]}_{_short_hash(text)}"
    )


def document_id(*parts: object) -> str:
    """The same for the same document, and short enough for every schema."""
    return uuid.uuid5(uuid.NAMESPACE_URL, repr(parts)).hex


@dataclass(frozen=True)
class Party:
    id: str
    scheme: str = codes.EIC
    role: str = codes.PROVIDER_ROLE

    @staticmethod
    def named(name: str, scheme: str = "", role: str = codes.PROVIDER_ROLE) -> "Party":
        usual = codes.GS1 if re.fullmatch(r"\d{13}", name) else codes.EIC
        return Party(fitted(name or "UNKNOWN", codes.LONGEST_PARTY), scheme if scheme in codes.SCHEMES else usual, role)


OPERATOR = Party(codes.OPERATOR, role=codes.OPERATOR_ROLE)


@dataclass(frozen=True)
class Reason:
    code: str
    text: str


class Element:
    """Children are added in the schema's order. lxml escapes their text."""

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
        """Those that are not None. An area gets its coding scheme, and a party its scheme and role.

        A tuple is a period, and a list holds reasons.
        """
        for name, value in fields.items():
            if isinstance(value, Party):
                self.child(f"{name}_MarketParticipant.mRID", value.id, codingScheme=value.scheme)
                self.child(f"{name}_MarketParticipant.marketRole.type", value.role)
            elif isinstance(value, list):
                for reason in value:
                    self.add_reason(reason.code, reason.text)
            elif isinstance(value, tuple):
                self.child(name).add(
                    {side: iso(time)[:16] + "Z" for side, time in zip(("start", "end"), value, strict=True)}
                )
            elif value is not None:
                self.child(name, value, **({"codingScheme": codes.EIC} if name.lower().endswith("domain.mrid") else {}))
        return self

    def add_periods(self, points: Iterable[tuple[int, Mapping[str, object]]], step: int) -> None:
        """A Period for each unbroken run of points, which come in order of their start."""
        runs: list[list[tuple[int, Mapping[str, object]]]] = []
        for point in points:
            if not runs or runs[-1][-1][0] + step != point[0]:
                runs.append([])
            runs[-1].append(point)
        for run in runs:
            period = self.child("Period").add(
                {"timeInterval": (run[0][0], run[-1][0] + step), "resolution": f"PT{step // 60}M"}
            )
            for position, (_, fields) in enumerate(run, 1):
                period.child("Point").add({"position": position, **fields})

    def add_reason(self, code: str, text: str | None = None) -> None:
        self.child("Reason").add({"code": code, "text": text and text[:512]})

    def to_bytes(self) -> bytes:
        return bytes(etree.tostring(self._element, xml_declaration=True, encoding="UTF-8", pretty_print=True))
