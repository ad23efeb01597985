import subprocess
import sys

import pytest

from mbca.store.database import DatabaseFailureError
from mbca.store.files import sole_worker

HOLDER = """
import sys
from pathlib import Path
from mbca.store.files import sole_worker

with sole_worker(Path(sys.argv[1]), "market") as alone:
    print(alone, flush=True)
    sys.stdin.read()
"""


def is_free(database, duty, wait_s=0):
    with sole_worker(database, duty, wait_s) as alone:
        return alone


def test_a_duty_has_one_holder_even_within_a_thread(tmp_path):
    database = tmp_path / "mbca.db"
    with sole_worker(database, "market") as alone:
        assert alone
        assert not is_free(database, "market")
        assert not is_free(database, "market", wait_s=0.05)
        assert is_free(database, "backup")
    assert is_free(database, "market")


def test_a_killed_holder_frees_its_duty(tmp_path):
    database = tmp_path / "mbca.db"
    command = [sys.executable, "-c", HOLDER, database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "True\n"
        assert not is_free(database, "market")
        holder.kill()
    assert is_free(database, "market")


def test_a_lost_folder_is_not_made_anew(tmp_path):
    """Or the scheduler would start an empty database there."""
    with pytest.raises(DatabaseFailureError, match="market-lock"):
        is_free(tmp_path / "unmounted" / "mbca.db", "market")
    assert list(tmp_path.iterdir()) == []
