"""Read a submitted file. Whatever goes wrong becomes the file's error."""

import io
import logging
import zipfile
from dataclasses import dataclass
from pathlib import Path

from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.source import Source, load, unpacked
from mbca.formats.xml import is_xml
from mbca.market.errors import InputError, Problem, refuse
from mbca.market.input_limits import MAX_SUBMITTED_BYTES
from mbca.market.tables import BIDS
from mbca.operations.intake.envelope import DeskRequest, Envelope
from mbca.operations.intake.reading import ReadFile, read_file
from mbca.operations.workspace import Workspace

log = logging.getLogger("mbca.inbox")
_ARCHIVE_MARKS = (b"PK\x03\x04", b"\x1f\x8b")


class TooLargeError(InputError):
    """A workbook that is past the desk's limit once it is unpacked."""


@dataclass(frozen=True, eq=False)
class Opened:
    """A file that has been read, but not yet stored."""

    read: ReadFile
    data: bytes
    notes: list[str]


def open_file(workspace: Workspace, envelope: Envelope, path: Path) -> Opened:
    if envelope.request:
        return open_request(workspace, envelope, envelope.request, path.read_bytes())
    context = ReadContext(workspace.settings.market)
    try:
        if path.is_symlink() or not path.is_file():
            raise refuse("this is not a plain file", "Copy the file itself into the inbox.", envelope.name)
        source = load(path, envelope.name)
        return Opened(read_file(workspace.settings, source, None, context), source.data, context.notes)
    except Exception as error:
        return unopened(envelope, as_input_error(envelope, error))


def open_request(workspace: Workspace, envelope: Envelope, request: DeskRequest, data: bytes) -> Opened:
    if request.takes_back:
        return Opened(ReadFile(Source(envelope.name, b"")), b"", [])
    context = ReadContext(workspace.settings.market, Hints(reserve=request.reserve))
    try:
        _refuse_archive(Source(envelope.name, data))
        source = unpacked(envelope.name, data)
        # XML may be an acknowledgement. Any other file can only be meant as bids, and is best refused as such.
        kind = None if is_xml(source) else BIDS.name
        return Opened(read_file(workspace.settings, source, kind, context), source.data, context.notes)
    except Exception as error:
        return unopened(envelope, as_input_error(envelope, error))


def _refuse_archive(source: Source) -> None:
    """One provider's file must not keep the desk from the others', so nothing may unpack past its limit."""
    if not source.data.startswith(_ARCHIVE_MARKS):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            names = archive.namelist()
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
    except Exception:  # zipfile has no one error for a damaged file
        names = []
        unpacked_bytes = 0
    if "[Content_Types].xml" not in names:
        message = "this is a packed file, or a workbook that is damaged or not xlsx"
        raise refuse(message, "Send the CSV, xlsx or CIM file itself.", source.name)
    if unpacked_bytes > MAX_SUBMITTED_BYTES:
        message = f"the workbook has over {MAX_SUBMITTED_BYTES >> 20} MiB when unpacked"
        raise TooLargeError(Problem(message, "Save the bids as CSV.", source.name))


def unopened(envelope: Envelope, error: InputError) -> Opened:
    return Opened(ReadFile(Source(envelope.name, b""), error), b"", [])


def as_input_error(envelope: Envelope, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    log.error("Reading %s failed unexpectedly", envelope.name, exc_info=error, extra={"event": "rejected-file"})
    return refuse(
        f"mbca failed to read it ({type(error).__name__})", "The operator's log has the details.", envelope.name
    )
