import subprocess
import sys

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


STALLED_WRITE = """
import os, pathlib, sys
from malariafit.base.files import write_files
os.fsync = lambda _: input("Writing\\n")
write_files({pathlib.Path(name): b"new" for name in sys.argv[1:]})
"""


def test_a_write_clears_the_drafts_of_a_killed_process_and_no_others(tmp_path):
    before = {tmp_path / name: b"old" for name in ("first", ".notes.partial", "film.partial")}
    write_files(before)
    (tmp_path / f".of_an_earlier_release.{'0a' * 16}.partial").touch()
    command = [sys.executable, "-c", STALLED_WRITE, "first", "second"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        write_files({tmp_path / "other": None})
        assert len(list(tmp_path.glob(".first.*.partial"))) == 2  # its draft, and its copy of the old file
        writer.kill()
    write_files({tmp_path / "other": None})
    assert snapshot(tmp_path) == before


def test_text_that_a_spreadsheet_would_run_is_written_as_text():
    assert csv_bytes([{"place": "=1+1", "change": -2.5}]) == b"place,change\n'=1+1,-2.5\n"
