"""Read a grid model of any format into pypowsybl."""

import bz2
import gzip
import lzma
import os
import re
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mbca.grid import cgmes
from mbca.grid.library import pypowsybl
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.input_limits import MAX_MODEL_BYTES
from mbca.unpacking import Unpacker

_FORMATS = "Use CGMES 2.4.15 or 3.0 in a zip, PSS/E RAW 32, 33 or 35, MATPOWER 2 as .m or .mat, UCTE or XIIDM."
REDUCE_IT = "Give one model at a time, or a reduced one."
_OPENERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MAT_HEADER_BYTES = 128
_MAT_PLAIN = 14  # miMATRIX
_MAT_PACKED = 15  # miCOMPRESSED
# The columns of MATPOWER's table of buses.
_BUS_NUMBER = 0
_BUS_AREA = 6
_BUS_ZONE = 10


@dataclass(frozen=True)
class ModelFiles:
    network: Path
    boundaries: Sequence[Path] = ()
    zone_table: Mapping[str, str] | None = None


@dataclass(frozen=True, eq=False)
class ReadModel:
    """pypowsybl's network, and what the file says beyond that."""

    model: Any
    limit_set_names: dict[str, str] = field(default_factory=dict)
    areas_by_level: dict[str, str] = field(default_factory=dict)


def read_model(files: ModelFiles) -> ReadModel:
    path = files.network
    unpacker = Unpacker(str(path), MAX_MODEL_BYTES, REDUCE_IT)
    _check_packed_stream(path, unpacker)
    parts = cgmes.files_of(path, files.boundaries, unpacker)
    if files.boundaries and not parts:
        raise refuse("--boundary is for CGMES, and this is no zip of CGMES files", "Leave it out.", str(path))
    with tempfile.TemporaryDirectory() as scratch:
        if parts:
            names = cgmes.checked_limit_set_names(parts, str(path))
            cgmes.write_zip(parts, Path(scratch, "model.zip"))
            return ReadModel(_loaded(Path(scratch, "model.zip"), path), limit_set_names=names)
        if path.suffix.lower() in (".m", ".mat"):
            return _matpower(path, Path(scratch, "model.mat"))
    return ReadModel(_loaded(path, path))


def _check_packed_stream(path: Path, unpacker: Unpacker) -> None:
    """pypowsybl unpacks a file by the ending of its name, with no bound."""
    ending = path.suffix.lower()
    if ending == ".zst":
        raise refuse("mbca cannot tell how large this is when unpacked", "Unpack it first.", str(path))
    try:
        if ending in _OPENERS:
            with _OPENERS[ending](path) as stream:
                unpacker.read(stream)
        if ending == ".mat":
            for packed in _packed_variables(path):
                unpacker.count_zlib(packed)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise refuse("the packed file is damaged or cut short", "Copy it again.", str(path)) from None


def _packed_variables(path: Path) -> Iterator[bytes]:
    """In a .mat file, each variable follows a tag of its type and its size."""
    with path.open("rb") as file:
        is_little_endian = file.read(_MAT_HEADER_BYTES).endswith(b"IM")
        tag = struct.Struct("<II" if is_little_endian else ">II")
        while len(opening := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(opening)
            if kind not in (_MAT_PLAIN, _MAT_PACKED):
                return  # its reader will say what is wrong
            if kind == _MAT_PACKED:
                yield file.read(min(size, MAX_MODEL_BYTES))
            else:
                file.seek(size, os.SEEK_CUR)


def _loaded(path: Path, given: Path) -> Any:
    library = pypowsybl()
    try:
        return library.network.load(str(path.resolve()))  # Java has a working folder of its own
    except library.PyPowsyblError as error:
        raise _unreadable(given, f"pypowsybl says {quoted(error, 300)}") from None


def _unreadable(path: Path, reason: str) -> InputError:
    with path.open("rb") as file:
        raw_header = re.match(rb"\s*[01]\s*,\s*[\d.]+\s*,\s*(\d\d)\b", file.read(200))
    if raw_header:
        reason += f", and the file is PSS/E RAW version {raw_header[1].decode()}"
    return refuse(f"the network cannot be read: {reason}", _FORMATS, str(path))


def _matpower(path: Path, scratch: Path) -> ReadModel:
    """pypowsybl reads only the binary form, and none of its areas."""
    from matpowercaseframes import CaseFrames
    from scipy.io import loadmat, savemat

    is_text = path.suffix.lower() == ".m"
    try:
        if is_text:
            case = CaseFrames(str(path)).to_mpc()
            tables = {
                name: np.array(case[name], dtype=float) for name in ("bus", "gen", "branch", "dcline") if name in case
            }
            savemat(scratch, {"mpc": {"version": str(case["version"]), "baseMVA": float(case["baseMVA"]), **tables}})
        buses = np.atleast_2d(loadmat(scratch if is_text else path, simplify_cells=True)["mpc"]["bus"])
        column = _BUS_AREA if len(set(buses[:, _BUS_AREA])) > 1 else _BUS_ZONE
    except Exception as error:  # both libraries let their parsers' errors through
        raise _unreadable(
            path, f"it is no plain MATPOWER case ({type(error).__name__}: {quoted(error, 100)})"
        ) from None
    if is_text and re.search(r"^\s*mpc\.\w+\s*\(", path.read_text(errors="replace"), re.MULTILINE):
        problem = "the case changes its tables by statements, which only MATLAB or Octave can run"
        raise refuse(problem, "Save it there with savecase, as .m or .mat.", str(path))
    areas = {f"VL-{int(bus[_BUS_NUMBER])}": str(int(bus[column])) for bus in buses}
    return ReadModel(_loaded(scratch if is_text else path, path), areas_by_level=areas)
