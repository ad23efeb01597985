"""A killed process, a full disk or a second writer leaves all of a step or none of it."""

import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.helpers import DAY, query, small_market

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL and file size limits")
TABLES = "prices", "markups", "run_inputs", "run_accepted", "run_exchanges", "run_reservations", "run_prices"
COMMANDS = {"import": ("import", "prices", "prices.csv"), "run": ("run", "--day", DAY)}
# Dies at the Nth SQL statement, which is a random moment that can be repeated.
KILLED_AT = """
import itertools, os, sqlite3, sys
from mbca.cli import main
limit, count, connect = int(sys.argv.pop(1)), itertools.count(1), sqlite3.connect
def traced(*args, **kwargs):
    connection = connect(*args, **kwargs)
    connection.set_trace_callback(lambda _: next(count) == limit and os.kill(os.getpid(), 9))
    return connection
sqlite3.connect = traced
main(standalone_mode=False)
print(next(count))
"""


def content():
    columns = {"prices": "zone, start, price_eur_per_mwh", "markups": "day, from_zone, markup_eur_per_mwh"}
    return {table: query(f"select {columns.get(table, '*')} from {table}") for table in TABLES}


def restore():
    for path in Path().glob("mbca.db*"):
        path.unlink()
    shutil.copy("before.db", "mbca.db")


@pytest.fixture(params=COMMANDS)
def step(request, mbca):
    """The command, and the content before and after it. The database is as before."""
    for kind, path in small_market().items():
        if request.param == "run" or kind != "prices":
            mbca("import", kind, path)
    mbca("backup", "before.db")
    before = content()
    mbca(*COMMANDS[request.param])
    after = content()
    restore()
    assert before != after
    return COMMANDS[request.param], before, after


def test_sigkill_at_random_moments(mbca, step):
    command, before, after = step
    whole = subprocess.run([sys.executable, "-c", KILLED_AT, "0", *command], capture_output=True, text=True, check=True)
    statements = int(whole.stdout.split()[-1])
    for moment in random.Random(1).sample(range(1, statements), 5):
        restore()
        killed = subprocess.run([sys.executable, "-c", KILLED_AT, str(moment), *command], capture_output=True)
        assert killed.returncode == -signal.SIGKILL
        assert content() in (before, after)
        mbca(*command)
        assert content() == after


def test_a_full_disk(mbca, step):
    import resource

    command, before, after = step
    # Keeping a connection open keeps the log, so every further write must grow it.
    with closing(sqlite3.connect("mbca.db")) as holder:
        holder.execute("create table ballast as select zeroblob(100000)")
        limit = Path("mbca.db-wal").stat().st_size + 5000
        full = subprocess.run(
            [sys.executable, "-B", "-m", "mbca", *command],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        )
    assert (full.returncode, "stored nothing" in full.stderr, "Traceback" in full.stderr) == (1, True, False)
    assert content() == before
    mbca(*command)
    assert content() == after


def together(*command):
    processes = [
        subprocess.Popen([sys.executable, "-m", "mbca", *command], stdout=subprocess.DEVNULL) for _ in range(2)
    ]
    return [process.wait() for process in processes]


def test_two_writers_at_once(step):
    command, _, after = step
    assert together(*command) == [0, 0]
    assert content() == after


def test_two_writers_that_both_create_the_database(mbca):
    assert together("import", "prices", small_market()["prices"]) == [0, 0]
    assert query("select count(*) from prices") == [(96,)]
