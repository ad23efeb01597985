"""Unpack zips and other packed files, counting all that comes out of one input."""

import io
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mbca.market.errors import InputError, refuse
from mbca.market.input_limits import MAX_MEMBERS, MIB, SPLIT_IT, Tally, too_large

ZIP_MARK = b"PK\x03\x04"
_ENTRY_MARK = b"PK\x01\x02"
_PACKED_CHUNK_BYTES = 16_384  # which unpack to about 16 MiB at most
_MOST_ENTRIES = 100 * MAX_MEMBERS  # with folders, and the entries of any zip that lies in it unpacked


@contextmanager
def _opened(name: str, data: bytes) -> Iterator[zipfile.ZipFile]:
    if data.count(_ENTRY_MARK) > _MOST_ENTRIES:  # merely to list them would take long
        raise too_large(name, f"{MAX_MEMBERS:,} files")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile has no one error for a damaged file
        message = "this is not a readable xlsx workbook or zip: it is damaged or has a password"
        raise refuse(message, "Save or copy it again.", name) from None


def names_in(name: str, data: bytes) -> list[str]:
    """Of the files in a zip."""
    with _opened(name, data) as archive:
        return archive.namelist()


class Unpacker:
    """Refuses its input once that comes to over `most_bytes`, however the parts are packed in each other."""

    def __init__(self, name: str, most_bytes: int, remedy: str = SPLIT_IT) -> None:
        self._remedy = remedy
        self._name = name
        self._most_bytes = most_bytes
        self._room = most_bytes
        self._tally = Tally(name)

    def read(self, stream: io.BufferedIOBase) -> bytes:
        unpacked = io.BytesIO()
        while chunk := stream.read(MIB):
            self._count(chunk)
            unpacked.write(chunk)
        return unpacked.getvalue()

    def count_zlib(self, packed: bytes) -> None:
        """Of a stream that another library will unpack."""
        stream = zlib.decompressobj()
        for offset in range(0, len(packed), _PACKED_CHUNK_BYTES):
            self._count(stream.decompress(packed[offset : offset + _PACKED_CHUNK_BYTES]))
            if stream.eof:
                return

    def _count(self, chunk: bytes) -> None:
        self._check_fits(len(chunk))
        self._room -= len(chunk)

    @contextmanager
    def in_place_of(self, packed: bytes) -> Iterator[None]:
        """A packed part that has been counted. What comes out of it counts instead, if that is more."""
        room = self._room
        self._room += len(packed)
        yield
        self._room = min(self._room, room)

    def _check_fits(self, size: int) -> None:
        if size > self._room:
            raise too_large(self._name, f"{self._most_bytes // MIB} MiB when unpacked", self._remedy)

    def members(self, data: bytes, is_wanted: Callable[[str], bool] = bool) -> Iterator[tuple[str, bytes]]:
        """The name and content of each wanted file in a zip."""
        with _opened(self._name, data) as archive:
            wanted = [each for each in archive.infolist() if not each.is_dir() and is_wanted(each.filename)]
            self._tally.add(len(wanted), MAX_MEMBERS, "files")
            self._check_fits(sum(member.file_size for member in wanted))
            for member in wanted:
                yield member.filename, self._member(archive, member)

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
        # zipfile unpacks the other methods with no bound.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refuse("the zip is packed by an unusual method", "Pack it with Deflate, or unpack it.", self._name)
        member.file_size = sys.maxsize  # so that what it holds counts, and not what it declares
        with archive.open(member) as stream:
            return self.read(stream)  # type: ignore[arg-type]
