"""Write a file so that whoever reads it sees all of the old or all of the new, even after a power cut.

Most of what mbca writes holds bids, so nothing that it makes is open to other users.
"""

import errno
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

FILE_MODE = 0o660
_FOLDER_MODE = 0o770


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, FILE_MODE)


def make_folder(folder: Path) -> None:
    """With its missing parents."""
    if not folder.is_dir():
        if not os.path.lexists(folder.parent):
            make_folder(folder.parent)
        folder.mkdir(_FOLDER_MODE, exist_ok=True)


def close_to_others(path: Path) -> None:
    """As far as this user may. Others may still pass through a folder, to one within it that is theirs."""
    with suppress(OSError):
        if not path.is_symlink():
            taken = stat.S_IROTH | stat.S_IWOTH if path.is_dir() else stat.S_IRWXO
            path.chmod(stat.S_IMODE(path.stat().st_mode) & ~taken)


def write_bytes(path: Path, data: bytes) -> None:
    write_parts(path, [data])


def write_parts(path: Path, parts: Iterable[bytes]) -> None:
    """Write a hidden draft beside the file, and then move it into place. Missing folders are made.

    boltons' `atomic_save` would override the umask, and leave its draft behind on a full disk.
    """
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.part")
    try:
        with open(draft, "wb", opener=_private) as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def append_bytes(path: Path, data: bytes) -> None:
    """In one write, so that two processes' additions do not mix."""
    with open(path, "ab", buffering=0, opener=_private) as file:
        if file.write(data) < len(data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """A file's name is on disk only once its folder is. Windows has no such step."""
    if os.name != "nt":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    """Write the text as UTF-8, with its line ends as they are."""
    write_bytes(path, text.encode())
