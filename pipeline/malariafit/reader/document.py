"""A file's tables, indexed by place, and the entries that they hold for one place."""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, cell_at, words
from malariafit.reader.headings import PLACES
from malariafit.reader.layout import first_header, tables_in
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.places import country_code, nearest, offer, place_key, same_place, unmarked
from malariafit.reader.sheets import sheets_in
from malariafit.reader.table import Column, Table, periods_of

Line = tuple[Table, int, Row]
TOTAL = re.compile(r"\b((sub|grand)? ?totals?|sum|average|mean|all years|overall)\b")


class Entry(NamedTuple):
    """One cell of values, still as text."""

    table: Table
    number: int
    row: Row
    column: Column
    label: tuple[str, ...]
    periods: tuple[str, ...]

    @property
    def cell(self) -> str:
        return cell_at(self.row, self.column.index)

    @property
    def where(self) -> str:
        return f"{self.table.where}, row {self.number}"


class Document:
    """No value is parsed until its place is asked for, so one place's bad row harms no other."""

    def __init__(self, content: bytes, name: str, encoding: str | None = None) -> None:
        self.name = name
        self.tables = [
            table
            for sheet in sheets_in(content, name, encoding, lambda rows: first_header(rows) is not None)
            for table in tables_in(sheet.rows, f"{name}, sheet {sheet.name!r}" if sheet.name else name, sheet.name)
        ]
        if not self.tables:
            raise UserError(
                f"{name}: holds no table of values by year. It needs a header with a column such as 'year' or "
                "'period', or with years across it, and rows of numbers below."
            )
        self.lines: dict[str, list[Line]] = {}  # by the place's name as written; "" for a row that names none
        self.names: dict[str, set[str]] = {}  # by the key of a name or a code
        self.unplaced = [table for table in self.tables if not table.placed]
        for table in self.tables:
            self._index(table)

    def _index(self, table: Table) -> None:
        naming, codes = table.having(*reversed(PLACES)), table.having("code")
        above: Row = []
        previous = 0
        for number, row in table.rows:
            first = next(index for index, cell in enumerate(row) if cell)
            if number > previous + 1:  # an empty row ends a place's block, and a total may follow
                above = ["" if index in naming + codes else cell for index, cell in enumerate(above)]
            previous = number
            if first in table.roles:  # a block gives its place or its year once, to the left
                row[:first] = [cell_at(above, index) if index in table.roles else "" for index in range(first)]
                above = row
            if naming or codes:
                name, *wider = [row[index] for index in naming or codes if cell_at(row, index)] or [""]
                if wider and first <= min(naming or codes) and TOTAL.fullmatch(words(name)):
                    name = wider[0]  # the total of a region that this row itself names
                if not any(cell_at(row, column.index) for column in table.columns):
                    continue
                if name and name not in self.lines:
                    aliases = [cell_at(row, index) for index in codes if len(naming) < 2]
                    for alias in filter(None, (name, unmarked(name), *aliases)):
                        self.names.setdefault(place_key(alias), set()).add(name)
                self.lines.setdefault(name, []).append((table, number, row))

    @functools.cached_property
    def places(self) -> list[str]:
        """Each place once. Digits that tell two names apart, as in Site1 and Site2, are not footnote marks."""
        found: dict[str, str] = {}
        for name, lines in self.lines.items():
            marked = {re.sub(r"\D", "", other) for other in self.names.get(place_key(unmarked(name)), ())} - {""}
            if name and not TOTAL.fullmatch(words(name)) and any(is_number(cell) for *_, row in lines for cell in row):
                bare = name if len(marked) > 1 else unmarked(name)
                found.setdefault(place_key(bare), bare)
        return list(found.values())

    @functools.cached_property
    def _rarest_first(self) -> list[str]:
        """The names that could be slips. Those with digits differ by one character by design."""
        return sorted(
            (name for name in self.lines if not re.search(r"\d", name)), key=lambda name: len(self.lines[name])
        )

    def names_for(self, place: str) -> list[str]:
        """The ways in which the file writes this place."""
        if found := self.names.get(place_key(place)):
            return sorted(found)
        if code := country_code(place):
            found = self.names.get(place_key(code)) or {name for name in self.lines if country_code(name) == code}
        if not found:  # "Bono (Brong Ahafo)" goes by either name
            found = {
                name
                for name in self.lines
                if place_key(place) in map(place_key, re.split("[()]", name)) and "(" in name
            }
            return sorted(found) if len(found) == 1 else []
        return sorted(found)

    def lacking(self, place: str) -> str:
        """Why there are no values for this place."""
        for table, _, row in itertools.chain.from_iterable(self.lines.values()):
            if any(place_key(cell_at(row, index)) == place_key(place) for index in table.having(*PLACES)):
                return f"It lists parts of {place}, which are never added together. Put {place} on a row of totals."
        return offer(place, self.places)

    def entries(self, place: str, warnings: list[str]) -> list[Entry]:
        names = self.names_for(place)
        lines = [line for name in names for line in self.lines[name]]
        if names:
            rare = itertools.takewhile(lambda name: len(self.lines[name]) < len(lines), self._rarest_first)
            for other in nearest(place, (name for name in rare if name not in names), cutoff=0.9):
                warnings.append(f"{self.name}: the rows for {other!r} are left out. Is it {place} misspelt?")
            held = {(), *(periods_of(table, row) for table, _, row in lines)}
            for table, number, row in self.lines.get("", [])[:3]:
                if periods_of(table, row) not in held:
                    warnings.append(f"{table.where}, row {number}: names no place, and is left out.")
        return [entry for line in lines for entry in _entries(*line, line[0].columns)] + self._unplaced(place, warnings)

    def _unplaced(self, place: str, warnings: list[str]) -> list[Entry]:
        """A table with no column of places may name this one over a column, as its sheet or title, or in a cell."""
        named: list[Entry] = []
        for table in self.unplaced:
            columns = [
                Column(
                    column.index,
                    tuple(part for part in column.label if not _names(part, place)),
                    column.periods,
                    column.bounds,
                )
                for column in table.columns
                if any(_names(part, place) for part in (*column.label, table.sheet, *table.titles[-1:]))
            ]
            lines = [line for line in table.rows if any(_names(cell, place) for cell in line[1] if not is_number(cell))]
            columns = columns or (table.columns if lines else [])
            named += [entry for line in lines or table.rows for entry in _entries(table, *line, columns)]
        if named or self.places:
            if left := len(self.unplaced) - len({id(entry.table) for entry in named}):
                warnings.append(f"{self.name}: tables that do not name {place} are left out ({left} of them).")
            return named
        return [
            entry for table in self.unplaced for line in table.rows for entry in _entries(table, *line, table.columns)
        ]


def _names(text: str, place: str) -> bool:
    return not is_missing(text) and bool(place) and same_place(unmarked(text), place)


def _entries(table: Table, number: int, row: Row, columns: list[Column]) -> Iterator[Entry]:
    label = tuple(row[index] for index in table.having("label") if cell_at(row, index))
    periods = periods_of(table, row)
    for column in columns:
        yield Entry(table, number, row, column, label + column.label, periods + column.periods)


@functools.lru_cache(maxsize=16)
def parsed(content: bytes, name: str, encoding: str | None = None) -> Document:
    """Kept by content, so that the places of one file share one parse and an edited file gets a new one."""
    return Document(content, name, encoding)
