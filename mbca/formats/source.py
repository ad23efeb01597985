"""A file's bytes, within stated limits, as text or JSON."""

import codecs
import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mbca.market.errors import InputError, printable_name, refuse
from mbca.market.input_limits import MAX_BYTES, MAX_CELLS, MAX_MEMBERS, MAX_NESTING, MAX_ROWS, too_large

_ZIP_MARK = b"PK\x03\x04"
_GZIP_MARK = b"\x1f\x8b"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_HTML_OPENING = re.compile(r"(<\?xml[^>]*>\s*)?<(!doctype\s+html|html|head|body|meta|table)\b", re.IGNORECASE)
_NO_DATA_MEMBER = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|(/|\.pdf|\.md)$", re.IGNORECASE)
_NEITHER_QUOTE_NOR_BRACKET = bytes(set(range(256)) - set(b'"[]{}'))


@dataclass(frozen=True)
class Source:
    """Unpacked content, and the name that messages give it."""

    name: str
    data: bytes

    @cached_property
    def text(self) -> str:
        for encoding in self._possible_encodings():
            try:
                return self.data.decode(encoding)
            except UnicodeDecodeError:
                continue
        raise refuse("this is not a text file", "Save the table as CSV or xlsx.", self.name)

    def _possible_encodings(self) -> list[str]:
        if self.data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return ["utf-16"]
        if b"\0" in self.data:
            return []
        return ["utf-8-sig", "cp1252", "latin-1"]

    @property
    def is_zip(self) -> bool:
        return self.data.startswith(_ZIP_MARK)

    @property
    def is_workbook(self) -> bool:
        return self.is_zip and (b"[Content_Types].xml" in self.data or b"xl/sharedStrings.xml" in self.data)

    @property
    def is_html(self) -> bool:
        return bool(_HTML_OPENING.match(self._opening))

    @property
    def is_json(self) -> bool:
        return self.opens_with("{", "[")

    @property
    def _wide_encoding(self) -> str | None:
        marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
        return marks.get(self.data[:2])

    @property
    def _opening(self) -> str:
        return self.data[:4000].decode(self._wide_encoding or "utf-8", errors="ignore").lstrip("\ufeff \t\r\n")

    def opens_with(self, *marks: str) -> bool:
        return self._opening.startswith(marks)

    def count(self, mark: str) -> int:
        """How often some ASCII text occurs. It decodes nothing, so that a file past a limit is refused cheaply."""
        return self.data.count(mark.encode(self._wide_encoding or "ascii"))

    @cached_property
    def xml_nodes(self) -> int:
        """At least as many as it has elements and attributes."""
        return self.count("<") - self.count("</") + self.count("=")

    def json(self) -> Any:
        if self.count("{") > MAX_ROWS or self.count("[") > MAX_ROWS:
            raise too_large(self.name, f"{MAX_ROWS:,} records or lists")
        if self.count(",") > MAX_CELLS:
            raise too_large(self.name, f"{MAX_CELLS:,} cells")
        if self._nesting() > MAX_NESTING:
            raise refuse(
                f"the JSON is nested over {MAX_NESTING} levels deep", "Check that it is the right file.", self.name
            )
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


def load(path: Path, name: str | None = None) -> Source:
    """Read a file. Messages call it `name`, or else by its path."""
    name = printable_name(name or str(path))
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large(name, f"{MAX_BYTES >> 20} MiB")
        with path.open("rb") as file:
            return unpacked(name, file.read(MAX_BYTES + 1))
    except OSError as error:
        raise refuse(f"the file cannot be read ({error.strerror})", "Check the path.", name) from None


def unpacked(name: str, data: bytes) -> Source:
    """A source from a file's bytes, which may be compressed with gzip, or be the only file in a zip."""
    source = _gunzipped(name, data)
    if source.is_zip and not source.is_workbook:
        with _opened_zip(source) as archive:
            is_alone = len(_data_members(source.name, archive)) == 1
        if is_alone:
            return next(members(source))
    return source


def members(source: Source) -> Iterator[Source]:
    """The files in a zip, one at a time."""
    with _opened_zip(source) as archive:
        for member in _data_members(source.name, archive):
            name = f"{source.name} [{printable_name(member.filename)}]"
            found = _gunzipped(name, archive.read(member))
            if found.is_zip and not found.is_workbook:
                raise refuse("this is a zip within a zip", "Unpack it first.", name)
            yield found


@contextmanager
def _opened_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            yield archive
    except InputError:
        raise
    except Exception:  # zipfile lets each decompressor's own errors through
        raise refuse(
            "this is not a readable xlsx workbook or zip: it is damaged or has a password",
            "Save or copy it again.",
            source.name,
        ) from None


def _data_members(name: str, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    if "mimetype" in archive.namelist():
        raise refuse("this is an OpenDocument file", "Save it as xlsx or CSV.", name)
    found = [member for member in archive.infolist() if not _NO_DATA_MEMBER.search(member.filename)]
    if not found:
        raise refuse("the zip holds no file of data", "Check that it is the right file.", name)
    if len(found) > MAX_MEMBERS:
        raise too_large(name, f"{MAX_MEMBERS:,} files")
    # zipfile never unpacks more than the size that a member declares.
    if sum(member.file_size for member in found) > MAX_BYTES:
        raise too_large(name, f"{MAX_BYTES >> 20} MiB when unpacked")
    return found


def _gunzipped(name: str, data: bytes) -> Source:
    if data.startswith(_OLD_EXCEL_MARK):
        raise refuse("this is an old Excel workbook, or one with a password", "Save it as xlsx or CSV.", name)
    if data.startswith(_GZIP_MARK):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise refuse("the gzip file is damaged or cut short", "Copy it again.", name) from None
    if len(data) > MAX_BYTES:
        raise too_large(name, f"{MAX_BYTES >> 20} MiB when unpacked")
    if _is_blank(data):
        raise refuse("the file is empty", "It needs at least a header row.", name)
    return Source(name, data)


def _is_blank(data: bytes) -> bool:
    """Whether it holds nothing but white space, in UTF-8 or UTF-16, after any byte order mark."""
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        if data.startswith(mark):
            return not re.compile(rb"[^ \t\r\n\0]").search(data, len(mark))
    return not re.search(rb"\S", data)
