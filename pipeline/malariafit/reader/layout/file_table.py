"""A table, in which every column is a value, a bound, or has a role."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

from malariafit.reader.cells import Row, Sheet, cell_at, letters_of, shown, words
from malariafit.reader.layout.headings import PLACES, TIMES

KEYS = (*PLACES, "code", *TIMES, "first", "last", "label")  # the roles that tell one row from another
FEWEST_TO_GROUP = 4  # places


@dataclass
class Column:
    """A column of values."""

    index: int
    label: tuple[str, ...]
    periods: tuple[str, ...]  # those that its heading gives
    bounds: dict[str, int] = field(default_factory=dict)  # "low" and "high", or "interval" for both in one cell

    @property
    def text(self) -> str:
        return " ".join(self.label)


@dataclass(eq=False)
class FileTable:
    where: str
    source: Sheet
    titles: list[str]
    headings: list[str]
    roles: dict[int, str]
    columns: list[Column]
    rows: list[tuple[int, Row]]  # with the numbers that a spreadsheet shows
    numeric: set[int]  # the columns that hold mostly numbers
    named: set[int]  # the columns whose role the user gave
    totals: list[Column]  # the columns that sum the periods across
    notes: list[tuple[int, str]]  # the rows that hold only text
    preamble: list[str] = field(default_factory=list)  # the titles over an earlier table of the sheet
    export: str = ""  # the name of the known export that it is
    unread: list[str] = field(default_factory=list)  # the indicators of such an export that are no measure
    wholes: set[str] = field(default_factory=set)  # places that such an export shows to hold others
    assumed: list[str] = field(default_factory=list)  # what was made of cells that had only one sound reading
    _by_roles: dict[tuple[str, ...], list[int]] = field(default_factory=dict, init=False)
    _by_cell: dict[int, dict[str, list[tuple[int, Row]]]] = field(default_factory=dict, init=False)
    _distinct: dict[int, set[str]] = field(default_factory=dict, init=False)

    @property
    def sheet(self) -> str:
        return self.source.name

    @property
    def placed(self) -> bool:
        return bool(self.having(*PLACES, "code"))

    @property
    def title_words(self) -> str:
        return words(" ".join([*self.preamble, *self.titles, self.sheet]))

    def having(self, *roles: str) -> list[int]:
        if roles not in self._by_roles:
            self._by_roles[roles] = [index for role in roles for index, own in self.roles.items() if own == role]
        return self._by_roles[roles]

    def heading(self, index: int) -> str:
        return shown(heading) if (heading := cell_at(self.headings, index)) else f"column {letters_of(index)}"

    def distinct(self, index: int) -> set[str]:
        if index not in self._distinct:
            notes = {number for number, _ in self.notes}
            self._distinct[index] = {cell_at(row, index) for number, row in self.rows if number not in notes} - {""}
        return self._distinct[index]

    def rows_by(self, index: int) -> dict[str, list[tuple[int, Row]]]:
        """The rows, by their cell in this column."""
        if index not in self._by_cell:
            by_cell = self._by_cell[index] = {}
            for line in self.rows:
                by_cell.setdefault(cell_at(line[1], index), []).append(line)
        return self._by_cell[index]

    def rename(self, index: int, rows: list[Row], name: str) -> None:
        """Give these rows' place another name."""
        self.wholes |= {name for row in rows if row[index] in self.wholes}
        for row in rows:
            row[index] = name
        self._distinct.pop(index, None)
        self._by_cell.pop(index, None)

    @functools.cached_property
    def place_columns(self) -> list[int]:
        """The columns that name places, from the narrowest level to the widest."""
        indices = self.having(*PLACES)
        sizes = {index: len(self.distinct(index)) for index in indices if indices[1:]}
        return sorted(indices, key=lambda index: (-PLACES.index(self.roles[index]), -sizes.get(index, 0), -index))

    @functools.cached_property
    def grouping(self) -> set[int]:
        """The columns of text that sort whole places into a few groups, as a zone does, and so divide no place."""
        indices, place = set(), next(iter(self.place_columns), None)
        for index in self.having("text") if place is not None else ():
            pairs = {pair for _, row in self.rows if all(pair := (cell_at(row, place or 0), cell_at(row, index)))}
            places, groups = ({pair[at] for pair in pairs} for at in (0, 1))
            namesakes = len(pairs) - len(places)
            if (
                len(places) >= FEWEST_TO_GROUP
                and 1 < len(groups) <= 0.75 * len(places)
                and namesakes < len(places) / 20
            ):
                indices.add(index)
        return indices

    def periods_of(self, row: Row) -> tuple[str, ...]:
        return tuple(period_text(self.roles[index], row[index]) for index in self.having(*TIMES) if cell_at(row, index))

    def cell(self, row: Row, role: str) -> str:
        return next((row[index] for index in self.having(role) if cell_at(row, index)), "")


class ValueCell(NamedTuple):
    """One cell of values, still as text."""

    table: FileTable
    number: int
    row: Row
    column: Column
    label: tuple[str, ...]
    periods: tuple[str, ...]
    part: str = ""  # of the place, when its parts are summed

    @property
    def cell(self) -> str:
        return cell_at(self.row, self.column.index)

    @property
    def bounds(self) -> list[str]:
        indices = self.column.bounds
        return [cell_at(self.row, indices[end]) for end in ("low", "high", "interval") if end in indices]

    @property
    def where(self) -> str:
        return f"{self.table.where}, row {self.number}"


def period_text(role: str, cell: str) -> str:
    """A cell of a column of periods, with its unit. A bare 3 under "Month" is the third month."""
    return f"{role} {cell}" if role in ("quarter", "month", "week") and cell.isdecimal() and len(cell) < 3 else cell
