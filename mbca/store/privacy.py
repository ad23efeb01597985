"""The database holds everybody's bids, so its files are closed to other users. SQLite gives its logs the same mode."""

import stat
from contextlib import suppress
from pathlib import Path


def create_closed(path: Path) -> None:
    """Before SQLite would create it open to all. If it cannot be made, SQLite says why."""
    if not path.exists():
        with suppress(OSError):
            path.touch(0o660)


def close_existing(database: Path) -> None:
    """With the files beside it. Earlier releases made them all readable to anybody."""
    for path in database.parent.iterdir():
        if path.name.startswith(database.name) and path.is_file():
            with suppress(OSError):
                path.chmod(stat.S_IMODE(path.stat().st_mode) & ~stat.S_IRWXO)
