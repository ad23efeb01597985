"""A file's bytes, within stated limits, as text or JSON."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from bs4 import UnicodeDammit

from mbca.market import input_limits as limits
from mbca.market.errors import printable_name, refuse
from mbca.market.input_limits import MAX_BYTES, MIB, Tally, too_large
from mbca.unpacking import ZIP_MARK, Unpacker, names_in

GZIP_MARK = b"\x1f\x8b"
DELIMITERS = ",;\t|"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/sharedStrings.xml"}
_HTML_OPENING = re.compile(r"(<\?xml[^>]*>\s*)?<(!doctype\s+html|html|head|body|meta|table)\b", re.IGNORECASE)
_HTML_CELL_TAGS = ("<td", "<TD", "<th", "<TH")
_NO_DATA_MEMBER = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|(\.pdf|\.md)$", re.IGNORECASE)
_NEITHER_QUOTE_NOR_BRACKET = bytes(set(range(256)) - set(b'"[]{}'))
# Nothing but white space, after any byte order mark.
_BLANK = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)[\s\0]*+|\s*+")


def _decoded(data: bytes) -> UnicodeDammit:
    return UnicodeDammit(data, user_encodings=["utf-8", "cp1252", "latin-1"])


@dataclass(frozen=True)
class Source:
    """Unpacked content, and the name that messages give it."""

    name: str
    data: bytes

    @cached_property
    def text(self) -> str:
        if _BLANK.fullmatch(self.data):  # of which UnicodeDammit would log a warning
            return ""
        text = _decoded(self.data).unicode_markup or ""
        if "\0" in text:
            raise refuse("this is not a text file", "Save the table as CSV or xlsx.", self.name)
        return text

    @cached_property
    def _head(self) -> UnicodeDammit:
        """Enough to tell the format, so that a file past a limit is never decoded whole."""
        return _decoded(self.data[:4000])

    @property
    def _opening(self) -> str:
        return (self._head.unicode_markup or "").lstrip("\ufeff \t\r\n")

    def opens_with(self, *marks: str) -> bool:
        return self._opening.startswith(marks)

    @property
    def is_zip(self) -> bool:
        return self.data.startswith(ZIP_MARK)

    @cached_property
    def is_workbook(self) -> bool:
        return self.is_zip and not _WORKBOOK_PARTS.isdisjoint(names_in(self.name, self.data))

    @property
    def is_html(self) -> bool:
        return bool(_HTML_OPENING.match(self._opening))

    @property
    def is_json(self) -> bool:
        return self.opens_with("{", "[")

    def count(self, mark: str) -> int:
        """How often some ASCII text occurs."""
        return self.data.count(mark.encode(self._head.original_encoding or "ascii"))

    @cached_property
    def xml_nodes(self) -> int:
        """At least as many as it has elements and attributes."""
        return self.count("<") - self.count("</") + self.count("=")

    def check_size(self, tally: Tally) -> None:
        """Refuse it before it is parsed. `tally` holds the other files of its zip."""
        if self.is_workbook:
            for name, data in Unpacker(self.name, limits.MAX_WORKBOOK_BYTES).members(self.data):
                tally.add_bytes(len(data), min(tally.most_bytes, limits.MAX_WORKBOOK_BYTES), "when unpacked")
                if name.endswith("styles.xml"):  # a style takes far longer to read than a cell
                    nodes = Source(name, data).xml_nodes
                    tally.add(nodes, limits.MAX_STYLE_NODES, "XML elements and attributes in its styles")
        elif self.is_html:
            tally.add_bytes(len(self.data), limits.MAX_PAGE_BYTES, "of HTML")
            tally.add(sum(map(self.count, _HTML_CELL_TAGS)), limits.MAX_SLOW_CELLS, "cells")
        elif self.opens_with("<"):
            tally.add(self.xml_nodes, limits.MAX_VALUES, "XML elements and attributes")
        elif self.is_json:
            tally.add(self.count("{") + self.count("["), limits.MAX_ROWS, "records or lists")
            tally.add(self.count(","), limits.MAX_VALUES, "values")
        else:
            rows = max(map(self.count, "\n\r"))
            tally.add(rows, limits.MAX_ROWS, "rows")
            tally.add(rows + max(map(self.count, DELIMITERS)), limits.MAX_CELLS, "cells")

    def json(self) -> Any:
        self.check_size(Tally(self.name))  # a service's reply is not `unpacked`
        if self._nesting() > limits.MAX_NESTING:
            message = f"the JSON is nested over {limits.MAX_NESTING} levels deep"
            raise refuse(message, "Check that it is the right file.", self.name)
        try:
            # NaN and Infinity stay text, so that the field's reader refuses them by row.
            return json.loads(self.text, parse_constant=str)
        except json.JSONDecodeError as error:
            message = f"this is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}"
        except ValueError:
            message = "the JSON holds a number with thousands of digits"
        raise refuse(message, "The file may be cut short; download it again.", self.name)

    def _nesting(self) -> int:
        """How deep the JSON's brackets go, found without parsing it."""
        unescaped = self.text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
        marks = np.frombuffer(unescaped.translate(None, _NEITHER_QUOTE_NOR_BRACKET), dtype=np.uint8)
        is_quote = marks == ord('"')
        in_string = np.logical_xor.accumulate(is_quote)
        brackets = marks[~in_string & ~is_quote]
        steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
        return int(steps.cumsum(dtype=np.int32).max(initial=0))


