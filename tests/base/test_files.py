import pytest
from conftest import snapshot

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, write_files


def test_no_file_is_replaced_unless_all_can_be_written(tmp_path):
    (tmp_path / "old").write_text("kept")
    with pytest.raises(UserError, match="cannot be written"):
        write_files({tmp_path / "old": b"new", tmp_path / "old" / "below a file": b""})
    assert snapshot(tmp_path) == {tmp_path / "old": b"kept"}


def test_files_already_replaced_or_removed_come_back_when_a_later_one_cannot_be_replaced(tmp_path):
    for name in ("replaced", "removed"):
        (tmp_path / name).write_text(name)
    (tmp_path / "folder").mkdir()
    before = snapshot(tmp_path)
    contents = {"replaced": b"new", "removed": None, "added": b"new", "folder": b"new"}
    with pytest.raises(UserError, match="folder: cannot be written"):
        write_files({tmp_path / name: content for name, content in contents.items()})
    assert snapshot(tmp_path) == before


def test_text_that_a_spreadsheet_would_run_is_written_as_text():
    assert csv_bytes([{"place": "=1+1", "change": -2.5}]) == b"place,change\n'=1+1,-2.5\n"
