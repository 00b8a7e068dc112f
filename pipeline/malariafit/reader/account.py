"""How a file was understood: what each column was taken for, and why the others were left out."""

from collections.abc import Iterable, Iterator

from malariafit.base.terminal import aligned
from malariafit.reader.cells import Row, cell_at, shown, some_of
from malariafit.reader.document import Document
from malariafit.reader.layout.file_table import FileTable, ValueCell
from malariafit.reader.layout.headings import TIMES
from malariafit.reader.layout.roles import BY_HEADING
from malariafit.reader.measures.dating import period_in_titles

MOST_TABLES, MOST_COLUMNS = 3, 6
LEFT_OUT = {
    "identifier": "an identifier",
    "stamp": "a date of the record",
    "copy": "the value again",
    "working": "how the value was worked out",
    "calendar": "does not agree with the dates",
    "ignored": "as you asked",
    "numbers": "other numbers",
}


def account(document: Document, taken: dict[str, list[ValueCell]]) -> list[str]:
    """The lines that tell the user how each table was read. `taken` holds the entries of each measure that was read."""
    layouts: dict[tuple[str, ...], FileTable] = {}
    for table in [entry.table for entries in taken.values() for entry in entries] or document.tables:
        layouts.setdefault(tuple(table.headings), table)
    lines = []
    for table in list(layouts.values())[:MOST_TABLES]:
        own = {measure: [entry for entry in entries if entry.table is table] for measure, entries in taken.items()}
        rows = [(f"  {name}", text) for name, text in _rows(table, own) if text]
        lines += [f"{table.where} is read as:", *aligned(rows)]
    for sheet in document.other_sheets:
        why = "is hidden" if sheet.hidden else "holds no table"
        lines.append(f"{document.name}: the sheet {shown(sheet.name)} {why}, and is left out.")
    return lines


def _headings(table: FileTable, indices: Iterable[int], remark: str = "") -> str:
    names = list(dict.fromkeys(map(table.heading, indices)))
    text = ", ".join(names) if len(names) <= MOST_COLUMNS else f"{len(names)} columns, from {names[0]} to {names[-1]}"
    return text and text + remark


def _cells_under(indices: Iterable[int], rows: list[Row], most: int = 2) -> list[str]:
    cells = [some_of(filter(None, (cell_at(row, index) for row in rows)), most) for index in indices]
    return [text for text in cells if text]


def _with_cells(table: FileTable, indices: Iterable[int], rows: list[Row]) -> list[str]:
    cells = {index: some_of(filter(None, (cell_at(row, index) for row in rows)), 2) for index in indices}
    return [f"{table.heading(index)} ({text})" for index, text in cells.items() if text]


def _rows(table: FileTable, taken: dict[str, list[ValueCell]]) -> Iterator[tuple[str, str]]:
    rows = [entry.row for entries in taken.values() for entry in entries] or [row for _, row in table.rows]
    filled = {index for row in rows for index, cell in enumerate(row) if cell}
    across = any(column.periods for column in table.columns)
    periods = [_headings(table, table.having(*TIMES, "first", "last")), "the headings" * across]
    if table.export:
        yield "layout", table.export
        yield "place", ", within ".join(_cells_under(table.place_columns, rows))
        yield "indicator", ", ".join(_cells_under(table.having("label"), rows, MOST_COLUMNS))
        yield "left out", some_of(table.unread, MOST_COLUMNS)
        return
    yield "title", some_of([*table.preamble, *table.titles], 3)
    yield "place", ", within ".join(_with_cells(table, table.place_columns, rows)) or "no column"
    yield "code", ", ".join(_with_cells(table, table.having("code"), rows))
    yield "period", " and ".join(filter(None, periods)) or ("the title" if period_in_titles(table) else "no column")
    yield "assumed", "; ".join(table.assumed)
    yield "indicator", ", ".join(_with_cells(table, table.having("label"), rows))
    yield "survey", _headings(table, table.having("survey", "fieldwork", "examined"))
    yield "test", _headings(table, table.having("test"))
    read = set()
    for measure, entries in taken.items():
        columns = {entry.column.index: entry.column for entry in entries}
        bounds = [index for column in columns.values() for index in column.bounds.values() if index in filled]
        parts = some_of(sorted({entry.part for entry in entries} - {""}))
        details = _headings(table, bounds, " for its bounds"), parts and f"summed over {parts}"
        yield measure, ", ".join(filter(None, (_headings(table, columns), *details)))
        read |= set(columns)
    unread = [column for column in table.columns if column.index not in read]
    others = sorted({index for column in unread for index in (column.index, *column.bounds.values())} & filled)
    yield ("left out", _headings(table, others, " (other values)")) if read else ("values", _headings(table, others))
    totals = {column.index for column in table.totals}
    yield "total", _headings(table, sorted(totals))
    for role, why in LEFT_OUT.items():
        yield "left out", _headings(table, sorted(set(table.having(role)) & filled - totals), f" ({why})")
    yield "left out", ", ".join(_with_cells(table, table.having("text", *BY_HEADING), rows))
