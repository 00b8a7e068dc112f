"""New values laid into a folder's tables."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from malariafit.base.errors import UserError
from malariafit.base.files import plain, safe_cell
from malariafit.reader.cells import text_of, words
from malariafit.reader.document import parsed
from malariafit.reader.options import SHARES
from malariafit.reader.placed_table import KEYS
from malariafit.reader.values import Fieldwork, Series, Value
from malariafit.tables.store import Stored

# The other measures go in cases.csv.
HOMES = {"population": "population", "estimated_cases": "estimates", "prevalence": "surveys", "net_use": "net_use"}
SURVEY_COLUMNS = (
    "first_month",
    "last_month",
    "prevalence_percent",
    "low_percent",
    "high_percent",
    "examined",
    "survey",
)


class Change(NamedTuple):
    measure: str
    year: int
    value: Value
    stored: Value | None
    fieldwork: Fieldwork = Fieldwork()
    stored_fieldwork: Fieldwork = Fieldwork()

    @property
    def column(self) -> str:
        return f"{self.measure}_percent" if self.measure in SHARES else self.measure


def changes_from(incoming: list[Series], stored: Stored) -> list[Change]:
    """The values that are new or that differ. What a file omits changes nothing, and only a survey gains bounds."""
    changes = []
    for series in incoming:
        surveyed = series.measure == "prevalence"
        for year, value in series.values.items():
            old = stored.values.get(series.measure, {}).get(year)
            known = stored.fieldwork.get(year, Fieldwork()) if surveyed else Fieldwork()
            fieldwork = series.fieldwork.get(year, Fieldwork())
            same = old is not None and plain(old.value) == plain(value.value)
            if not _is_another_survey(fieldwork, known, same):
                fieldwork = fieldwork.over(known)
                if old and same and (value.low is None or (old.low is None and not surveyed)):
                    value = old
            if plain(value) != plain(old) or fieldwork != known:
                changes.append(Change(series.measure, year, value, old, fieldwork, known))
    return changes


def _is_another_survey(new: Fieldwork, known: Fieldwork, same_value: bool) -> bool:
    """With the same value, another name or overlapping months only correct the stored survey."""
    if not new.contradicts(known):
        return False
    starts, ends = [new.first_month or "", known.first_month or ""], [new.last_month or "", known.last_month or ""]
    return not same_value or (all(ends) and max(starts) > min(ends))


@dataclass
class Tidy:
    """A UTF-8 CSV file with one row for each year under our own column names. No other table is ever rewritten."""

    cells: pd.DataFrame  # as text, so that each is written back as it was
    place: str | None = None  # as its column of places writes it
    start: str = ""  # a byte-order mark
    newline: str = "\n"

    @classmethod
    def of(cls, path: Path, content: bytes, place: str) -> "Tidy | None":
        try:
            text = content.decode()
            header, *rows = csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline=""))
            cells = pd.DataFrame([row + [""] * (len(header) - len(row)) for row in rows], columns=header, dtype=object)
        except (ValueError, csv.Error):
            return None
        tidy = cls(cells, None, text[:1] if text.startswith("\ufeff") else "", "\r\n" if "\r\n" in text else "\n")
        document = parsed(content, path.as_posix())
        table, filled = document.tables[0], cells.ne("").any(axis="columns")
        keys = {table.headings[index].lower() for index in table.having(*KEYS)} - set(SURVEY_COLUMNS)
        if document.tables[1:] or list(map(text_of, header)) != table.headings or keys - {"place"} != {"year"}:
            return None
        if "place" in keys:
            if len(names := document.names_for(place)) != 1 or tidy.texts("place")[filled].eq("").any():
                return None
            tidy.place = names[0]
        return tidy if all(map(str.isdecimal, tidy.texts("year")[filled])) else None

    def column(self, name: str) -> int | None:
        return next((index for index, heading in enumerate(self.cells) if words(heading) == words(name)), None)

    def texts(self, name: str) -> pd.Series:
        return self.cells.iloc[:, self.column(name)].map(text_of)

    def put(self, change: Change) -> None:
        prefix, suffix = f"{change.measure.removesuffix('_cases')}_", change.column.removeprefix(change.measure)
        if change.measure == "prevalence" and self.column("low_percent") is not None:
            prefix = ""
        names, factor = (change.column, f"{prefix}low{suffix}", f"{prefix}high{suffix}"), 100 if suffix else 1
        numbers = [
            None if x is None else text_of(round(float(factor * x), 10) if suffix else float(x)) for x in change.value
        ]
        described = change.fieldwork._asdict() if change.measure == "prevalence" else {}
        details = {name: str(safe_cell(found)) if found else None for name, found in described.items()}
        row = self._row(change.year)
        for name, text in (dict(zip(names, numbers, strict=True)) | details).items():
            if self.column(name) is None and text:
                self.cells[name] = ""
            if (index := self.column(name)) is not None:
                self.cells.iloc[row, index] = text or ""

    def _row(self, year: int) -> int:
        """The position of the year's row, which is put in if there is none."""
        years = pd.to_numeric(self.texts("year"), errors="coerce")
        years = (years[self.texts("place") == self.place] if self.place else years).dropna()
        if (years == year).any():
            return int(years.index[years == year][0])
        row = pd.DataFrame([[""] * self.cells.shape[1]], columns=self.cells.columns, dtype=object)
        row.iloc[0, self.column("year")] = str(year)
        if self.place:
            row.iloc[0, self.column("place")] = self.cells.iloc[years.index[0], self.column("place")]
        at = max(years.index[years < year] + 1, default=min(years.index, default=0))
        self.cells = pd.concat([self.cells[:at], row, self.cells[at:]], ignore_index=True)
        return int(at)

    def as_bytes(self) -> bytes:
        return (self.start + self.cells.to_csv(index=False, lineterminator=self.newline)).encode()


def merged(
    folder: Path, files: Mapping[Path, bytes], stored: Stored, place: str, changes: list[Change]
) -> dict[Path, bytes]:
    """The new content of each table that the changes touch. Every other cell stays as it was."""
    tables = {path: tidy for path, content in files.items() if (tidy := Tidy.of(path, content, place))}
    many_places = any(len(parsed(content, path.as_posix()).places) > 1 for path, content in files.items())
    touched = set()
    for change in changes:
        holding = [path for path, table in tables.items() if table.column(change.column) is not None]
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
            columns = ["year", *(SURVEY_COLUMNS if change.measure == "prevalence" else ())]
            tables.setdefault(path, Tidy(pd.DataFrame(columns=columns, dtype=object))).put(change)
            touched.add(path)
    return {path: tables[path].as_bytes() for path in sorted(touched)}
