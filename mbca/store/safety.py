"""Where SQLite itself can lose what has been committed."""

import sqlite3
from pathlib import Path

_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afpfs", "webdav", "davfs", "sshfs", "glusterfs", "ceph", "lustre")
_FIXED_FROM = (3, 51, 3)
_BACKPORTS = ((3, 50, 7), (3, 44, 6))


def has_wal_race() -> bool:
    """A write that meets a checkpoint can then be lost, though rarely."""
    version = sqlite3.sqlite_version_info
    return version < _FIXED_FROM and not any(version[:2] == fixed[:2] and version >= fixed for fixed in _BACKPORTS)


def is_on_network_share(path: Path) -> bool:
    """The write-ahead log rests on shared memory and locks, which a share does not keep."""
    import psutil

    place = path.resolve()
    if place.drive.startswith("\\\\"):
        return True
    mounts = [mount for mount in psutil.disk_partitions(all=True) if place.is_relative_to(mount.mountpoint)]
    # Of two on one mount point, the later covers the earlier.
    mount = max(reversed(mounts), key=lambda each: len(each.mountpoint), default=None)
    if mount is None:
        return False
    return mount.fstype.removeprefix("fuse.").startswith(_NETWORK_FILE_SYSTEMS) or "remote" in mount.opts.split(",")
