import os
import stat

import pytest

from mbca.formats.files import write_text


def test_a_file_is_replaced_in_a_folder_that_is_made_for_it(tmp_path):
    path = tmp_path / "new" / "file.txt"
    write_text(path, "old")
    write_text(path, "Tromsø\n")
    assert path.read_bytes() == "Tromsø\n".encode()
    assert list(path.parent.iterdir()) == [path]


def test_a_failed_write_leaves_no_draft(tmp_path):
    taken = tmp_path / "taken"
    taken.mkdir()
    with pytest.raises(OSError, match="taken"):
        write_text(taken, "text")
    assert list(tmp_path.iterdir()) == [taken]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize(("umask", "mode"), [(0o000, 0o660), (0o022, 0o640), (0o077, 0o600)])
def test_a_file_has_mode_660_less_the_umask(tmp_path, umask, mode):
    before = os.umask(umask)
    try:
        write_text(tmp_path / "bids.csv", "text")
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "bids.csv").stat().st_mode) == mode


def test_a_full_disk_leaves_the_old_file_and_no_draft(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "file.txt"
    write_text(path, "old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, before[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            write_text(path, "more than ten bytes")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
