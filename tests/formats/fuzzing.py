"""Damage files of every layout at random. Each must be read or refused, and never end in a traceback.

python -m tests.formats.fuzzing FIRST_SEED COUNT
"""

import io
import json
import random
import re
import sys
import traceback
import warnings
from dataclasses import dataclass, field

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.bids import bid_document
from mbca.formats.cim.outgoing.issue import Issue
from mbca.formats.cim.writing import OPERATOR, Party
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import unpacked
from mbca.market.auction_key import AuctionKey
from mbca.market.errors import InputError
from mbca.operations.intake.reading import read_file
from mbca.settings import Settings
from tests.formats import kept_files as kept
from tests.helpers import BID_HEADER

SETTINGS = Settings()
PERIOD = "2024-10-26T22:00Z,2024-10-26T23:00Z"
BIDS = f"{BID_HEADER}a,P,NO4,up,{PERIOD},5,1,2.5,false,G\nb,P,NO4,up,{PERIOD},7,7,3,false,G\n"
ODD_TEXTS = [
    *("", " ", "-", "0", "-0", "1e999", "NaN", "inf", "1,250", "1.250", "9" * 40, "9" * 5000, "٣", "²", "\0", "\ud800"),
    *(
        '"',
        "''",
        ",",
        ";",
        "\t",
        "\r",
        "\n",
        "<",
        "&",
        "</a>",
        "{",
        "[]",
        "{}",
        "null",
        "true",
        "=1+1",
        "€",
        "ø",
        "(",
        "[",
    ),
    *("2024-03-31 02:30", "2024-10-27 02:00", "0001-01-01", "9999-12-31T23:59:59-23:59", "24:00", "25 - 26", "45592.5"),
    *(
        "1970-01-01T00:00Z",
        "2024-10-27T00:00:07Z",
        "01/02/2026",
        "2024-10-27 - 2024-10-28",
        "PT15M",
        "P1D",
        "A03",
        "A44",
    ),
    *(
        "NO4",
        "NO_4",
        "FI",
        "Sweden",
        "BZN|FI",
        "NO4 > SE1",
        "Hours",
        "start",
        "end",
        "zone",
        "price",
        "currency",
        "unit",
    ),
    *("mtu", "period", "Sequence", "exchangeRate", "deliveryDateCET", "ResolutionCode", "NOK", "EUR/kWh", "ptdf_NO4"),
    *("start (UTC+19:59)", "Time (EET)", "end Europe/Oslo", "5%", "7.08E+12", "#N/A", "Kl. 23-99", "99:99", "market"),
]
ODD_VALUES = [None, True, 0, -1, 1e308, 10**30, "", "x", [], [1], [{}], {}, {"a": {"b": 1}}]
HINTS = [
    *[{}] * 8,
    {"timezone": "UTC"},
    {"unit": "EUR/MWh"},
    {"timezone": "Europe/Helsinki", "repeated_hour": "second"},
    {"date_order": "mdy", "decimal": "comma"},
    {"exchange_rate": 11.5, "repeated_hour": "file-order"},
]
KINDS = [None, "prices", "capacity", "bids", "demand", "demand_profile", "providers", "limits", "border_limits"]
NAMES = ["file"] * 4 + ["ntc", "afrr EUR_MWh"]


def _bid_document():
    bids = read_table("bids", unpacked("bids", BIDS.encode()), ReadContext(SETTINGS.market)).table
    issue = Issue(AuctionKey(kept.LOCAL[0].date()), "a", 0, Party.named("P"), OPERATOR, SETTINGS.market)
    return bid_document(issue, bids, codes.control_area(bids["zone"].iloc[0], SETTINGS.market).eic, "7.4", 3600)


def _workbook(text):
    data = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(data, index=False)
    return data.getvalue()


