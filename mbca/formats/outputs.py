"""Write what a user has asked for, without replacing or deleting a file that is not mbca's own earlier output.

Each folder that mbca writes to has a hidden list of the files that it wrote, with their hashes.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from mbca.formats.files import append_bytes, write_parts
from mbca.market.errors import Problem, Problems

LIST_NAME = ".mbca-outputs"


def _line(path: Path, sha256: str) -> bytes:
    return f"{sha256} {json.dumps(path.name)}".encode()


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listed(folder: Path) -> list[bytes]:
    listing = folder / LIST_NAME
    return listing.read_bytes().splitlines() if listing.is_file() else []


def is_own(path: Path) -> bool:
    """A file that has been edited since is the user's."""
    return path.is_file() and _line(path, _sha256(path)) in _listed(path.parent)


def check_may_replace(paths: Iterable[Path]) -> None:
    """Long work asks first, so that it is not done in vain."""
    problems = Problems()
    for path in paths:
        if (path.exists() or path.is_symlink()) and not is_own(path):
            message = "this file is in the way, and it is not an earlier output of mbca's, or has been changed since"
            problems.add(Problem(message, "Nothing was written. Name another place, or move it away.", str(path)))
    problems.raise_if_any()


def write_output(path: Path, parts: Iterable[bytes]) -> None:
    check_may_replace([path])
    _write_listed(path, parts)


def write_outputs(files: Mapping[Path, bytes], outdated: Iterable[Path] = ()) -> None:
    """All are checked before any is written. `outdated` are those that an earlier output may have left."""
    to_remove = [path for path in outdated if path not in files]
    differing = [path for path, data in files.items() if not (path.is_file() and path.read_bytes() == data)]
    check_may_replace([*differing, *to_remove])
    for path in to_remove:
        path.unlink(missing_ok=True)
    for path in differing:
        _write_listed(path, [files[path]])


def _write_listed(path: Path, parts: Iterable[bytes]) -> None:
    def listed_at_its_end() -> Iterator[bytes]:
        """Before the file takes its place, so that no kill can leave it unlisted."""
        digest = hashlib.sha256()
        for part in parts:
            digest.update(part)
            yield part
        line = _line(path, digest.hexdigest())
        if line not in _listed(path.parent):
            append_bytes(path.parent / LIST_NAME, line + b"\n")

    write_parts(path, listed_at_its_end())
