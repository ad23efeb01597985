"""Give mbca invented input just past and just below each of its limits, and show what that costs.

    python scripts/benchmark_limits.py
    python scripts/benchmark_limits.py --only past json

It exits with 1 if input past a limit is not refused for that within 5 s and 1 GB, or if input below one is not read.
Seconds are the processor's, start-up included; for the desk they are the wait for its answer.
It needs Linux or macOS, and the extra `grid`.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import NamedTuple

import httpx
import limit_inputs as inputs

from mbca.market import input_limits as limits

MOST_SECONDS = 5
MOST_MB = 1000
_MBCA = [sys.executable, "-m", "mbca"]
_FETCHING_NOTHING = """
[scheduler]
settle_s = 0
fetch_capacity = false
[sources]
entsoe_token_variable = "MBCA_BENCHMARK_HAS_NO_TOKEN"
"""
_REFUSED_FOR_SIZE = re.compile(r"too large|nested over|spans? over|(has|is) over|MiB at most|rows, and at most")


class TrialEnd(NamedTuple):
    is_read: bool
    said: str
    seconds: float
    peak_mb: float


def _finished(process: subprocess.Popen[bytes], log: Path) -> TrialEnd:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status  # or Popen would take the process to be still running
    units_per_mb = 1e6 if sys.platform == "darwin" else 1e3
    return TrialEnd(status == 0, log.read_text(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / units_per_mb)


def _started(folder: Path, *words: object) -> subprocess.Popen[bytes]:
    with (folder / "log").open("wb") as log:
        return subprocess.Popen([*_MBCA, *map(str, words)], cwd=folder, stdout=log, stderr=log)


def command(*words: object) -> Callable[[Path], TrialEnd]:
    return lambda folder: _finished(_started(folder, *words), folder / "log")


def _printed(folder: Path, *words: str) -> str:
    return subprocess.run([*_MBCA, *words], cwd=folder, check=True, capture_output=True, text=True).stdout.strip()


def by_providers_folder(folder: Path) -> TrialEnd:
    (folder / "mbca.toml").write_text(_FETCHING_NOTHING)
    (folder / "inbox/providers/P").mkdir(parents=True)
    shutil.move(folder / inputs.FILE, folder / "inbox/providers/P/bids.csv")
    outcome = command("scheduler", "--once")(folder)
    reasons = [path.read_text() for path in folder.glob("inbox/rejected/*.reason.txt")]
    return outcome._replace(is_read=any(folder.glob("inbox/accepted/*")), said="".join(reasons) or outcome.said)


def _at_desk(folder: Path, send: Callable[[httpx.Client], httpx.Response]) -> TrialEnd:
    process = _started(folder, "desk", "--port", 0)
    try:
        while not (found := re.search(r"Serving (\S+)/ ", (folder / "log").read_text())):
            if process.poll() is not None:
                sys.exit((folder / "log").read_text())
            time.sleep(0.05)
        with httpx.Client(base_url=found[1], trust_env=False, timeout=600, follow_redirects=True) as client:
            answer = send(client)
    finally:
        process.terminate()
    said = re.sub(r"(?s)^.*<main[^>]*>|<[^>]*>", " ", answer.text) if "<main" in answer.text else answer.text
    seconds = sum(each.elapsed.total_seconds() for each in [*answer.history, answer])
    return _finished(process, folder / "log")._replace(is_read=answer.is_success, said=said, seconds=seconds)


def by_providers_request(folder: Path) -> TrialEnd:
    _printed(folder, "users", "add", "p", "--role", "provider", "--provider", "P")
    headers = {"Authorization": f"Bearer {_printed(folder, 'users', 'token', 'p').split()[0]}"}
    with (folder / inputs.FILE).open("rb") as file:
        return _at_desk(folder, lambda client: client.put("/api/v1/bids?day=2000-01-01", content=file, headers=headers))


def _sign_in_link(folder: Path, *role: str) -> str:
    _printed(folder, "users", "add", "u", "--role", *role)
    return httpx.URL(_printed(folder, "users", "link", "u").split()[0]).raw_path.decode()


def _hidden_fields(client: httpx.Client, address: str) -> dict[str, str]:
    return dict(re.findall(r'name="(csrf_token|replaces)"[^>]* value="([^"]*)"', client.get(address).text))


def by_operators_upload(folder: Path) -> TrialEnd:
    link = _sign_in_link(folder, "operator")

    def send(client: httpx.Client) -> httpx.Response:
        client.post(link, data=_hidden_fields(client, link))
        choices = dict.fromkeys(re.findall(r'<select[^>]* name="(\w+)"', client.get("/input/upload").text), "")
        form = {**choices, "kind": "capacity", **_hidden_fields(client, "/input/upload")}
        with (folder / inputs.FILE).open("rb") as file:
            return client.post("/input/upload", data=form, files={"file": file})

    return _at_desk(folder, send)


def by_providers_table(folder: Path) -> TrialEnd:
    link = _sign_in_link(folder, "provider", "--provider", "P")
    table = f"/bids/edit?day={datetime.now(UTC).date() + timedelta(days=3)}"

    def send(client: httpx.Client) -> httpx.Response:
        client.post(link, data=_hidden_fields(client, link))
        rows = json.loads((folder / inputs.FILE).read_text())
        return client.post(table, data={**rows, "send": "", **_hidden_fields(client, table)})

    return _at_desk(folder, send)


def as_services_reply(folder: Path) -> TrialEnd:
    """From a stand-in for JAO on this machine."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
            with suppress(ConnectionError), (folder / inputs.FILE).open("rb") as file:
                shutil.copyfileobj(file, self.wfile)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (folder / "mbca.toml").write_text(f'[sources]\njao_url = "http://127.0.0.1:{server.server_port}"\n')
        outcome = command("fetch", "capacity", "--ntc", "--from", "2026-01-15", "--to", "2026-01-15")(folder)
        server.shutdown()
    return outcome


