"""A hand-sized market with a desk, on a clock that every process reads from a file.

NO1 needs 15 MW for one hour. P1 offers 10 MW at 5 and P2 10 MW at 8, so the price is 8: P1 gets EUR 80 and P2 EUR 40.
"""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path

from lxml import html
from mbca_desk.app import create_app
from mbca_desk.server import open_desk

from mbca.formats.own.settings_file import read_settings
from mbca.operations.access import accounts, credentials
from mbca.operations.access.accounts import UserRole
from mbca.operations.logs import log_as_json
from mbca.operations.scheduler.duties import Duties
from mbca.operations.workspace import Workspace
from tests.helpers import BID_HEADER, DAY, PATIENCE_S, ROOT, query, write, write_settings
from tests.operations.test_providers_apart import TOML, row
from tests.operations.world import local

ON_DAY = f"?day={DAY}"
BIDS = {"P1": BID_HEADER + row("a", "P1"), "P2": BID_HEADER + row("b", "P2", price=8)}


@dataclass(frozen=True)
class FileClock:
    path: Path

    def __call__(self):
        return float(self.path.read_text())

    def set(self, time_of_day, fraction=0.0):
        draft = self.path.with_suffix(".new")
        draft.write_text(str(local(f"2026-01-14 {time_of_day}") + fraction))
        draft.replace(self.path)


def workspace_here(**more):
    clock = FileClock(Path("clock").resolve())
    return Workspace(Path("mbca.db").resolve(), read_settings(Path("mbca.toml")), clock=clock, **more)


class Browser:
    """Flask's test client, which follows links and fills in forms by what the page says."""

    def __init__(self, client):
        self.client = client

    def _show(self, response):
        self.response = response
        self.status = response.status_code
        self.page = html.fromstring(response.text if response.mimetype == "text/html" else "<main></main>")
        self.text = " ".join(self.page.xpath("string(//main)").split())
        return self

    def open(self, address):
        return self._show(self.client.get(address, follow_redirects=True))

    def address_of(self, label):
        return self.page.xpath("//main//a[normalize-space() = $label]/@href", label=label)[0]

    def follow(self, label):
        return self.open(self.address_of(label))

    def press(self, label, **typed):
        buttons = self.page.xpath("//button[normalize-space() = $label]", label=label)
        assert len(buttons) == 1, self.text
        (button,) = buttons
        (form,) = button.xpath("ancestor::form")
        fields = {}
        for name, value in form.form_values():
            fields.setdefault(name, []).append(value)
        if button.get("name"):
            fields[button.get("name")] = ""
        address = form.get("action") or self.response.request.url
        return self._show(self.client.post(address, data=fields | typed, follow_redirects=True))


class Market:
    """It is 06:00 on the day before DAY. Each provider has a user of its own name, in small letters."""

    def __init__(self, mbca, monkeypatch):
        self.mbca = mbca
        self.clock = FileClock(Path("clock").resolve())
        self.clock.set("06:00")
        monkeypatch.setattr("mbca.cli.root.Workspace", partial(Workspace, clock=self.clock))
        monkeypatch.delenv("ENTSOE_TOKEN", raising=False)
        self.configure()
        for role in ("viewer", "operator", "admin"):
            self.add_user(role, role)
        for provider in ("P1", "P2"):
            self.add_user(provider, "provider", provider)

    def configure(self, more="", scheduler=""):
        write_settings(TOML.replace("[scheduler]\n", f"[scheduler]\nfetch_capacity = false\n{scheduler}\n") + more)
        self.workspace = workspace_here(wait_for_writer_s=0.2, file_clock=attrgetter("st_mtime"))
        self.app = create_app(self.workspace)

    def add_user(self, name, role, *providers):
        accounts.add_user(self.workspace, name, UserRole(role), providers)

    def browser(self, name=None):
        browser = Browser(self.app.test_client())
        if name:
            browser.open(credentials.new_link(self.workspace, name, address="http://localhost"))
            browser.press(f"Sign in as {name.lower()}")
        return browser

    def program(self, name):
        client = self.app.test_client()
        client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {credentials.new_token(self.workspace, name)}"
        return client

    def put(self, name, content, parameters=ON_DAY):
        return self.program(name).put(f"/api/v1/bids{parameters}", data=content)

    def bid(self):
        for provider, content in BIDS.items():
            assert self.put(provider, content).status_code == 200

    def load(self, kind, text, *options):
        return self.mbca("import", kind, write("more.csv", text), *options)

    def poll(self, time_of_day):
        self.clock.set(time_of_day)
        Duties(self.workspace, lambda *_: None).everything()

    def propose(self, more=""):
        self.configure(more, scheduler="approval = true")
        self.bid()
        self.poll("07:31")

    def publish(self):
        self.bid()
        self.poll("07:31")


def held():
    return query("select bsp, bid_id, quantity_mw from bids order by 1, 2")


def until_solved(browser):
    for _ in range(10 * PATIENCE_S):
        if "It goes on if you close this page" not in browser.open(browser.response.request.full_path).text:
            return browser
        time.sleep(0.1)
    raise TimeoutError


@contextmanager
def served():
    """The real server with its workers, in the current folder. Its log is desk.log."""
    log = Path("desk.log")
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "web")]),
        "NO_PROXY": "127.0.0.1,localhost",
    }
    command = [sys.executable, "-m", __name__]
    with (
        log.open("w") as file,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=file, env=environment) as process,
    ):
        try:
            while not (found := re.search(r"Serving (\S+)/\n", log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.05)
            process.address = found[1]
            yield process
        finally:
            process.terminate()
            process.stdout.read()  # it ends with the last worker, which may hold a lock until then


if __name__ == "__main__":
    from mbca_desk import app

    from tests.desk import market  # under its own name, so that workers can load the clock

    app.WAIT_FOR_WRITER_S = PATIENCE_S  # or a worker that is slow to start would turn a receipt into a 202
    listener = open_desk(market.workspace_here(wait_for_writer_s=PATIENCE_S), "127.0.0.1", 0)
    print(f"Serving {listener.address}", file=sys.stderr, flush=True)
    log_as_json()
    listener.run()
