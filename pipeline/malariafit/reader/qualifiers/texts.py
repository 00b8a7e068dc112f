"""All the text that stands by a series of values: its name, titles, other cells of its rows, and notes."""

import functools
import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from malariafit.reader.cells import MARKS, RAISED, cell_at, filled_in, words
from malariafit.reader.layout.columns import NOTE
from malariafit.reader.layout.file_table import FEWEST_TO_GROUP, FileTable, ValueCell
from malariafit.reader.layout.headings import PLACES, TIMES
from malariafit.reader.measures.dating import Dated
from malariafit.reader.numbers import are_flags, is_missing, is_number
from malariafit.reader.periods.calendars import Period
from malariafit.reader.periods.spellings import period_in
from malariafit.reader.place_names import abbreviates, same_place, unmarked

MOST_NOTES = 100
LONGEST_NAME = 4  # words, for a place or an indicator on a row of its own
SYMBOLS = re.escape("".join(mark for mark in MARKS if mark not in map(chr, RAISED.values())))
LOWERED = {raised: plain for plain, raised in RAISED.items()}
MARK = re.compile(rf"([{SYMBOLS}])\1*|\d\d?|(?<![a-z])[a-z](?![a-z])")
NOTE_MARK = re.compile(rf"([{SYMBOLS}])\1*|[⁰¹²³⁴-⁹ᵃᵇᶜᵈ]+|[(\[]?(?:\d\d?|[a-z])[.)\]]?(?= )")
UNNAMED_SHEET = re.compile(  # as spreadsheet programs name a new sheet, in their many languages
    r"(plan|p[aá]gina|foglio|blad|ark|arkusz|list|munka|sayfa|taul|lembar|laha|full|foaie"
    r"|лист|аркуш|φύλλο|ورقة|工作表|trang tính) ?\d+( ?\(\d+\))?",
    re.I,
)
SWITCHES = ("yes", "no", "y", "n", "true", "false", "oui", "non", "sim", "nao", "x")
UNWEIGHED = ("ignored", "stamp", "calendar", "copy", "first", "last", "fieldwork", "examined", "test", "label")


class TextKind(Enum):
    NAME = auto()  # of the column or indicator
    TITLE = auto()
    CELL = auto()
    NOTE = auto()
    CREDIT = auto()  # a source, or the like, whose words cannot all be known
    PROPER = auto()  # under a heading such as "User", which may stand over names or over groups
    PLACED = auto()  # shown to describe the place, or named by the user; only words known to narrow count against it
    DISTANT = auto()  # may be about other values


class Text(NamedTuple):
    text: str
    kind: TextKind
    column: int | None = None

    @property
    def key(self) -> str | int:
        return self.text if self.column is None else self.column


Texts = dict[Text, tuple[ValueCell, set[Period]]]  # with the first value that it stands by, and the periods of them all


@functools.lru_cache(maxsize=100_000)
def marks_on(cell: str) -> frozenset[str]:
    """The footnote marks at the end of a cell."""
    tail = re.sub(r"^[\d ,.]*", "", cell) if is_number(cell) and "-" not in cell else cell[len(unmarked(cell)) :]
    return frozenset(match[0] for match in MARK.finditer(tail.translate(LOWERED))) if len(tail) < 12 else frozenset()


def mark_of(note: str) -> str:
    return match[0].strip("([.)]").translate(LOWERED) if (match := NOTE_MARK.match(note)) else ""


def texts_by(table: FileTable, used: Dated, place: str) -> Texts:
    """All the texts that stand by a table's values. `used` are the table's entries that gave values."""
    texts: Texts = {}
    carriers: dict[str, Dated] = {}
    banners = _banners(table)

    def add(text: Text, by: Dated) -> None:
        if text.text and by:
            texts.setdefault(text, (by[0][0], set()))[1].update(period for _, period in by)

    for pair in used:
        entry = pair[0]
        for text in (*(Text(part, TextKind.NAME) for part in entry.label), *_cells(entry, place)):
            add(text, [pair])
        if (banner := banners.get(entry.number)) and banner.text not in entry.row:
            add(banner, [pair])
        around = (*(cell_at(entry.row, index) for index in table.roles), table.headings[entry.column.index])
        for mark in frozenset().union(*map(marks_on, (entry.cell, *around, *table.titles))):
            carriers.setdefault(mark, []).append(pair)
    for title in (*table.preamble, *table.titles, "" if UNNAMED_SHEET.fullmatch(table.sheet) else table.sheet):
        add(Text(title, TextKind.TITLE), used)
    for index in {entry.column.index for entry, _ in used} & table.named:
        add(Text(table.headings[index], TextKind.PLACED), used)
    notes = [note for note in table.notes if note[0] not in banners][:MOST_NOTES]
    carried = _marks_in(table) if any(mark_of(text) for _, text in notes) else set()
    for number, note in notes:
        mark = mark_of(note)
        add(
            Text(note, _kind_of_row(table, number, note, TextKind.NOTE)),
            carriers.get(mark, []) if mark in carried else used,
        )
    return texts


