"""Write a domain in JAO's layout, as CSV, JSON or XML."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from uuid import uuid4

import pandas as pd
from lxml import etree

from mbca.formats.jao.replies import TIME, XML_ROOT
from mbca.formats.outputs import check_may_replace, write_output
from mbca.formats.tabular.to_text import csv_text, json_rows
from mbca.market.days import iso
from mbca.market.errors import records, refuse
from mbca.market.intervals import implied_ends
from mbca.market.tables import DOMAIN, joined_domains


def in_jao_layout(domain: pd.DataFrame) -> pd.DataFrame:
    """The domain with JAO's time column. `end` is kept only where the starts alone would give other lengths."""
    if (implied_ends(domain["start"].to_numpy()) == domain["end"]).all():
        domain = domain.drop(columns="end")
    return domain.rename(columns={"start": TIME})


def _as_csv(table: pd.DataFrame) -> bytes:
    return csv_text(table).encode()


def _as_json(table: pd.DataFrame) -> bytes:
    return json.dumps({"totalRowsWithFilter": len(table), "rejected": False, "data": json_rows(table)}).encode()


def _as_xml(table: pd.DataFrame) -> bytes:
    root = etree.Element(XML_ROOT)
    for fields in json_rows(table):
        row = etree.SubElement(root, "row")
        for name, value in fields.items():
            etree.SubElement(row, name).text = _xml_text(value)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _xml_text(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


_FORMATS = {".csv": _as_csv, ".json": _as_json, ".xml": _as_xml}


def check_domain_name(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise refuse("a domain is written as CSV, JSON or XML", "End the name in .csv, .json or .xml.", str(path))
    check_may_replace([path])


def write_domain(path: Path, domain: pd.DataFrame) -> None:
    """Write a domain in the format that the file's name ends in."""
    check_domain_name(path)
    encode = _FORMATS[path.suffix.lower()]
    write_output(path, [encode(in_jao_layout(DOMAIN.canonical(domain)))])


def write_repeated_domains(path: Path, domains: Sequence[pd.DataFrame], periods: pd.DataFrame) -> None:
    """Write domains without times, each for its periods: the rows of `start`, `end` and the domain's `number`.

    A large model's day is far too many rows to hold at once, so its CSV is made once and repeated with other times.
    """
    if path.suffix.lower() != ".csv":
        timed = [domains[row.number].assign(start=row.start, end=row.end) for row in records(periods)]
        write_domain(path, joined_domains(timed))
        return
    numbered = joined_domains(domain.assign(start=number, end=number) for number, domain in enumerate(domains))
    has_ends = "end" in in_jao_layout(periods)
    write_output(path, _repeated_csv(DOMAIN.canonical(numbered), periods.sort_values("start"), has_ends=has_ends))


def _repeated_csv(numbered: pd.DataFrame, periods: pd.DataFrame, *, has_ends: bool) -> Iterator[bytes]:
    """`numbered` has each domain's number as its start."""
    start_mark, end_mark = uuid4().hex, uuid4().hex
    marked = numbered.assign(start=start_mark, end=end_mark).rename(columns={"start": TIME})
    if not has_ends:
        marked = marked.drop(columns="end")
    header = _as_csv(marked.iloc[:0])
    yield header
    bodies = {number: _as_csv(rows).removeprefix(header) for number, rows in marked.groupby(numbered["start"])}
    for period in records(periods):
        body = bodies[period.number].replace(start_mark.encode(), iso(period.start).encode())
        yield body.replace(end_mark.encode(), iso(period.end).encode())
