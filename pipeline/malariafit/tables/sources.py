"""The record of where each added value came from."""

import csv
import io
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.reader.limits import file_bytes
from malariafit.reader.observation import Test
from malariafit.reader.options import DATED
from malariafit.reader.place_names import same_place
from malariafit.reader.whole_years import by_measure_and_year, total_of
from malariafit.tables.revisions import Change

SOURCES = "sources.csv"
FIRST_COLUMNS = ("format", "date", "place", "measure", "year", "value", "replaced", "source", "file", "sha256", "note")
COLUMNS = (*FIRST_COLUMNS, "test", "start")  # format 2 adds these, which tell the surveys of one year apart
OF_PARTS = 3  # the format of a row that tells of months, quarters or weeks. Its note names them
Notes = dict[tuple[str, Test | None], str]  # by measure and test
UNDATED = slice(2, None)  # all of a row but its format and date


def records_of(changes: list[Change], origin: dict[str, Any], notes: Notes) -> list[dict[str, Any]]:
    return [
        origin
        | {"format": 2, "measure": new.measure, "year": new.year, "value": new.value}
        | {
            "replaced": old and old.value,
            "note": notes.get((new.measure, new.test), ""),
            "test": new.test,
            "start": new.start if new.measure in DATED else None,
        }
        for new, old in changes
    ]


def records_of_parts(changes: list[Change], origin: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each revised part, and one for each year's new parts of a measure, with their total or mean rate."""
    runs = [(parts, None) for parts in by_measure_and_year(new for new, old in changes if not old).values()]
    records = []
    for parts, replaced in [*runs, *(([new], old.value) for new, old in changes if old)]:
        first, last = (end(parts, key=lambda part: part.start) for end in (min, max))
        records.append(
            origin
            | {"format": OF_PARTS, "measure": first.measure, "year": first.year, "start": first.start}
            | {"value": total_of(parts) / (len(parts) if first.measure == "reporting_rate" else 1)}
            | {
                "replaced": replaced,
                "note": f"{len(parts)} from {first.when} to {last.when}" if parts[1:] else first.when,
            }
        )
    return records


def recorded(path: Path, rows: list[dict[str, Any]]) -> bytes:
    """The record, with these rows added. Rows from an addition that was cut short stand once."""
    _, *added = _rows(csv_bytes(rows, COLUMNS), path)
    header, *earlier = (_rows(file_bytes(path), path) if path.exists() else []) or [list(COLUMNS)]
    if tuple(header) not in (FIRST_COLUMNS, COLUMNS):
        raise UserError(
            f"{path.as_posix()}: is not a record of sources of format 1 or 2. Rename it, or restore its header."
        )
    again = {tuple(row[UNDATED]) for row in added}
    while earlier and tuple(earlier[-1][UNDATED]) in again:
        earlier.pop()
    text = io.StringIO()
    padded = (row + [""] * (len(COLUMNS) - len(row)) for row in earlier)
    csv.writer(text, lineterminator="\n").writerows([COLUMNS, *padded, *added])
    return text.getvalue().encode(errors="surrogateescape")


def _rows(content: bytes, path: Path) -> list[list[str]]:
    try:
        rows = csv.reader(io.StringIO(content.decode("utf-8-sig", errors="surrogateescape"), newline=""))
        return [row for row in rows if row]
    except csv.Error as error:
        raise UserError(f"{path.as_posix()}: is not as `malariafit add` wrote it. Restore it, or rename it.") from error


def notes_in(path: Path, place: str) -> dict[tuple[str, str], str]:
    """The latest note on each of the place's values, by measure and year."""
    rows = _rows(file_bytes(path), path) if path.is_file() else []
    records = [dict(zip(COLUMNS, row + [""] * len(COLUMNS), strict=False)) for row in rows]
    own = [row for row in records if same_place(row["place"], place) and row["format"] != str(OF_PARTS)]
    return {(row["measure"], row["year"]): row["note"] for row in own}
