"""New values laid into a folder's tables, with the record of where they came from."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, plain
from malariafit.reader.cells import text_of, words
from malariafit.reader.document import parsed
from malariafit.reader.reading import Series
from malariafit.reader.yearly import Value
from malariafit.tables.store import Stored

HOMES = {"population": "population", "estimated_cases": "estimates"}  # the other measures go in cases.csv
SOURCE_COLUMNS = ("format", "date", "place", "measure", "year", "value", "replaced", "source", "file", "sha256", "note")


class Change(NamedTuple):
    measure: str
    year: int
    value: Value
    stored: Value | None


def changes_from(incoming: list[Series], stored: Stored) -> list[Change]:
    """The values that are new or that differ. Bounds count only where both sides have them."""
    changes = []
    for series in incoming:
        for year, value in series.values.items():
            old = stored.values.get(series.measure, {}).get(year)
            if old is None or any(
                plain(before) != plain(after)
                for before, after in zip(old, value, strict=True)
                if None not in (before, after)
            ):
                changes.append(Change(series.measure, year, value, old))
    return changes


@dataclass
class Tidy:
    """A UTF-8 CSV file with one row for each year under our own column names. No other table is ever rewritten."""

    rows: list[list[str]]
    place: str | None = None  # as its column of places writes it
    start: str = ""  # a byte-order mark
    newline: str = "\n"

    @classmethod
    def of(cls, path: Path, content: bytes, place: str) -> "Tidy | None":
        try:
            text = content.decode()
            rows = list(csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline="")))
        except (UnicodeError, csv.Error):
            return None
        tidy = cls(rows, None, text[:1] if text.startswith("\ufeff") else "", "\r\n" if "\r\n" in text else "\n")
        document = parsed(content, path.as_posix())
        table = document.tables[0]
        if len(document.tables) > 1 or sorted(table.roles.values()) not in (["year"], ["place", "year"]):
            return None
        if [text_of(cell) for cell in rows[0]] != table.headings or tidy.column("year") not in table.roles:
            return None
        if table.having("place"):
            names = document.names_for(place)
            if (
                len(names) != 1
                or tidy.column("place") is None
                or not all(tidy.cell(row, "place") for row in rows if any(row))
            ):
                return None
            tidy.place = names[0]
        return tidy if all(tidy.cell(row, "year").isdecimal() for row in rows[1:] if any(row)) else None

    def column(self, name: str) -> int | None:
        return next((index for index, heading in enumerate(self.rows[0]) if words(heading) == words(name)), None)

    def cell(self, row: list[str], name: str) -> str:
        index = self.column(name)
        return text_of(row[index]) if index is not None and index < len(row) else ""

    def put(self, change: Change) -> None:
        prefix = change.measure.removesuffix("_cases")
        cells = dict(zip((change.measure, f"{prefix}_low", f"{prefix}_high"), change.value, strict=True))
        row = self._row(change.year)
        for name, number in cells.items():
            if self.column(name) is None and number is not None:
                self.rows[0].append(name)
                for other in filter(None, self.rows[1:]):
                    other += [""] * (len(self.rows[0]) - len(other))
            if (index := self.column(name)) is not None:
                row[index] = "" if number is None else text_of(float(number))

    def _row(self, year: int) -> list[str]:
        own = {
            int(self.cell(row, "year")): index
            for index, row in enumerate(self.rows)
            if index and any(row) and self.place in (None, self.cell(row, "place"))
        }
        if year in own:
            row = self.rows[own[year]]
            row += [""] * (len(self.rows[0]) - len(row))
            return row
        keys = {self.column("year"): str(year)}
        if self.place:
            at = self.column("place") or 0
            keys[at] = self.rows[next(iter(own.values()))][at]
        row = [keys.get(index, "") for index in range(len(self.rows[0]))]
        earlier = [index + 1 for other, index in own.items() if other < year]
        self.rows.insert(max(earlier, default=min(own.values(), default=1)), row)
        return row

    def as_bytes(self) -> bytes:
        text = io.StringIO()
        csv.writer(text, lineterminator=self.newline).writerows(self.rows)
        return (self.start + text.getvalue()).encode()


def merged(
    folder: Path, files: Mapping[Path, bytes], stored: Stored, place: str, changes: list[Change]
) -> dict[Path, bytes]:
    """The new content of each table that the changes touch. Every other cell stays as it was."""
    tables = {path: tidy for path, content in files.items() if (tidy := Tidy.of(path, content, place))}
    many_places = any(len(parsed(content, path.as_posix()).places) > 1 for path, content in files.items())
    touched = set()
    for change in changes:
        holding = [path for path, table in tables.items() if table.column(change.measure) is not None]
        targets = stored.files.get((change.measure, change.year)) or holding[:1]
        for path in targets:
            if path not in holding:
                raise UserError(
                    f"{path.as_posix()}: holds {change.measure} for {change.year} in a layout of its own, which is "
                    "never rewritten. Change that value by hand."
                )
        if not targets:
            if many_places:
                raise UserError(
                    f"{folder.as_posix()}: holds many places, and no plain table of {change.measure} for {place}. "
                    "Add its rows by hand."
                )
            names = [f"{HOMES.get(change.measure, 'cases')}{'_added' * count}.csv" for count in range(len(files) + 1)]
            taken = {path.name.lower() for path in files if path not in tables or path.name not in names}
            targets = [folder / next(name for name in names if name not in taken)]
        for path in targets:
            tables.setdefault(path, Tidy([["year"]])).put(change)
            touched.add(path)
    return {path: tables[path].as_bytes() for path in sorted(touched)}


def recorded(path: Path, earlier: bytes, changes: list[Change], origin: dict[str, Any], notes: dict[str, str]) -> bytes:
    """The record of sources, with a row added for each change."""
    rows = [
        origin
        | {"format": 1, "measure": measure, "year": year, "value": value.value, "note": notes.get(measure)}
        | {"replaced": old and old.value}
        for measure, year, value, old in changes
    ]
    header, _, lines = csv_bytes(rows, SOURCE_COLUMNS).partition(b"\n")
    if earlier and earlier.removeprefix(b"\xef\xbb\xbf").splitlines()[0] != header:
        raise UserError(f"{path.as_posix()}: is not a record of sources of format 1. Rename it, or restore its header.")
    return (earlier.rstrip(b"\r\n") or header) + b"\n" + lines
