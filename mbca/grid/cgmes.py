"""A CGMES model's files: gathered with their boundary set, and looked at for what pypowsybl does not tell."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lxml import etree

from mbca.market.errors import printable_name, quoted, refuse
from mbca.unpacking import ZIP_MARK, Unpacker

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_ID_PREFIX = re.compile(r"^(urn:uuid:)?#?_?")
# These are what a boundary set defines for the models around it.
_REFERRING = (".BaseVoltage", ".ConnectivityNode", ".TopologicalNode")


def files_of(path: Path, boundaries: Sequence[Path], unpacker: Unpacker) -> dict[str, bytes]:
    """By name. Empty if the file is no zip of CGMES."""
    if not zipfile.is_zipfile(path):
        return {}
    files = _rdf_files_in(path, unpacker)
    for boundary in boundaries if files else ():
        found = _rdf_files_in(boundary, unpacker)
        if not found:
            raise refuse("this is no CGMES boundary set", "Give its XML files, or a zip of them.", str(boundary))
        files += found
    # The same file can come with the model and with its boundary set. Two that only share a name are both read.
    by_name: dict[str, bytes] = {}
    for name, data in dict.fromkeys(files):
        by_name[f"{len(by_name)}_{name}" if name in by_name else name] = data
    return by_name


def _rdf_files_in(path: Path, unpacker: Unpacker) -> list[tuple[str, bytes]]:
    if zipfile.is_zipfile(path):
        files = list(_unpacked(path.read_bytes(), unpacker))
    else:
        with path.open("rb") as file:
            files = [(path.name, unpacker.read(file))]
    return [(Path(name).name, data) for name, data in files if b"rdf:RDF" in data[:2000]]


def _unpacked(zipped: bytes, unpacker: Unpacker) -> Iterator[tuple[str, bytes]]:
    """TSOs zip each file of a model, and then zip those together."""
    for name, data in unpacker.members(zipped):
        with unpacker.in_place_of(data):
            yield from unpacker.members(data) if data.startswith(ZIP_MARK) else [(name, data)]


def checked_limit_set_names(files: dict[str, bytes], name: str) -> dict[str, str]:
    """By their ids, which are all that pypowsybl gives.

    A model without its boundary set is refused, as it can load with its tie lines left out.
    """
    defined = set()
    referred = set()
    names = {}
    for file, data in files.items():
        for described in _objects(f"{name} [{printable_name(file)}]", data):
            object_id = _bare_id(described.get(f"{_RDF}ID") or described.get(f"{_RDF}about", ""))
            defined.add(object_id)
            for field in described.iterchildren("{*}*"):
                if field.tag.endswith(_REFERRING) and (resource := field.get(f"{_RDF}resource")):
                    referred.add(_bare_id(resource))
                elif field.tag.endswith("}IdentifiedObject.name") and described.tag.endswith("}OperationalLimitSet"):
                    names[object_id] = (field.text or "").strip()
    if missing := referred - defined:
        undefined = f"{len(missing)} nodes or base voltages, such as {quoted(min(missing))}, are not defined"
        problem = f"a boundary set seems to be missing: {undefined}"
        raise refuse(problem, "Pass its EQ_BD and TP_BD files with --boundary.", name)
    return names


def _bare_id(text: str) -> str:
    return _ID_PREFIX.sub("", text)


def _objects(name: str, data: bytes) -> Iterator[Any]:
    """The root's children, each of which is dropped once it has been seen."""
    try:
        for _, element in etree.iterparse(io.BytesIO(data), resolve_entities=False, no_network=True):
            parent = element.getparent()
            if parent is not None and parent.getparent() is None:
                yield element
                element.clear()
                while element.getprevious() is not None:
                    del parent[0]
    except etree.XMLSyntaxError as error:
        message = f"this is not well-formed XML: {error.msg}"
        raise refuse(message, "The file may be cut short.", name, error.lineno) from None


def write_zip(files: dict[str, bytes], path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
