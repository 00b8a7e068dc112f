"""Finding the tables in a sheet, and what each of their columns holds."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, words
from malariafit.reader.headings import PLACES, TIMES, bound_of, meaning_of, role_of, subject_of
from malariafit.reader.limits import check_cells
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.periods import period_in, split_period

SAMPLE_ROWS = 50
SEARCHED_ROWS = 200
WORLD_REGIONS = re.compile("africa|americas|eastern mediterranean|europe|south east asia|western pacific")


@dataclass
class Column:
    """A column of values."""

    index: int
    label: tuple[str, ...]
    periods: tuple[str, ...]  # those that its heading gives
    bounds: dict[str, int] = field(default_factory=dict)


@dataclass
class Table:
    where: str
    sheet: str
    titles: list[str]
    headings: list[str]
    roles: dict[int, str]
    columns: list[Column]
    rows: list[tuple[int, Row]]  # with the numbers that a spreadsheet shows

    def having(self, *roles: str) -> list[int]:
        return [index for role in roles for index, found in self.roles.items() if found == role]


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _filled(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def _is_header(rows: list[Row], at: int, level: int) -> bool:
    """Level 0 asks for a named column of periods or a row of them; 1 for an unnamed column; 2 for places alone."""
    row, filled = rows[at], _filled(rows[at])
    if not filled or len(row) < 2 or any(is_number(cell) and not period_in(cell) for cell in filled):
        return False
    below = [other for other in rows[at + 1 : at + SAMPLE_ROWS] if len(_filled(other)) > 1]
    if not any(is_number(cell) or (cell and is_missing(cell)) for other in below for cell in other):
        return False
    roles = [role_of(cell) for cell in row]
    if level == 0:
        down = any(
            period_in(_time(role, cell_at(x, i))) for i, role in enumerate(roles) if role in TIMES for x in below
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


def _time(role: str, cell: str) -> str:
    """A bare 3 under "Month" is the third month."""
    return f"{role} {cell}" if role in ("quarter", "month", "week") and cell.isdecimal() and len(cell) < 3 else cell


def periods_of(table: Table, row: Row) -> tuple[str, ...]:
    return tuple(_time(table.roles[index], row[index]) for index in table.having(*TIMES) if cell_at(row, index))


def first_header(rows: list[Row]) -> int | None:
    searched = range(min(len(rows), SEARCHED_ROWS))
    return next((at for level in range(3) for at in searched if _is_header(rows, at, level)), None)


def _starts_block(rows: list[Row], at: int, header: Row) -> bool:
    """Whether a later row is a header, and not counts that happen to look like years."""
    filled = _filled(rows[at])
    if len(filled) < 2:
        return False
    if role_of(filled[0]) or filled == _filled(header):
        return _is_header(rows, at, 0)
    years = [int(cell) for cell in filled if len(cell) == 4 and cell.isdecimal()]
    if not years:
        return len(_filled(rows[at - 1])) < 2 and not any(map(is_number, filled)) and _is_header(rows, at, 0)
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
        following = next((x for x in range(last + 1, len(rows)) if _starts_block(rows, x, rows[at])), None)
        end = following or len(rows)
        while following and end > last and not any(map(is_number, rows[end - 1][1:])):
            end -= 1
        titles = [" ".join(_filled(row)) for row in rows[top:first] if any(row)] or titles
        body = [(number + 1, rows[number]) for number in range(last, end) if any(rows[number])]
        cells += len(body) * max(map(len, rows[first:last]))
        check_cells(cells, where)
        yield _table(where, sheet, titles, _stack(rows[first:last]), body)
        at, top = following, end


def _continues_header(row: Row, header: Row, above: bool) -> bool:
    """Whether this is another line of the header: not a title above it, nor the first row of data below it."""
    start = next(index for index, cell in enumerate(header) if cell)
    corner, rest = next((cell for cell in row[: start + 1] if cell), ""), _filled(row[start + 1 :])
    if not rest or (corner and not role_of(corner) and not corner.startswith("#")):
        return False
    if above:
        return not corner.startswith("#") and not (corner and role_of(corner) != role_of(header[start]))
    return not any(is_number(cell) or is_missing(cell) for cell in rest) and len(rest) > (not corner)


def _stack(lines: list[Row]) -> list[list[str]]:
    """Each column's headings from the top. One that spans several columns is written only over the first."""
    lines = [line for line in lines if not all(cell.startswith("#") for cell in _filled(line))] or lines  # HXL tags
    stacks: list[list[str]] = [[] for _ in range(max(map(len, lines)))]
    for depth, line in enumerate(lines):
        spanning = ""
        for index, stack in enumerate(stacks):
            cell, under = cell_at(line, index), [cell_at(lower, index) for lower in lines[depth + 1 :]]
            spanning = cell or (spanning if any(under) and not role_of(spanning) else "")
            if spanning and (cell or not any(map(role_of, under))):
                stack.append(spanning)
    return stacks


