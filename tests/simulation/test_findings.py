"""Faults that came to light through the simulation, each on its own."""

import shutil
from datetime import date
from pathlib import Path

import pytest

from mbca.market.auction_key import AuctionKey
from mbca.market.errors import InputError
from mbca.operations.daily_run.by_hand import RunRequest, run_day
from mbca.operations.day import actions
from mbca.operations.day.door import Intent
from mbca.operations.day.state import state_of
from mbca.operations.upkeep import backups
from tests.operations.world import World, published
from tests.simulation import faults

DAY = date(2026, 1, 15)


@pytest.fixture
def world(outside):
    world = World(outside, "2026-01-14 06:00")
    world.at("2026-01-14 06:00")
    return world


def cancel(world):
    with world.workspace.open() as store:
        seen = state_of(world.workspace, store, AuctionKey(DAY)).seen
    actions.cancel(world.workspace, Intent(AuctionKey(DAY), seen, "wrong demand"))


def test_a_full_disk_is_alerted_and_does_not_end_the_scheduler(world):
    with faults.disk_that_fills() as fill:
        fill()
        world.at("2026-01-14 06:01")
    assert ("database-failure", "2026-01-14") in world.kinds()


def test_a_rejection_is_alerted_though_the_scheduler_dies_as_it_files_it_away(world, monkeypatch):
    rename = Path.rename

    def rename_and_die(path, target):
        rename(path, target)
        faults.kill()

    world.drop("empty.csv", "")
    with monkeypatch.context() as patches:
        patches.setattr(Path, "rename", rename_and_die)
        with pytest.raises(faults.Killed):
            world.at("2026-01-14 06:01")
    world.at("2026-01-14 06:02")
    assert world.kinds() == [("rejected-file", "2026-01-14")]


def test_an_alert_from_before_an_outage_of_days_is_still_posted(world):
    cancel(world)
    world.at("2026-01-17 06:00")
    assert ("cancelled", str(DAY)) in world.kinds()


def test_a_cancellation_that_a_restore_has_lost_still_ends_the_day(world):
    world.drop_day(DAY)
    world.at("2026-01-14 06:01")
    backups.back_up(world.workspace, Path("backup.db"))
    cancel(world)
    world.at("2026-01-14 06:02")
    shutil.copyfile("backup.db", "mbca.db")
    world.at("2026-01-14 07:31")
    assert "Cancel the day again" in world.alerts[-1]["text"]
    with pytest.raises(InputError, match="have been told that 2026-01-15 is cancelled"):
        run_day(world.workspace, AuctionKey(DAY), RunRequest(fallback=True))
    cancel(world)
    world.drop_day("2026-01-16")
    world.at("2026-01-15 07:31")
    assert published() == [("2026-01-16", 1, "15 07:31", 0)]
