"""Whole tables as compressed blobs, stored once under their hash.

A day's domain has over 100,000 rows, and a run's input must stay as it was. Both are served by the same blobs.
The format is zlib over: one line of JSON that lists the columns and holds the text ones, then each numeric column's
little-endian bytes.
"""

import hashlib
import json
import zlib

import numpy as np
import pandas as pd

from mbca.market.errors import as_list
from mbca.store.database import Store

_NUMERIC = {"i": "<i8", "f": "<f8", "b": "|b1"}


def _serialised(table: pd.DataFrame) -> bytes:
    columns: list[dict[str, object]] = []
    numbers = []
    for name, values in table.items():
        if kind := _NUMERIC.get(values.dtype.kind):
            array = values.to_numpy(dtype=kind)
            # One NaN and one zero, so that equal tables have equal hashes.
            numbers.append((np.where(np.isnan(array), np.nan, array + 0.0) if kind == "<f8" else array).tobytes())
            columns.append({"name": name, "type": kind})
        else:
            columns.append({"name": name, "texts": as_list(values.fillna(""))})
    return b"".join([json.dumps({"rows": len(table), "columns": columns}).encode(), b"\n", *numbers])


def digest(table: pd.DataFrame) -> str:
    return hashlib.sha256(_serialised(table)).hexdigest()


def put(store: Store, table: pd.DataFrame) -> str:
    data = _serialised(table)
    sha256 = hashlib.sha256(data).hexdigest()
    if not store.value("select 1 from packed_tables where sha256 = ?", sha256):
        store.insert_one("packed_tables", sha256=sha256, data=zlib.compress(data, 1))
    return sha256


def get(store: Store, sha256: str) -> pd.DataFrame:
    data = zlib.decompress(store.value("select data from packed_tables where sha256 = ?", sha256))
    head, _, body = data.partition(b"\n")
    layout = json.loads(head)
    offset = 0
    columns: dict[str, object] = {}
    for column in layout["columns"]:
        if "texts" in column:
            columns[column["name"]] = pd.array(column["texts"], dtype="str")
        else:
            array = np.frombuffer(body, column["type"], layout["rows"], offset)
            columns[column["name"]] = array
            offset += array.nbytes
    return pd.DataFrame(columns)
