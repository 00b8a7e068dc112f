"""A file's tables, and their rows by place."""

import functools
import re

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, Sheet, cell_at, letters_of, shown, some_of, words
from malariafit.reader.formats.sheets import sheets_in
from malariafit.reader.layout.file_table import FileTable
from malariafit.reader.layout.headers import BY_PLACES, BY_SHAPE, first_header, tables_in
from malariafit.reader.layout.headings import is_summary
from malariafit.reader.layout.known_exports import known_table
from malariafit.reader.layout.named_columns import names_from
from malariafit.reader.layout.namesakes import tell_namesakes_apart
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.periods.spellings import period_in, split_period
from malariafit.reader.place_names import country_code, place_key, unmarked

Line = tuple[FileTable, int, Row]


def _holds_a_value(line: Line) -> bool:
    """Whether the row has a number, or a dated value that is spoilt and must not go unseen."""
    table, _, row = line
    if any(map(is_number, row)):
        return True
    dated = period_in(table.cell(row, "period") or table.cell(row, "first"))
    return bool(dated) and not all(is_missing(cell_at(row, column.index)) for column in table.columns)


class PlaceIndex:
    """The rows of some tables, by the place that they name.

    No value is parsed until its place is asked for, so one place's bad row harms no other.
    """

    def __init__(self, tables: list[FileTable]) -> None:
        self.tables = tables
        self.lines: dict[str, list[Line]] = {}  # by the place's name as written; "" for a row that names none
        self.names: dict[str, set[str]] = {}  # by the key of a name or a code
        for table in tables:
            if table.placed:
                self._take(table)

    def _take(self, table: FileTable) -> None:
        naming, codes = table.place_columns, table.having("code")
        for number, row in table.rows:
            if not any(cell_at(row, column.index) for column in table.columns):
                continue
            own = [index for index in naming or codes if cell_at(row, index)]
            while own[1:] and is_summary(row[own[0]]) and cell_at(table.source.rows[number - 1], own[1]):
                del own[0]  # the total of a region that this row itself names
            name = row[own[0]] if own else ""
            if name and name not in self.lines:
                aliases = [cell_at(row, index) for index in codes if own[0] == (naming or codes)[0]]
                for alias in filter(None, (name, unmarked(name), *aliases)):
                    self.names.setdefault(place_key(alias), set()).add(name)
            self.lines.setdefault(name, []).append((table, number, row))

    @functools.cached_property
    def places(self) -> list[str]:
        """The names of the places, each once.

        Digits that tell two names apart, as in Site1 and Site2, are not footnote marks.
        """
        by_key: dict[str, str] = {}
        for name, lines in self.lines.items():
            marked = {re.sub(r"\D", "", other) for other in self.names.get(place_key(unmarked(name)), ())} - {""}
            if name and not is_summary(name) and any(map(_holds_a_value, lines)):
                bare = name if len(marked) > 1 else unmarked(name)
                by_key.setdefault(place_key(bare), bare)
        return list(by_key.values())

    @functools.cached_property
    def coverage(self) -> dict[str, set[tuple[str, ...]]]:
        """The periods for which each name has values."""
        return {
            name: {
                periods + column.periods
                for table, _, row in lines
                for periods in [table.periods_of(row)]
                for column in table.columns
                if is_number(cell_at(row, column.index))
            }
            for name, lines in self.lines.items()
        }

    @functools.cached_property
    def coverage_bits(self) -> dict[str, int]:
        """The same with one bit for each period, so that thousands of places are soon compared."""
        bits: dict[tuple[str, ...], int] = {}
        return {name: sum(bits.setdefault(x, 1 << len(bits)) for x in own) for name, own in self.coverage.items()}

    @functools.cached_property
    def _bracketed(self) -> list[str]:
        return [name for name in self.lines if "(" in name]

    def names_for(self, place: str) -> list[str]:
        """The ways in which the file writes this place."""
        spellings = set(self.names.get(place_key(place), ()))
        if (code := country_code(place)) and (not spellings or len(place) > 3):
            spellings |= {
                name for name in self.lines if country_code(name) == code and (not spellings or len(name) > 2)
            }
            spellings = spellings or self.names.get(place_key(code), set())
        if not spellings:  # "Bono (Brong Ahafo)" goes by either name
            spellings = {name for name in self._bracketed if place_key(place) in map(place_key, re.split("[()]", name))}
            return sorted(spellings) if len(spellings) == 1 else []
        return sorted(spellings)


class Document(PlaceIndex):
    def __init__(self, content: bytes, name: str, encoding: str | None = None, columns: tuple[str, ...] = ()) -> None:
        names = names_from(columns)
        sheets = sheets_in(content, name, encoding, lambda rows: first_header(rows, names)[0])
        wheres = [f"{name}, sheet {sheet.name!r}" if sheet.name else name for sheet in sheets]
        exports = [known_table(sheet, where, names) for sheet, where in zip(sheets, wheres, strict=True)]
        headers = [first_header(sheet.rows, names) for sheet in sheets]
        # Any text over numbers has the shape of a table, so that counts only in a file that holds no surer one.
        weakest = BY_PLACES if any(exports) or any(level <= BY_PLACES for level, _ in headers) else BY_SHAPE
        self.name, tables = name, []
        self.other_sheets: list[Sheet] = []
        for sheet, where, export, (level, at) in zip(sheets, wheres, exports, headers, strict=True):
            if export:
                tables.append(export)
            elif level <= weakest or (names and len(sheets) == 1 and sheet.rows):
                tables += tables_in(sheet, where, names, at if level <= weakest else None)
            elif sheet.hidden or any(map(any, sheet.rows)):
                self.other_sheets.append(sheet)
        if not tables:
            raise UserError(
                f"{name}: holds no table of values by year. It needs a header, and rows of numbers below. If it has "
                "no header, name its columns by their letters: --column A=year --column B=cases."
            )
        headings = [heading for table in tables for heading in table.headings if heading]
        used = [(letters_of(index), table.headings[index]) for table in tables for index in table.named]
        for given in () if any(exports) else names:
            if not any(
                given.heading == letters or given.fits([heading]) or words(given.heading) in words(heading)
                for letters, heading in used
            ):
                raise UserError(
                    f"{name}: has no column {shown(given.heading)}. Its headings are {some_of(headings, 25)}."
                )
        self.layout = sorted({words(split_period(heading)[1]) for heading in headings} - {""})
        self.namesakes = tell_namesakes_apart(tables)  # the fuller names, by the key of the name that they share
        super().__init__(tables)


@functools.lru_cache(maxsize=16)
def parsed(content: bytes, name: str, encoding: str | None = None, columns: tuple[str, ...] = ()) -> Document:
    """Parse a file into a `Document`.

    It is cached by content, so that the places of one file share one parse and an edited file gets a new one.
    """
    return Document(content, name, encoding, columns)