def _table(where: str, sheet: str, titles: list[str], stacks: list[list[str]], body: list[tuple[int, Row]]) -> Table:
    sample = [row for _, row in body[:: len(body) // SAMPLE_ROWS + 1] + body[:SAMPLE_ROWS] if len(_filled(row)) > 1]
    cells = [[x for row in sample if not is_missing(x := cell_at(row, index))] for index in range(len(stacks))]
    roles = _roles(stacks, cells)
    times = [words(stacks[index][-1]) for index, role in roles.items() if role in TIMES and stacks[index]]
    if len(set(times)) < len(times):
        raise UserError(f"{where}: has the column {times[-1]!r} twice. Put tables one below another, not side by side.")
    dated = any(
        (period := period_in(cell)) and period.year for index in roles if roles[index] in TIMES for cell in cells[index]
    )
    columns = []
    for index, stack in enumerate(stacks):
        if stack and index not in roles:
            split = [split_period(heading) for heading in stack]
            if dated:  # then "Population 2010" is a name, but "January" is still a month
                split = [(x, "") if (found := period_in(x)) and not found.year else ("", x) for x in stack]
            columns.append(Column(index, tuple(rest for _, rest in split if rest), tuple(x for x, _ in split if x)))
    columns = _value_columns(columns, cells, "label" in roles.values())
    return Table(where, sheet, titles, [" ".join(stack) for stack in stacks], roles, columns, body)


def _roles(stacks: list[list[str]], cells: list[list[str]]) -> dict[int, str]:
    roles = {index: role for index, stack in enumerate(stacks) for heading in stack if (role := role_of(heading))}
    for index, role in list(roles.items()):
        found = cells[index]
        worldwide = (
            role == "region" and "country" in roles.values() and all(WORLD_REGIONS.match(words(x)) for x in found)
        )
        timeless = role in TIMES and not any(period_in(_time(role, cell)) for cell in found)
        if worldwide or (role == "name" and set(PLACES) & set(roles.values())):
            roles[index] = "other"
        elif timeless or role == "name":
            del roles[index]
    across = {index for index, stack in enumerate(stacks) if any(split_period(heading)[0] for heading in stack)}
    leftmost = min(across, default=None)
    timed = bool(set(TIMES) & set(roles.values()))
    for index, (stack, found) in enumerate(zip(stacks, cells, strict=True)):
        if index in roles or index in across or not found:
            continue
        keys_rows = not timed and leftmost is not None and index < leftmost
        if not timed and (keys_rows or not across) and all(map(period_in, found[:2])):
            roles[index], timed = "period", True
        elif not any(map(is_number, found[:5])):
            if (keys_rows or not stack) and any(meaning_of(cell).measure for cell in found):
                roles[index] = "label"
            elif (keys_rows or any(role_of(x) == "name" for x in stack)) and not set(PLACES) & set(roles.values()):
                roles[index] = "place"
    return roles


def _value_columns(columns: list[Column], cells: list[list[str]], labelled_rows: bool) -> list[Column]:
    def text(column: Column) -> str:
        return " ".join(column.label)

    if any(column.periods for column in columns):
        columns = [column for column in columns if column.periods]
    bounds = [column for column in columns if bound_of(text(column))]
    values = [
        column
        for column in columns
        if not bound_of(text(column)) and (meaning_of(text(column)).plain or any(map(is_number, cells[column.index])))
    ]
    if labelled_rows and any(meaning_of(text(column)).plain for column in values):
        values = [x for x in values if meaning_of(text(x)).plain or meaning_of(text(x)).measure]
    if any("numeric" in text(column).casefold() for column in values):  # WHO repeats it, rounded, under "Value"
        values = [column for column in values if words(text(column)) != "value"]
    for bound in bounds:
        owners = [x for x in values if x.periods == bound.periods and subject_of(text(bound)) <= subject_of(text(x))]
        if owners:
            owner = min(
                owners, key=lambda x: (subject_of(text(x)) != subject_of(text(bound)), abs(x.index - bound.index + 1))
            )
            owner.bounds[str(bound_of(text(bound)))] = bound.index
    return values
