"""Finding the tables in a sheet, with their headers and titles."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from malariafit.reader.cells import Row, cell_at, filled_in
from malariafit.reader.headings import PLACES, TIMES, meaning_of, role_of
from malariafit.reader.limits import check_cells
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.periods import period_in, split_period
from malariafit.reader.table import SAMPLE_ROWS, Table, period_text, table_from

SEARCHED_ROWS = 200
LONGEST_BANNER = 4  # words; more make a note


def _is_header(rows: list[Row], at: int, level: int) -> bool:
    """Level 0 asks for a named column of periods or a row of them; 1 for an unnamed column; 2 for places alone."""
    row, filled = rows[at], filled_in(rows[at])
    if not filled or len(row) < 2 or any(is_number(cell) and not period_in(cell) for cell in filled):
        return False
    below = [other for other in rows[at + 1 : at + SAMPLE_ROWS] if len(filled_in(other)) > 1]
    if not any(is_number(cell) or (cell and is_missing(cell)) for other in below for cell in other):
        return False
    roles = [role_of(cell) for cell in row]
    if level == 0:
        down = any(
            period_in(period_text(role, cell_at(line, index)))
            for index, role in enumerate(roles)
            if role in TIMES
            for line in below
        )
        across = {cell for cell in filled if split_period(cell)[0]}
        named = not row[0] or any(role and role not in TIMES for role in roles)
        alone = named and not any(map(role_of, below[0]))  # one year across, and not a title above the true header
        return (down and len(filled) > 1) or len(across) > 1 or (bool(across) and alone)
    if level == 1:
        first = next(index for index, cell in enumerate(below[0]) if cell)
        unnamed = not meaning_of(cell_at(row, first)).measure and not any(map(is_number, filled))
        return unnamed and any(row[first + 1 :]) and all(period_in(cell_at(other, first)) for other in below[:2])
    return any(role in PLACES for role in roles) and any(meaning_of(cell).measure for cell in filled)


def first_header(rows: list[Row]) -> int | None:
    searched = range(min(len(rows), SEARCHED_ROWS))
    return next((at for level in range(3) for at in searched if _is_header(rows, at, level)), None)


def _starts_block(rows: list[Row], at: int, header: Row) -> bool:
    """Whether a later row is a header, and not counts that happen to look like years."""
    filled = filled_in(rows[at])
    if len(filled) < 2:
        return False
    if role_of(filled[0]) or filled == filled_in(header):
        return _is_header(rows, at, 0)
    years = [int(cell) for cell in filled if len(cell) == 4 and cell.isdecimal()]
    if not years:
        return len(filled_in(rows[at - 1])) < 2 and not any(map(is_number, filled)) and _is_header(rows, at, 0)
    steps = {later - earlier for earlier, later in itertools.pairwise(years)}
    run = len(years) > 2 and steps in ({1}, {-1}) and not any(role_of(cell) in TIMES for cell in header[1:])
    return run and not (rows[at][0] and period_in(filled[0])) and _is_header(rows, at, 0)


def tables_in(rows: list[Row], where: str, sheet: str) -> Iterator[Table]:
    """A sheet may hold several tables, one below another, each with its own titles and header."""
    at, top, cells = first_header(rows), 0, 0
    titles: list[str] = []
    while at is not None:
        first, last = at, at + 1
        while first > max(top, at - 2) and _continues_header(rows[first - 1], rows[at], above=True):
            first -= 1
        while last < min(len(rows), at + 3) and _continues_header(rows[last], rows[at], above=False):
            last += 1
        following = next((index for index in range(last + 1, len(rows)) if _starts_block(rows, index, rows[at])), None)
        end = following or len(rows)
        while following and end > last and not any(map(is_number, rows[end - 1][1:])):
            end -= 1
        titles = [" ".join(filled_in(row)) for row in rows[top:first] if any(row)] or titles
        body = [(number + 1, rows[number]) for number in range(last, end) if any(rows[number])]
        cells += len(body) * max(map(len, rows[first:last]))
        check_cells(cells, where)
        yield from _sections(table_from(where, sheet, titles, _stack(rows[first:last]), body))
        at, top = following, end


def _sections(table: Table) -> Iterator[Table]:
    """A banner row is the title of the rows below it, where no column could say the same: a measure, or a place."""
    titles, start = table.titles, 0
    for at, (_, row) in enumerate(table.rows):
        if len(filled := filled_in(row)) > 1 or is_number(filled[0]) or period_in(filled[0]) or table.having("label"):
            continue
        names_measure = meaning_of(filled[0]).measure and len(filled[0].split()) <= LONGEST_BANNER
        if names_measure or not table.placed:
            if at > start:
                yield replace(table, titles=titles, rows=table.rows[start:at])
            titles, start = filled if names_measure else table.titles + filled, at + 1
    if start < len(table.rows):
        yield replace(table, titles=titles, rows=table.rows[start:])


def _continues_header(row: Row, header: Row, above: bool) -> bool:
    """Whether this is another line of the header: not a title above it, nor the first row of data below it."""
    start = next(index for index, cell in enumerate(header) if cell)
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


def _stack(lines: list[Row]) -> list[list[str]]:
    """Each column's headings from the top. One that spans several columns is written only over the first."""
    lines = [line for line in lines if not all(cell.startswith("#") for cell in filled_in(line))] or lines  # HXL tags
    stacks: list[list[str]] = [[] for _ in range(max(map(len, lines)))]
    for depth, line in enumerate(lines):
        spanning = ""
        for index, stack in enumerate(stacks):
            cell, under = cell_at(line, index), [cell_at(lower, index) for lower in lines[depth + 1 :]]
            spanning = cell or (spanning if any(under) and not role_of(spanning) else "")
            if spanning and (cell or not any(map(role_of, under))):
                stack.append(spanning)
    return stacks