def read_bytes(path: Path, name: str, most_bytes: int, remedy: str = limits.SPLIT_IT) -> bytes:
    try:
        if path.stat().st_size <= most_bytes:
            with path.open("rb") as file:
                data = file.read(most_bytes + 1)  # a pipe states no size
            if len(data) <= most_bytes:
                return data
    except OSError as error:
        raise refuse(f"the file cannot be read ({error.strerror})", "Check the path.", name) from None
    raise too_large(name, f"{most_bytes // MIB} MiB", remedy)


def load(path: Path, name: str | None = None, most_bytes: int = MAX_BYTES) -> Source:
    """Read a file. Messages call it `name`, or else by its path."""
    name = printable_name(name or str(path))
    return unpacked(name, read_bytes(path, name, most_bytes), most_bytes)


def unpacked(name: str, data: bytes, most_bytes: int = MAX_BYTES) -> Source:
    """A source from a file's bytes, which may be compressed with gzip, or be the only file in a zip.

    A zip of several stays packed, once it is known that all its files together are within the limits.
    """
    source = _gunzipped(name, data, Unpacker(name, most_bytes))
    tally = Tally(name, most_bytes)
    count = 0
    for member in members(source, most_bytes) if source.is_zip and not source.is_workbook else [source]:
        count += 1
        member.check_size(tally)
    if not count:
        raise refuse("the zip holds no file of data", "Check that it is the right file.", name)
    return member if count == 1 else source


def members(source: Source, most_bytes: int = MAX_BYTES) -> Iterator[Source]:
    """The files in a zip, one at a time."""
    if "mimetype" in names_in(source.name, source.data):
        raise refuse("this is an OpenDocument file", "Save it as xlsx or CSV.", source.name)
    unpacker = Unpacker(source.name, most_bytes)
    for name, data in unpacker.members(source.data, lambda name: not _NO_DATA_MEMBER.search(name)):
        with unpacker.in_place_of(data):
            found = _gunzipped(f"{source.name} [{printable_name(name)}]", data, unpacker)
        if found.is_zip and not found.is_workbook:
            raise refuse("this is a zip within a zip", "Unpack it first.", found.name)
        yield found


def _gunzipped(name: str, data: bytes, unpacker: Unpacker) -> Source:
    if data.startswith(_OLD_EXCEL_MARK):
        raise refuse("this is an old Excel workbook, or one with a password", "Save it as xlsx or CSV.", name)
    if data.startswith(GZIP_MARK):
        try:
            data = unpacker.read(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except (OSError, EOFError, zlib.error):
            raise refuse("the gzip file is damaged or cut short", "Copy it again.", name) from None
    if _BLANK.fullmatch(data):
        raise refuse("the file is empty", "It needs at least a header row.", name)
    return Source(name, data)
