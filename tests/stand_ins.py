"""Loopback servers that stand in for ENTSO-E, JAO and a webhook."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

EICS = {"A": "10Y-INVENTED-A--", "B": "10Y-INVENTED-B--"}
TOKEN = "secret-token-1234"
NO_DATA = "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data found</text></Reason></Acknowledgement_MarketDocument>"


@dataclass
class Reply:
    body: str = ""
    status: int = 200
    headers: dict = field(default_factory=dict)
    hang: bool = False
    trickle: bytes = b""  # sent as it is, and then a byte at a time without end


class StandIn:
    """Answers from `script` while that lasts, and then from `answer(path, query)`."""

    def __init__(self, tls=None, tunnel=None):
        """With `tunnel`, it is a proxy that answers for the other end itself, under that TLS context."""
        self.requests, self.script, self.answer = [], [], lambda path, query: Reply()
        stand_in, self._closing = self, threading.Event()

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                query = dict(parse_qsl(url.query))
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                stand_in.requests.append({"path": url.path, "headers": self.headers, "body": body, **query})
                reply = stand_in.script.pop(0) if stand_in.script else stand_in.answer(url.path, query)
                if reply.hang:
                    stand_in._closing.wait(10)
                with suppress(OSError):
                    if reply.trickle:
                        self.wfile.write(reply.trickle)
                        while not stand_in._closing.wait(0.01):
                            self.wfile.write(b"x")
                        return
                    self.send_response(reply.status)
                    for name, value in ({"Content-Length": len(reply.body.encode())} | reply.headers).items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(reply.body.encode())

            do_POST = do_GET  # noqa: N815

            def do_CONNECT(self):
                self.send_response(200)
                self.end_headers()
                with suppress(OSError), tunnel.wrap_socket(self.connection, server_side=True) as inner:
                    Handler(inner, self.client_address, self.server)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()


def config(url, more=""):
    eics = ", ".join(f'{zone} = "{eic}"' for zone, eic in EICS.items())
    return f"""
        [market]
        zones = ["A", "B"]
        borders = ["A-B"]
        eics = {{ {eics} }}
        [sources]
        entsoe_url = "{url}/entsoe"
        jao_url = "{url}/jao"
        retries = 2
        retry_wait_s = 0
        requests_per_minute = 1000000
        {more}
    """


def series(eic, start, points, hours=24, resolution="PT60M", curve="A03", currency="EUR", unit="MWH", contract="A01"):
    start = pd.Timestamp(start).tz_convert("UTC")
    interval = f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{start + pd.Timedelta(hours=hours):%Y-%m-%dT%H:%MZ}</end>"
    rows = "".join(
        f"<Point><position>{n}</position><price.amount>{p}</price.amount></Point>\n" for n, p in points.items()
    )
    return f"""<TimeSeries><in_Domain.mRID>{eic}</in_Domain.mRID>
        <contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>
        <currency_Unit.name>{currency}</currency_Unit.name><price_Measure_Unit.name>{unit}</price_Measure_Unit.name>
        <curveType>{curve}</curveType>
        <Period><timeInterval>{interval}</timeInterval><resolution>{resolution}</resolution>{rows}</Period></TimeSeries>"""


def publication(*all_series):
    namespace = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    return f'<Publication_MarketDocument xmlns="{namespace}"><type>A44</type>{"".join(all_series)}</Publication_MarketDocument>'


def entsoe(query, published_until="2099-01-01T00:00Z", hours_each=None):
    """A costs 40 and B 43, in a series for the whole period or for each few hours."""
    start, end = (pd.Timestamp(query[name], tz="UTC") for name in ("periodStart", "periodEnd"))
    hours = int((min(end, pd.Timestamp(published_until)) - start) / pd.Timedelta(hours=1))
    eic, step = query["in_Domain"], hours_each or max(1, hours)
    price = 40 if eic == EICS["A"] else 43
    parts = [series(eic, start + pd.Timedelta(hours=hour), {1: price}, step) for hour in range(0, hours, step)]
    page = parts[int(query["offset"]) :][:100]
    return Reply(publication(*page) if page else NO_DATA)


def jao(query, cnecs=3, ram=100):
    start, end = pd.Timestamp(query["FromUtc"]), pd.Timestamp(query["ToUtc"])
    if end - start > pd.Timedelta(hours=48):
        return Reply("the period is too long", 400)
    row = {"cnecName": "same name", "ram": ram, "shadowPrice": None, "ptdf_A": 1, "ptdf_B": 0, "ptdf_NEW_HUB": None}
    times = pd.date_range(start, end, freq="15min", inclusive="left")
    # Every other CNEC limits the way back.
    rows = [
        row | {"dateTimeUtc": f"{time:%Y-%m-%dT%H:%M:%SZ}", "mrId": str(n), "ptdf_A": (-1) ** n}
        for time in times
        for n in range(cnecs)
    ]
    page = rows[int(query["Skip"]) :][: int(query["Take"])]
    return Reply(json.dumps({"totalRowsWithFilter": len(rows), "rejected": False, "data": page}))