def _samples():
    entries = [{"deliveryStart": "2024-10-26T22:00Z", "deliveryEnd": "2024-10-26T23:00Z", "entryPerArea": {"FI": 1.5}}]
    domain = [{"dateTimeUtc": "2024-10-26T22:00Z", "cnecName": "L", "ram": 9, "ptdf": {"NO4": 0.5, "SE1": 0}}]
    mtu = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","BZN|FI"\n"27.10.2024 00:00 - 27.10.2024 01:00","1.5"\n'
    profile = "zone,direction,first_day,last_day,hours,weekdays,demand_mw\nFI,up,2024-10-01,2024-10-31,6-19,mon-fri,5\n"
    samples = [("prices", content, needs_zone) for content, _, needs_zone in kept.PRICE_FILES.values()]
    by_kind = {
        "prices": [
            json.dumps({"deliveryDateCET": kept.DAY, "currency": "EUR", "multiAreaEntries": entries}),
            f"zone,start,end,price_eur_per_mwh\nFI,{PERIOD},1.5\n",
            "start_utc" + kept.entsoe_py_wide(),
            _workbook(kept.ember()),
            mtu,
        ],
        "capacity": [
            *kept.CAPACITY_FILES.values(),
            kept.jao_py_domain(),
            json.dumps({"data": domain * 2, "totalRowsWithFilter": 2}),
            json.dumps({"data": [{"dateTimeUtc": "2024-10-26T22:00Z", "border_NO4_SE1": 700}]}),
            f"from_zone,to_zone,start,end,capacity_mw\nNO4,SE1,{PERIOD},700\n",
        ],
        "bids": [BIDS, _bid_document()],
        "demand": [f"zone,direction,start,end,demand_mw\nFI,up,{PERIOD},5\n", kept.energinet_demand()],
        "demand_profile": [profile],
        "drivers": [f"start_utc,end,issued_at,FI_wind\n{PERIOD},2024-10-25T04:00Z,5\n"],
        "providers": [f"provider,zone,direction,start,end,qualified_mw,agent\nP,FI,up,{PERIOD},5,Q\n"],
        "limits": [f"zones,direction,start,end,min_mw,max_mw\nNO3+NO4,up,{PERIOD},1,5\n"],
        "border_limits": [f"from_zone,to_zone,start,end,share,max_mw\nNO4,SE1,{PERIOD},0.1,5\n"],
    }
    samples += [(kind, content, False) for kind, contents in by_kind.items() for content in contents]
    return [(kind, text.encode() if isinstance(text, str) else text, zone) for kind, text, zone in samples]


def _with_other_token(rng, data):
    """Tokens near the top are chosen more often, since a heading steers more than a cell."""
    pattern = rng.choice([rb'[^,;\t\n<>"]+', rb"[\w.]+"])
    tokens = list(re.finditer(pattern, data)) or [re.match(b"", data)]
    token = tokens[int(len(tokens) * rng.random() ** 3)]
    other = rng.choice([rng.choice(ODD_TEXTS).encode(errors="surrogatepass")] * 3 + [rng.choice(tokens)[0]])
    if rng.random() < 0.2:
        return data.replace(token[0], other) if len(other) < 100 else data
    return data[: token.start()] + other + data[token.end() :]


def _with_other_lines(rng, data):
    lines = data.splitlines(keepends=True) or [b""]
    at = rng.randrange(len(lines))
    changed = [lines[:at] + lines[at + 1 :], lines[: at + 1] + lines[at:], lines[: rng.randint(1, 4)], lines[::-1]]
    return b"".join(rng.choice(changed))


def _with_other_bytes(rng, data):
    at = rng.randrange(len(data) + 1)
    return rng.choice([data[:at], data[:at] + rng.randbytes(rng.randint(1, 3)) + data[at + 1 :]])


def _with_other_json_value(rng, data):
    try:
        root = json.loads(data)
    except ValueError:
        return _with_other_token(rng, data)
    node = root
    while isinstance(node, list | dict) and node:
        place = rng.choice(list(node)) if isinstance(node, dict) else rng.choice([0, rng.randrange(len(node))])
        if not (isinstance(node[place], list | dict) and node[place]) or rng.random() < 0.2:
            node[place] = rng.choice(ODD_VALUES)
            break
        node = node[place]
    return json.dumps(root).encode()


@dataclass
class Outcomes:
    read: int = 0
    refused: int = 0
    tracebacks: list = field(default_factory=list)


def fuzz(seeds):
    samples = _samples()
    outcomes = Outcomes()
    damages = [_with_other_token, _with_other_token, _with_other_json_value, _with_other_lines, _with_other_bytes]
    for seed in seeds:
        rng = random.Random(seed)
        kind, data, needs_zone = rng.choice(samples)
        for _ in range(rng.choice([1, 1, 2, 4])):
            data = rng.choice(damages)(rng, data)
        if rng.random() < 0.15:
            kind = rng.choice(KINDS)
        holds = rng.choice([None, {"prices": "day-ahead-prices", "capacity": "ntc"}.get(kind)])
        context = ReadContext(
            SETTINGS.market, Hints(**rng.choice(HINTS), holds=holds, zone="FI" if needs_zone else None)
        )
        try:
            with warnings.catch_warnings(action="error"):
                error = read_file(SETTINGS, unpacked(rng.choice(NAMES), data), kind, context).error
        except InputError as refusal:
            error = refusal
        except Exception:
            outcomes.tracebacks.append(f"seed {seed}, {kind}: {data[:300]!r}\n{traceback.format_exc(-4)}")
            continue
        if error is None:
            outcomes.read += 1
        else:
            outcomes.refused += 1
    return outcomes


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    found = fuzz(range(first, first + count))
    by_place = {tuple(re.findall(r"line \d+, in \w+", text)[-2:]): text for text in found.tracebacks}
    print(*by_place.values(), sep="\n")
    print(f"{found.read} read, {found.refused} refused, {len(found.tracebacks)} tracebacks")
    sys.exit(bool(found.tracebacks))