class Trial(NamedTuple):
    name: str
    limit: int
    write: Callable[[int], None]
    run: Callable[[Path], TrialEnd]
    refusal: str = ""  # what it is refused with below the limit, once it has been parsed

    def size(self, side: str) -> int:
        """A large limit is passed by 1%, or approached to that, as rows and headers come whole."""
        if self.limit <= 1000:
            return self.limit + 1 if side == "past" else self.limit
        return round(self.limit * (1.01 if side == "past" else 0.99))


_CAPACITY = command("import", "capacity", inputs.FILE)
_PRICES = command("import", "prices", inputs.FILE)
_BIDS = command("import", "bids", inputs.FILE)
_SETTINGS = command("--config", inputs.FILE, "import", "bids", "bids.csv")
_GRID = command("grid", "domain", inputs.MODEL, "--day", "2026-01-15", "--out", "domain.csv")
TRIALS = (
    Trial("grid model, zips in a zip", limits.MAX_MODEL_BYTES, inputs.model_bytes, _GRID),
    Trial("workbook cells", limits.MAX_SLOW_CELLS, inputs.workbook_cells, _PRICES),
    Trial("workbook bytes", limits.MAX_WORKBOOK_BYTES, inputs.workbook_bytes, _PRICES),
    Trial("workbook styles", limits.MAX_STYLE_NODES, inputs.workbook_styles, _PRICES),
    Trial("file bytes", limits.MAX_BYTES, inputs.csv_bytes, _CAPACITY),
    Trial("gzips in a zip, bytes", limits.MAX_BYTES, inputs.gzips_in_zip, _CAPACITY),
    Trial("files in a zip", limits.MAX_MEMBERS, inputs.zip_members, _CAPACITY),
    Trial("CSV rows", limits.MAX_ROWS, inputs.csv_rows, _PRICES),
    Trial("CSV cells", limits.MAX_CELLS, inputs.csv_cells, _CAPACITY),
    Trial("JSON records", limits.MAX_ROWS, inputs.json_records, _CAPACITY),
    Trial("JSON values", limits.MAX_VALUES, inputs.json_values, _CAPACITY),
    Trial("JSON values in one list", limits.MAX_VALUES, inputs.json_list, _CAPACITY, "no list of rows"),
    Trial("XML domain values", limits.MAX_VALUES, inputs.domain_xml_values, _CAPACITY),
    Trial("XML elements", limits.MAX_XML_NODES, inputs.xml_elements, _CAPACITY),
    Trial("XML attributes", limits.MAX_XML_NODES, inputs.xml_attributes, _CAPACITY, "not transfer capacities"),
    Trial("XML steps of time", limits.MAX_ROWS, inputs.xml_steps, _CAPACITY),
    Trial("web page bytes", limits.MAX_PAGE_BYTES, inputs.page_bytes, _PRICES),
    Trial("web page cells", limits.MAX_SLOW_CELLS, inputs.page_cells, _PRICES),
    Trial("service's reply, bytes", limits.MAX_BYTES, inputs.reply_bytes, as_services_reply, "has not published"),
    Trial("figures in a zip", limits.MAX_FIGURES, inputs.figures_in_zip, _PRICES),
    Trial("figures", limits.MAX_FIGURES, inputs.figures, _PRICES),
    Trial("quarter-hours", limits.MAX_QUARTERS, inputs.quarters, _BIDS),
    Trial("quarter-hours in repeats", limits.MAX_QUARTERS, inputs.repeated_quarters, _CAPACITY),
    Trial("days of a row", limits.MAX_ROW_DAYS, inputs.row_days, _BIDS),
    Trial("characters of a text", limits.MAX_TEXT_CHARACTERS, inputs.text_length, _BIDS),
    Trial("columns", limits.MAX_COLUMNS, inputs.columns, _BIDS),
    Trial("JSON nesting", limits.MAX_NESTING, inputs.json_nesting, _CAPACITY),
    Trial("XML nesting", limits.MAX_NESTING, inputs.xml_nesting, _CAPACITY),
    Trial("settings bytes", limits.MAX_SETTINGS_BYTES, inputs.settings_bytes, _SETTINGS),
    Trial("provider's folder bytes", limits.MAX_UPLOADED_BYTES, inputs.bid_bytes, by_providers_folder, "the gate"),
    Trial("desk, provider's bytes", limits.MAX_SUBMITTED_BYTES, inputs.bid_bytes, by_providers_request, "the gate"),
    Trial("desk, typed rows", limits.MAX_TYPED_ROWS, inputs.typed_rows, by_providers_table),
    Trial("desk, operator's bytes", limits.MAX_UPLOADED_BYTES, inputs.csv_bytes, by_operators_upload),
)


