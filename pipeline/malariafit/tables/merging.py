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
from malariafit.reader.layout.table import KEYS
from malariafit.reader.measures.diagnostic_tests import tests_named
from malariafit.reader.measures.shares import months_of
from malariafit.reader.numbers import is_missing
from malariafit.reader.observation import Observation
from malariafit.reader.options import SHARES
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
    new: Observation
    old: Observation | None  # the stored observation that it revises

    @property
    def column(self) -> str:
        return f"{self.new.measure}_percent" if self.new.measure in SHARES else self.new.measure


def changes_from(incoming: list[Observation], stored: Stored) -> list[Change]:
    """Those that are new or that differ. What a file omits changes nothing, and only a survey gains bounds."""
    changes, unclaimed = [], list(stored.rows)
    for row in incoming:
        new = row
        if old := _revised_by(row, unclaimed):
            unclaimed.remove(old)
            new = row.completed_by(old)
            if old.low is None and old.test is None and old.has_value(row.value):
                new = old
        if old is None or plain(new.model_dump()) != plain(old.model_dump()):
            changes.append(Change(new, old))
    return changes


def _revised_by(row: Observation, stored: list[Observation]) -> Observation | None:
    same = [old for old in stored if row.is_same(old)]
    same = [old for old in same if (old.months, old.name) == (row.months, row.name)] or same
    same = [old for old in same if old.has_value(row.value)] or same
    if len(same) > 1:
        known = "; ".join(old.details for old in same)
        raise UserError(
            f"{row.year} has several surveys ({known}), and this one could revise any of them. "
            "Give it its months of fieldwork or its name, in the file or with --months or --survey."
        )
    return next(iter(same), None)


@dataclass
class Tidy:
    """A UTF-8 CSV file with a row for each year or survey, under our own column names. No other is ever rewritten."""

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
        new = change.new
        prefix, suffix = f"{new.measure.removesuffix('_cases')}_", change.column.removeprefix(new.measure)
        if new.test and self.column("low_percent") is not None:
            prefix = ""
        names = change.column, f"{prefix}low{suffix}", f"{prefix}high{suffix}"
        texts = {
            name: "" if number is None else text_of(round(100 * number, 10) if suffix else number)
            for name, number in zip(names, new.numbers, strict=True)
        }
        if new.test:
            first, last = new.months or ("", "")
            stated = new.test != "slide" or self.column("test") is not None
            texts |= {"first_month": first, "last_month": last, "examined": text_of(new.size)}
            texts |= {"survey": str(safe_cell(new.name)), "test": new.test if stated else ""}
        row = self._row(change)
        for name, text in texts.items():
            if self.column(name) is None and text:
                self.cells[name] = ""
            if (index := self.column(name)) is not None:
                self.cells.iloc[row, index] = text

    def _cell(self, row: int, name: str) -> str:
        index = self.column(name)
        return "" if index is None or is_missing(text := text_of(self.cells.iloc[row, index])) else text

    def _holds(self, row: int, survey: Observation) -> bool:
        """Whether this row, which is of the survey's year, is the survey's own."""
        first_month, name = self._cell(row, "first_month"), self._cell(row, "survey").removeprefix("'")
        test = "rapid" if "rapid" in tests_named([self._cell(row, "test"), name]) else "slide"
        same_start = not first_month or months_of(first_month, survey.year)[0] == f"{survey.start:%Y-%m}"
        return test == survey.test and same_start and name in ("", survey.name)

    def _row(self, change: Change) -> int:
        """The position of the observation's row, which is put in if there is none."""
        year, old = change.new.year, change.old
        years = pd.to_numeric(self.texts("year"), errors="coerce")
        years = (years[self.texts("place") == self.place] if self.place else years).dropna()
        rows = [int(at) for at in years.index[years == year]]
        filled = [at for at in rows if self._cell(at, change.column)]
        if old:
            rows = [at for at in filled if not old.test or self._holds(at, old)] or rows
        else:
            rows = [at for at in rows if at not in filled]
        if rows:
            return rows[0]
        row = pd.DataFrame([[""] * self.cells.shape[1]], columns=self.cells.columns, dtype=object)
        row.iloc[0, self.column("year")] = str(year)
        if self.place:
            row.iloc[0, self.column("place")] = self.cells.iloc[years.index[0], self.column("place")]
        at = max(years.index[years <= year] + 1, default=min(years.index, default=0))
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
        measure = change.new.measure
        holding = [path for path, table in tables.items() if table.column(change.column) is not None]
        targets = stored.files[change.old] if change.old else holding[:1]
        for path in targets:
            if path not in holding:
                raise UserError(
                    f"{path.as_posix()}: holds {measure} for {change.new.year} in a layout of its own, which is "
                    "never rewritten. Change that value by hand."
                )
        if not targets:
            if many_places:
                raise UserError(
                    f"{folder.as_posix()}: holds many places, and no plain table of {measure} for {place}. "
                    "Add its rows by hand."
                )
            names = [f"{HOMES.get(measure, 'cases')}{'_added' * count}.csv" for count in range(len(files) + 1)]
            taken = {path.name.lower() for path in files if path not in tables or path.name not in names}
            targets = [folder / next(name for name in names if name not in taken)]
        for path in targets:
            columns = ["year", *(SURVEY_COLUMNS if measure == "prevalence" else ())]
            tables.setdefault(path, Tidy(pd.DataFrame(columns=columns, dtype=object))).put(change)
            touched.add(path)
    return {path: tables[path].as_bytes() for path in sorted(touched)}
