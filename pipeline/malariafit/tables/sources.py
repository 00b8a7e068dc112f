"""The record of where each added value came from."""

import csv
import io
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.reader.limits import file_bytes
from malariafit.reader.place_names import same_place
from malariafit.tables.merging import Change

SOURCES = "sources.csv"
COLUMNS = ("format", "date", "place", "measure", "year", "value", "replaced", "source", "file", "sha256", "note")


def recorded(path: Path, changes: list[Change], origin: dict[str, Any], notes: dict[str, str]) -> bytes:
    """The record, with a row added for each change. Rows from an addition that was cut short stand once."""
    rows = [
        origin
        | {"format": 1, "measure": change.measure, "year": change.year, "value": change.value.value}
        | {"replaced": change.stored and change.stored.value, "note": notes.get(change.measure)}
        for change in changes
    ]
    header, *lines = csv_bytes(rows, COLUMNS).splitlines(keepends=True)
    earlier = file_bytes(path).rstrip(b"\r\n").splitlines(keepends=True) if path.exists() else []
    if earlier and earlier[0].removeprefix(b"\xef\xbb\xbf").rstrip() != header.rstrip():
        raise UserError(f"{path.as_posix()}: is not a record of sources of format 1. Rename it, or restore its header.")
    again = set(map(_undated, lines))
    while earlier[1:] and _undated(earlier[-1]) in again:
        earlier.pop()
    return b"".join(earlier or [header]).rstrip(b"\r\n") + b"\n" + b"".join(lines)


def notes_in(path: Path, place: str) -> dict[tuple[str, str], str]:
    """The latest note on each of the place's values, by measure and year."""
    text = file_bytes(path).decode("utf-8-sig", errors="replace") if path.is_file() else ""
    try:
        rows = list(csv.DictReader(io.StringIO(text, newline=""), COLUMNS, restval=""))
    except csv.Error as error:
        raise UserError(f"{path.as_posix()}: is not as `malariafit add` wrote it. Restore it, or rename it.") from error
    return {(row["measure"], row["year"]): row["note"] for row in rows if same_place(row["place"], place)}


def _undated(line: bytes) -> bytes:
    return line.rstrip().split(b",", 2)[-1]