@functools.lru_cache(maxsize=16)
def _marks_in(table: FileTable) -> set[str]:
    notes = {number for number, _ in table.notes}
    cells = {cell for number, row in table.rows if number not in notes for cell in row if not cell.isdecimal()}
    return {mark for cell in (*cells, *table.headings, *table.titles) for mark in marks_on(cell)}


@functools.lru_cache(maxsize=16)
def _banners(table: FileTable) -> dict[int, Text]:
    """The line of text that heads each row, by the row's number.

    A line that heads rows is among them, under its own number.
    """
    notes, by_row = dict(table.notes), {}
    last = max((number for number, row in table.rows if number not in notes), default=0)
    banner = Text("", TextKind.TITLE)
    for number, _ in table.rows if notes else ():
        if number in notes and number < last and not NOTE.match(text := notes[number]) and not mark_of(text):
            banner = Text(text, _kind_of_row(table, number, text, TextKind.TITLE))
            by_row[number] = banner
        elif number not in notes:
            by_row[number] = banner
    return by_row


def _kind_of_row(table: FileTable, number: int, text: str, otherwise: TextKind) -> TextKind:
    """The kind of text that stands alone in a row.

    A name alone in the column of places or indicators may be one whose values are all blank.
    """
    row = table.source.rows[number - 1]
    role = table.roles.get(at := row.index(filled_in(row)[0]))
    if period_in(text) or (role == "label" and (at or len(text.split()) <= LONGEST_NAME) and not NOTE.match(text)):
        return TextKind.DISTANT
    return (
        TextKind.CREDIT if role in PLACES and len(text.split()) <= LONGEST_NAME and not NOTE.match(text) else otherwise
    )


def _cells(entry: ValueCell, place: str) -> Iterator[Text]:
    """The cells of an entry's row that were not read as its value, place or period."""
    table, row = entry.table, entry.row
    own = {entry.column.index, *entry.column.bounds.values(), *table.numeric}
    named = next((at for at in table.place_columns if cell_at(row, at)), None)
    for index, cell in enumerate(row):
        role = table.roles.get(index)
        if is_missing(cell) or index in own or index == named or role in UNWEIGHED or cell.startswith("#"):
            continue
        if role in TIMES and (period_in(cell) or cell.isdecimal()):
            continue
        if is_number(cell) and role != "text" and not (role == "code" and are_flags([cell])):
            continue
        if role == "code" and not _is_a_places_code(table, index, cell, place):
            yield Text(cell, TextKind.CELL, index)
        elif _is_placed(table, index):
            yield Text(cell, TextKind.PLACED, index)
        elif role == "source":
            yield Text(cell, TextKind.CREDIT, index)
        elif words(cell) in SWITCHES or is_number(cell):  # its heading says what it means
            yield Text(f"{cell_at(table.headings, index)}: {cell}", TextKind.CELL, index)
        elif role in ("author", "capital") and len(words(cell)) > 1:  # a lone letter is a code, such as a sex's
            yield Text(cell, TextKind.PROPER, index)
        else:
            yield Text(cell, TextKind.NOTE if role == "remark" else TextKind.CELL, index)


def _is_placed(table: FileTable, index: int) -> bool:
    """Whether the column is shown to describe the place or the record. Capitals show it by their variety."""
    role = table.roles.get(index)
    if role == "capital":
        return table.placed and len(table.distinct(index)) >= FEWEST_TO_GROUP
    return role in (*PLACES, "code", "identifier", "clerk", "survey") or (role == "text" and index in table.grouping)


@functools.lru_cache(maxsize=1000)
def _is_a_places_code(table: FileTable, index: int, cell: str, place: str) -> bool:
    """Whether a code is the place's, as its heading, its letters or its variety may show.

    A bare "Code" could be a disease's.
    """
    bare = words(table.headings[index]) in ("code", "abbr")
    return not bare or len(table.distinct(index)) > 1 or same_place(cell, place) or abbreviates(cell, place)
