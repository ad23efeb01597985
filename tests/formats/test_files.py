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