def tried(trial: Trial, side: str) -> bool:
    """Print one line, and tell whether it went as it should."""
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own, as a child starts with its parent's peak of memory.
        writing = f"import limit_inputs; limit_inputs.{trial.write.__name__}({trial.size(side)})"
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parent)}
        subprocess.run([sys.executable, "-B", "-c", writing], cwd=scratch, env=environment, check=True)
        outcome = trial.run(Path(scratch))
    is_for_size = not outcome.is_read and bool(_REFUSED_FOR_SIZE.search(outcome.said))
    if side == "past":
        is_right = is_for_size and outcome.seconds < MOST_SECONDS and outcome.peak_mb < MOST_MB
    else:
        is_right = trial.refusal in outcome.said if trial.refusal else outcome.is_read
    said = "read" if outcome.is_read else " ".join(outcome.said.split())[:130]
    figures = f"{trial.size(side):>11,} {outcome.seconds:6.1f} s {outcome.peak_mb:5.0f} MB"
    print(f"{trial.name:26} {side:5} {figures}  {'' if is_right else 'WRONG: '}{said}", flush=True)
    return is_right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", default=[], metavar="WORD", help="only the lines with all these words")
    parser.add_argument("--jobs", type=int, default=2, help="how many at once")
    arguments = parser.parse_args()
    chosen = [
        (trial, side)
        for side in ("past", "below")
        for trial in TRIALS
        if all(word.lower() in f"{trial.name} {side}".lower() for word in arguments.only)
    ]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(lambda each: tried(*each), chosen))
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
