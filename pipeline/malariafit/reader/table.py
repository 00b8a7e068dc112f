"""A table, and what each of its columns holds."""

import re
from dataclasses import dataclass, field

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, cell_at, filled_in, words
from malariafit.reader.headings import PLACES, TIMES, bound_of, meaning_of, role_of, subject_of
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.periods import period_in, split_period

SAMPLE_ROWS = 50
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
    notes: list[str]  # the rows that hold only text, in one cell

    @property
    def placed(self) -> bool:
        return bool(self.having(*PLACES, "code"))

    def having(self, *roles: str) -> list[int]:
        return [index for role in roles for index, found in self.roles.items() if found == role]


def period_text(role: str, cell: str) -> str:
    """A bare 3 under "Month" is the third month."""
    return f"{role} {cell}" if role in ("quarter", "month", "week") and cell.isdecimal() and len(cell) < 3 else cell


def periods_of(table: Table, row: Row) -> tuple[str, ...]:
    return tuple(period_text(table.roles[index], row[index]) for index in table.having(*TIMES) if cell_at(row, index))


def table_from(
    where: str, sheet: str, titles: list[str], stacks: list[list[str]], body: list[tuple[int, Row]]
) -> Table:
    sample = [row for _, row in body[:: len(body) // SAMPLE_ROWS + 1] + body[:SAMPLE_ROWS] if len(filled_in(row)) > 1]
    cells = [[cell for row in sample if not is_missing(cell := cell_at(row, index))] for index in range(len(stacks))]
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
                split = [(part, "") if (found := period_in(part)) and not found.year else ("", part) for part in stack]
            columns.append(
                Column(index, tuple(rest for _, rest in split if rest), tuple(when for when, _ in split if when))
            )
    columns = _value_columns(columns, cells, "label" in roles.values())
    notes = [filled[0] for _, row in body if len(filled := filled_in(row)) == 1 and " " in filled[0]]
    return Table(where, sheet, titles, [" ".join(stack) for stack in stacks], roles, columns, body, notes)


def _roles(stacks: list[list[str]], cells: list[list[str]]) -> dict[int, str]:
    roles = {index: role for index, stack in enumerate(stacks) for heading in stack if (role := role_of(heading))}
    for index, role in list(roles.items()):
        found = cells[index]
        worldwide = (
            role == "region" and "country" in roles.values() and all(WORLD_REGIONS.match(words(cell)) for cell in found)
        )
        timeless = role in TIMES and not any(period_in(period_text(role, cell)) for cell in found)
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
            elif (keys_rows or any(role_of(part) == "name" for part in stack)) and not set(PLACES) & set(
                roles.values()
            ):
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
        values = [column for column in values if meaning_of(text(column)).plain or meaning_of(text(column)).measure]
    if any("numeric" in text(column).casefold() for column in values):  # WHO repeats it, rounded, under "Value"
        values = [column for column in values if words(text(column)) != "value"]
    for bound in bounds:
        owners = [
            column
            for column in values
            if column.periods == bound.periods and subject_of(text(bound)) <= subject_of(text(column))
        ]
        if owners:
            owner = min(
                owners,
                key=lambda owner: (
                    subject_of(text(owner)) != subject_of(text(bound)),
                    abs(owner.index - bound.index + 1),
                ),
            )
            owner.bounds[str(bound_of(text(bound)))] = bound.index
    return values
