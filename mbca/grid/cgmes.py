"""A CGMES model's files: gathered with their boundary set, and looked at for what pypowsybl does not tell."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from mbca.market.errors import quoted, refuse

_MOST_UNPACKED_MIB = 1_600
_DEFINED = re.compile(rb'rdf:(?:ID|about)="(?:urn:uuid:)?#?_?([^"]+)"')
# These are what a boundary set defines for the models around it.
_REFERRED = re.compile(rb'\.(?:BaseVoltage|ConnectivityNode|TopologicalNode) rdf:resource="(?:urn:uuid:)?#?_?([^"]+)"')
_LIMIT_SET = re.compile(
    rb'<\w+:OperationalLimitSet rdf:\w+="(?:urn:uuid:)?#?_?([^"]+)">(.*?)</\w+:OperationalLimitSet>', re.DOTALL
)
_NAME = re.compile(rb"IdentifiedObject\.name>([^<]*)<")


def files_of(path: Path, boundaries: Sequence[Path]) -> dict[str, bytes]:
    """By name. Empty if the file is no zip of CGMES."""
    if not zipfile.is_zipfile(path):
        return {}
    files = _rdf_files_in(path)
    for boundary in boundaries if files else ():
        found = _rdf_files_in(boundary)
        if not found:
            raise refuse("this is no CGMES boundary set", "Give its XML files, or a zip of them.", str(boundary))
        files += found
    # The same file can come with the model and with its boundary set. Two that only share a name are both read.
    by_name: dict[str, bytes] = {}
    for name, data in dict.fromkeys(files):
        by_name[f"{len(by_name)}_{name}" if name in by_name else name] = data
    return by_name


def _rdf_files_in(path: Path) -> list[tuple[str, bytes]]:
    return [(name, data) for name, data in _unpacked(str(path), path.read_bytes()) if b"rdf:RDF" in data[:2000]]


def _unpacked(name: str, data: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
    """TSOs zip each file of a model, and then zip those together."""
    if depth == 2 or not zipfile.is_zipfile(io.BytesIO(data)):
        yield Path(name).name, data
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_MIB * 2**20:
                raise refuse(f"it has over {_MOST_UNPACKED_MIB} MiB when unpacked", "Give one model at a time.", name)
            for member in archive.infolist():
                yield from _unpacked(member.filename, archive.read(member), depth + 1)
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError):
        raise refuse("the zip is damaged or has a password", "Copy it again.", name) from None


def check_is_whole(files: dict[str, bytes], name: str) -> None:
    """Without its boundary set, a model can load with its tie lines left out."""
    defined = {found for data in files.values() for found in _DEFINED.findall(data)}
    missing = sorted({found for data in files.values() for found in _REFERRED.findall(data)} - defined)
    if missing:
        example = quoted(missing[0].decode(errors="replace"))
        undefined = f"{len(missing)} nodes or base voltages, such as {example}, are not defined"
        problem = f"a boundary set seems to be missing: {undefined}"
        raise refuse(problem, "Pass its EQ_BD and TP_BD files with --boundary.", name)


def limit_set_names(files: dict[str, bytes]) -> dict[str, str]:
    """By their ids, which are all that pypowsybl gives."""
    names = {}
    for data in files.values():
        for set_id, body in _LIMIT_SET.findall(data):
            if named := _NAME.search(body):
                names[set_id.decode(errors="replace")] = named[1].decode(errors="replace").strip()
    return names


def write_zip(files: dict[str, bytes], path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
