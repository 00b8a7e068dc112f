"""Finding the tables in a sheet, with their headers and titles."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from malariafit.reader.cells import Row, Sheet, cell_at, filled_in
from malariafit.reader.layout.columns import NOTE, SAMPLE_ROWS, table_from
from malariafit.reader.layout.file_table import FileTable, period_text
from malariafit.reader.layout.headings import PLACES, TIMES, likely_role, meaning_of, role_of
from malariafit.reader.layout.named_columns import Name
from malariafit.reader.limits import check_cells
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.periods.spellings import period_in, split_period

SEARCHED_ROWS = 200
LONGEST_BANNER = 4  # words; more make a note
# How a header is told, from the surest.
BY_NAME, BY_PERIODS, BY_UNNAMED_PERIODS, BY_PLACES, BY_SHAPE, NO_HEADER = range(6)


def _is_header(rows: list[Row], at: int, level: int, names: tuple[Name, ...] = ()) -> bool:
    row, filled = rows[at], filled_in(rows[at])
    if not filled or len(row) < 2 or any(is_number(cell) and not period_in(cell) for cell in filled):
        return False
    below = [other for other in rows[at + 1 : at + SAMPLE_ROWS] if len(filled_in(other)) > 1]
    if not any(is_number(cell) or (cell and is_missing(cell)) for other in below for cell in other):
        return False
    if level == BY_NAME:
        return len(filled) > 1 and any(name.fits([cell]) for name in names for cell in filled)
    roles = [role_of(cell) or likely_role(cell) for cell in row]
    if level == BY_PERIODS:
        down = any(
            period_in(period_text(role, cell_at(line, index)))
            for index, role in enumerate(roles)
            if role in TIMES and role_of(cell_at(below[0], index)) not in TIMES
            for line in below
        )
        across = {cell for cell in filled if split_period(cell)[0]}
        named = not row[0] or any(role and role not in TIMES for role in roles)
        alone = named and not any(map(role_of, below[0]))  # one year across, and not a title above the true header
        return (down and len(filled) > 1) or len(across) > 1 or (bool(across) and alone)
    if level == BY_UNNAMED_PERIODS:
        first = next(index for index, cell in enumerate(below[0]) if cell)
        unnamed = not meaning_of(cell_at(row, first)).measure and not any(map(is_number, filled))
        return unnamed and any(row[first + 1 :]) and all(period_in(cell_at(other, first)) for other in below[:2])
    if level == BY_PLACES:
        return any(role_of(cell) in PLACES for cell in filled) and any(meaning_of(cell).measure for cell in filled)
    fits = any(cell and is_number(cell_at(below[0], index)) for index, cell in enumerate(row))
    return fits and any(row[1:]) and not any(map(is_number, filled))


def first_header(rows: list[Row], names: tuple[Name, ...]) -> tuple[int, int]:
    """How the first header is told, and its row."""
    levels, searched = range(BY_NAME if names else BY_PERIODS, NO_HEADER), range(min(len(rows), SEARCHED_ROWS))
    return next(
        ((level, at) for level in levels for at in searched if _is_header(rows, at, level, names)), (NO_HEADER, 0)
    )


def _starts_block(rows: list[Row], at: int, header: Row) -> bool:
    """Whether a later row is a header, and not counts that happen to look like years."""
    filled = filled_in(rows[at])
    if len(filled) < 2:
        return False
    if role_of(filled[0]) or filled == filled_in(header):
        return _is_header(rows, at, BY_PERIODS)
    years = [int(cell) for cell in filled if len(cell) == 4 and cell.isdecimal()]
    if not years:
        return len(filled_in(rows[at - 1])) < 2 and not any(map(is_number, filled)) and _is_header(rows, at, BY_PERIODS)
    steps = {later - earlier for earlier, later in itertools.pairwise(years)}
    run = len(years) > 2 and steps in ({1}, {-1}) and not any(role_of(cell) in TIMES for cell in header[1:])
    return run and not (rows[at][0] and period_in(filled[0])) and _is_header(rows, at, BY_PERIODS)


def tables_in(sheet: Sheet, where: str, names: tuple[Name, ...], at: int | None) -> list[FileTable]:
    """The tables in a sheet, one below another, each with its own titles and header.

    `at` is the row of the first header.
    """
    rows, top, cells = sheet.rows, 0, 0
    if at is None:
        body = [(number + 1, row) for number, row in enumerate(rows) if any(row)]
        return [table_from(where, sheet, [], [[] for _ in max(rows, key=len)], body, names)]
    tables: list[FileTable] = []
    titles: list[str] = []
    while at is not None:
        first, last, header = at, at + 1, rows[at]
        left = min((row.index(filled_in(row)[0]) for row in rows[last : last + 5] if filled_in(row)[1:]), default=0)
        while first > max(top, at - 2) and _continues_header(rows[first - 1], header, left, above=True):
            first -= 1
        while last < min(len(rows), at + 3) and _continues_header(rows[last], header, left, above=False):
            last += 1
        following = next((index for index in range(last + 1, len(rows)) if _starts_block(rows, index, header)), None)
        end = following or len(rows)
        while following and end > last and not any(map(is_number, rows[end - 1][1:])):
            end -= 1
        while following and end < following and NOTE.match(" ".join(filled_in(rows[end]))):
            end += 1
        titles = [" ".join(filled_in(row)) for row in rows[top:first] if any(row)] or titles
        body = [(number + 1, rows[number]) for number in range(last, end) if any(rows[number])]
        cells += len(body) * max(map(len, rows[first:last]))
        check_cells(cells, where)
        tables.append(table_from(where, sheet, titles, stacked(rows[first:last]), body, names))
        at, top = following, end
    for table in tables[1:]:
        table.preamble = tables[0].titles[:-1]
    closing = [note for note in tables[-1].notes if NOTE.match(note[1])]
    for table in tables[:-1]:
        table.notes = table.notes + closing
    return [section for table in tables for section in _sections(table)]


def _sections(table: FileTable) -> Iterator[FileTable]:
    """Split a table at its banner rows.

    A banner row is the title of the rows below it, where no column could say the same: a measure, place or year.
    """
    dated = table.having(*TIMES) or any(column.periods for column in table.columns)
    last = max((at for at, (_, row) in enumerate(table.rows) if filled_in(row)[1:]), default=0)
    starts: list[tuple[int, list[str]]] = [(-1, table.titles)]
    for at, (_, row) in enumerate(table.rows[:last]):
        if len(filled := filled_in(row)) != 1 or table.having("label") or NOTE.match(filled[0]):
            continue
        if period_in(filled[0]) or is_number(filled[0]):
            starts += [(at, table.titles + filled)] * bool(period_in(filled[0]) and not dated)
        elif meaning_of(filled[0]).measure and len(filled[0].split()) <= LONGEST_BANNER:
            starts.append((at, filled))
        elif not table.placed:
            starts.append((at, table.titles + filled))
    banners = {table.rows[at][0] for at, _ in starts[1:]}
    notes = [note for note in table.notes if note[0] not in banners]
    for (start, titles), (end, _) in itertools.pairwise([*starts, (len(table.rows), [])]):
        if rows := table.rows[start + 1 : end]:
            earlier = [title for title in table.titles if title not in titles]
            yield replace(table, titles=titles, rows=rows, notes=notes, preamble=table.preamble + earlier)


def _continues_header(row: Row, header: Row, left: int, above: bool) -> bool:
    """Whether this is another line of the header, and no title or row of data. The data start in column `left`."""
    start = next(index for index, cell in enumerate(header) if cell)
    if left < start and not role_of(header[start]) and not any(row[:start]) and filled_in(row)[1:]:
        return not any(is_number(cell) or is_missing(cell) for cell in filled_in(row))  # both have a blank corner
    if left < start and not above and filled_in(row) == row[left : left + 1] and role_of(cell_at(row, left)):
        return True  # the corner, on a line of its own
    corner, rest = next((cell for cell in row[: start + 1] if cell), ""), filled_in(row[start + 1 :])
    if above and start and sum(bool(meaning_of(cell).measure) for cell in row[start:]) > 1:
        return all(map(role_of, filled_in(row[:start])))  # measures over years, beside a heading merged down
    if not rest or (corner and not role_of(corner) and not corner.startswith("#")):
        return False
    if above:
        return not corner.startswith("#") and not (corner and role_of(corner) != role_of(header[start]))
    lone = meaning_of(rest[0])  # one cell may be a unit, or else a banner over the rows that follow
    worded = not any(is_number(cell) or is_missing(cell) for cell in rest)
    return worded and bool(corner or rest[1:] or lone.per != 0 or lone.scale > 1 or lone.share)


def stacked(lines: list[Row]) -> list[list[str]]:
    """Each column's headings from the top. One that spans several columns is written only over the first."""
    lines = [line for line in lines if not all(cell.startswith("#") for cell in filled_in(line))] or lines  # HXL tags
    stacks: list[list[str]] = [[] for _ in range(max(map(len, lines)))]
    for depth, line in enumerate(lines):
        spanning = ""
        for index, stack in enumerate(stacks):
            cell, under = cell_at(line, index), [cell_at(lower, index) for lower in lines[depth + 1 :]]
            spanning = cell or ("" if role_of(spanning) else spanning)
            if spanning and (cell or (any(under) and not any(map(role_of, under)))):
                stack.append(spanning)
    return stacks
