"""Read a submitted file. Whatever goes wrong becomes the file's error."""

import logging
from dataclasses import dataclass
from pathlib import Path, PurePath

from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.source import GZIP_MARK, Source, load, unpacked
from mbca.formats.xml import is_xml
from mbca.market.errors import InputError, refuse
from mbca.market.input_limits import MAX_BYTES, MAX_SUBMITTED_BYTES, MAX_UPLOADED_BYTES
from mbca.market.tables import BIDS
from mbca.operations.intake.arrivals import providers_folder
from mbca.operations.intake.envelope import DeskRequest, Envelope
from mbca.operations.intake.reading import ReadFile, read_file
from mbca.operations.workspace import Workspace

log = logging.getLogger("mbca.inbox")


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
        # What one provider sends must not keep the scheduler from the others' files.
        is_providers = providers_folder(PurePath(envelope.folder)) is not None
        source = load(path, envelope.name, MAX_UPLOADED_BYTES if is_providers else MAX_BYTES)
        return Opened(read_file(workspace.settings, source, None, context), source.data, context.notes)
    except Exception as error:
        return unopened(envelope, as_input_error(envelope, error))


def open_request(workspace: Workspace, envelope: Envelope, request: DeskRequest, data: bytes) -> Opened:
    if request.takes_back:
        return Opened(ReadFile(Source(envelope.name, b"")), b"", [])
    context = ReadContext(workspace.settings.market, Hints(reserve=request.reserve))
    try:
        _refuse_archive(Source(envelope.name, data))
        source = unpacked(envelope.name, data, MAX_SUBMITTED_BYTES)
        # XML may be an acknowledgement. Any other file can only be meant as bids, and is best refused as such.
        kind = None if is_xml(source) else BIDS.name
        return Opened(read_file(workspace.settings, source, kind, context), source.data, context.notes)
    except Exception as error:
        return unopened(envelope, as_input_error(envelope, error))


def _refuse_archive(source: Source) -> None:
    if source.data.startswith(GZIP_MARK) or (source.is_zip and not source.is_workbook):
        message = "this is a packed file, or a workbook that is not xlsx"
        raise refuse(message, "Send the CSV, xlsx or CIM file itself.", source.name)


def unopened(envelope: Envelope, error: InputError) -> Opened:
    return Opened(ReadFile(Source(envelope.name, b""), error), b"", [])


def as_input_error(envelope: Envelope, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    log.error("Reading %s failed unexpectedly", envelope.name, exc_info=error, extra={"event": "rejected-file"})
    return refuse(
        f"mbca failed to read it ({type(error).__name__})", "The operator's log has the details.", envelope.name
    )
