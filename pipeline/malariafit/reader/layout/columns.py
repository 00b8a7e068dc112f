"""A table from its headings and rows: the columns of values with their bounds, and a role for all the rest."""

import re

from malariafit.base.errors import UserError
from malariafit.reader.cells import MARKS, Row, Sheet, cell_at, filled_in, has, mostly, words
from malariafit.reader.layout.bound_columns import with_bounds
from malariafit.reader.layout.bound_rows import fold_bound_rows
from malariafit.reader.layout.file_table import KEYS, Column, FileTable
from malariafit.reader.layout.headings import PLACES, TIMES, likely_role, meaning_of, role_of
from malariafit.reader.layout.key_columns import Cells
from malariafit.reader.layout.named_columns import ROLES, Name, columns_named
from malariafit.reader.layout.period_cells import complete_periods
from malariafit.reader.layout.roles import POSITIVE, roles_of, translate_months
from malariafit.reader.numbers import are_flags, count_in, is_missing, is_number
from malariafit.reader.options import SHARES
from malariafit.reader.periods.spellings import has_years, period_in, split_period
from malariafit.reader.regions import is_region
from malariafit.reader.vocabulary import CREDIT, TITLES, TOTAL, Sign, significant_words, signs_in, unknown_in

SAMPLE_ROWS = 50
LARGEST_CODE = 53  # whole numbers up to this may be codes, months or weeks
WORKING = ("numerator", "denominator", "factor", "multiplier", "divisor")  # that DHIS2 gives beside a value
NOTE = re.compile(rf"[{re.escape(MARKS)}#]+(?! ?\d{{4}}$)|({CREDIT}|notes?|nb)\b|[^\d]+:", re.I)


def table_from(
    where: str,
    sheet: Sheet,
    titles: list[str],
    stacks: list[list[str]],
    body: list[tuple[int, Row]],
    names: tuple[Name, ...],
) -> FileTable:
    body = [(number, row.copy()) for number, row in body]
    notes = {number: " ".join(filled_in(row)) for number, row in body if _is_note(row)}
    full = [row for number, row in body if number not in notes and len(row) - row.count("") > 1]
    stacks = stacks + [[] for _ in range(len(stacks), max(map(len, full), default=0)) if sheet.name]
    headings, named = [" ".join(stack) for stack in stacks], columns_named(names, stacks)
    for index, heading in enumerate(headings):
        if role_of(heading) == "month" or (index in named and named[index].meaning in ("month", "period")):
            translate_months(full, index)
    proposed = [
        named[at].meaning if at in named else role_of(text) or likely_role(text) for at, text in enumerate(headings)
    ]
    assumed = complete_periods(full, headings, proposed)
    sample = full[:SAMPLE_ROWS] + full[SAMPLE_ROWS :: len(full) // SAMPLE_ROWS + 1]
    cells = [_cells(sample, index) or _cells(full, index)[:SAMPLE_ROWS] for index in range(len(stacks))]
    for index, name in named.items():
        periods = [when for part in stacks[index] if (when := split_period(part)[0])]
        stacks[index] = [name.meaning] if name.meaning in ROLES else [*periods, name.meaning]
    roles = roles_of(
        titles, stacks, cells, sample, {index: ROLES.get(name.meaning, "value") for index, name in named.items()}
    )
    times = [words(headings[index]) for index, role in roles.items() if role in TIMES and headings[index]]
    if len(set(times)) < len(times):
        raise UserError(f"{where}: has the column {times[-1]!r} twice. Put tables one below another, not side by side.")
    columns, totals = _value_columns(stacks, cells, sample, roles, set(named))
    taken = {index for column in columns for index in (column.index, *column.bounds.values())}
    numeric = {index for index, column_cells in enumerate(cells) if index in taken and mostly(is_number, column_cells)}
    for index in sorted(set(range(len(stacks))) - taken - set(roles)):
        flags = are_flags(cells[index]) and all(index != total.index for total in totals)
        roles[index] = "numbers" if mostly(is_number, cells[index]) and not flags else "text"
    table = FileTable(
        where, sheet, titles, headings, roles, columns, body, numeric, set(named), totals, list(notes.items())
    )
    table.assumed = assumed
    _fill_blocks(table)
    fold_bound_rows(table)
    return table


def _is_note(row: Row) -> bool:
    """Whether the row is a note: text alone in its row, or text that opens as a note does.

    Commas may have split it, and it may cite a year.
    """
    if not (filled := filled_in(row)) or filled[0].isdecimal():
        return False
    if not filled[1:]:
        return not is_missing(filled[0]) and not is_number(filled[0])
    return bool(NOTE.match(filled[0])) and not any(is_number(cell) and not period_in(cell) for cell in filled)


def _cells(rows: list[Row], index: int) -> list[str]:
    return [cell for row in rows if (cell := cell_at(row, index)) and not is_missing(cell)]


def _fill_blocks(table: FileTable) -> None:
    """Copy a block's place or year into each of its rows.

    A block gives it only once: to the left, or in a merged cell.
    """
    rows = dict(table.rows) if table.source.merged else {}
    for down, across in table.source.merged:
        if across.start in table.roles and (text := cell_at(rows.get(down.start + 1, []), across.start)):
            for number in down[1 : len(table.source.rows)]:
                if len(row := rows.get(number + 1, [])) > across.start and not _is_note(rows[down.start + 1]):
                    row[across.start] = text
    keys, naming = table.having(*KEYS), table.place_columns + table.having("code")
    carried = {*keys, *table.having("text")}
    above: Row = []
    previous = 0
    for number, row in table.rows:
        first = next(index for index, cell in enumerate(row) if cell)
        if number > previous + 1:  # an empty row ends a place's block, and a total may follow
            above = ["" if index in naming else cell for index, cell in enumerate(above)]
        previous = number
        if first in keys and any(above):
            row[:first] = [cell_at(above, index) if index in carried else "" for index in range(first)]
        if first in carried:
            above = row


def _value_columns(
    stacks: list[list[str]], cells: Cells, sample: list[Row], roles: dict[int, str], named: set[int]
) -> tuple[list[Column], list[Column]]:
    """The columns of values, and those that total the periods across. A column of codes is given the role of text."""
    dated = any(has_years(cells[index]) for index in roles if roles[index] in TIMES)
    columns = []
    for index, stack in enumerate(stacks):
        if stack and index not in roles:
            split = [split_period(heading) for heading in stack]
            if dated:  # then "Population 2010" is a name, but "January" is still a month
                split = [
                    (part, "") if (period := period_in(part)) and not period.year else ("", part) for part in stack
                ]
            label, periods = (tuple(filter(None, (pair[at] for pair in split))) for at in (1, 0))
            columns.append(Column(index, label, periods))
    totals = []
    if any(column.periods for column in columns):
        totals = [column for column in columns if has(TOTAL, words(column.text)) and _sums_others(column, columns)]
        columns = [column for column in columns if column.periods and column not in totals]
    values = [column for column in columns if column.index in named or _holds_values(column, cells[column.index])]
    if any("numeric" in column.text.casefold() for column in values):  # WHO repeats it, rounded, under "Value"
        roles |= {column.index: "copy" for column in values if words(column.text) in ("value", "display value")}
    working = {column.index: words(column.label[-1]) for column in values if column.label and column.index not in named}
    working = {index: name for index, name in working.items() if name in WORKING}
    if set(WORKING[:2]) <= set(working.values()) and len(working) < len(values):
        roles |= dict.fromkeys(working, "working")
    values = with_bounds([column for column in values if column.index not in roles], columns, cells, sample)
    clear = [column for column in values if (meaning := meaning_of(column.text)).plain or meaning.measure]
    if first := next((column for column in clear if column.label and cells[column.index]), None):
        roles |= {
            column.index: "text"
            for column in values
            if column not in clear and _holds_codes(column, cells[column.index], first)
        }
    sure = [column for column in clear if meaning_of(column.text).measure or "label" in roles.values()]
    flags = [column for column in values if column.index not in named and _holds_flags(column, cells, values)]
    flags = [column for column in flags if not _counts_a_group(column, roles, sample)]
    if not any(meaning_of(column.text).plain for column in sure):  # then "cases <5" is one reading among others
        flags = [column for column in flags if not meaning_of(column.text).measure]
    if any(column not in flags for column in sure) and not any(_sum_to(flags, column, sample) for column in sure):
        roles |= {column.index: "text" for column in flags}
    if "label" in roles.values() and any(meaning_of(column.text).plain for column in values):
        values = clear
    return [column for column in values if column.index not in roles], totals


def _sums_others(column: Column, columns: list[Column]) -> bool:
    """Whether the column can total others: it has no period, or a year whose months stand beside it."""
    return not column.periods or any(set(column.periods) < set(other.periods) for other in columns)


def _holds_values(column: Column, cells: list[str]) -> bool:
    meaning = meaning_of(column.text)
    spoilt = not cells or any(re.search(r"^#|^\d|formula", cell) and not signs_in(cell) for cell in cells)
    return any(map(is_number, cells)) or (meaning.plain and bool(meaning.measure or spoilt or column.periods))


def _holds_flags(column: Column, cells: Cells, values: list[Column]) -> bool:
    """Whether the column holds flags, and not counts.

    Flags are single digits under a heading that names no measure, or only 0 and 1 under one that narrows or repeats a
    measure.
    """
    meaning, own = meaning_of(column.text), cells[column.index]
    if not are_flags(own) or column.periods or any(map(is_region, column.label)):
        return False
    if not meaning.measure:
        return True
    larger = [other for other in values if cells[other.index] and not are_flags(cells[other.index])]
    repeats = any(meaning_of(other.text).measure == meaning.measure for other in larger)
    return (repeats or not meaning.plain) and meaning.measure not in ("deaths", *SHARES) and max(map(float, own)) <= 1


def _counts_a_group(column: Column, roles: dict[int, str], sample: list[Row]) -> bool:
    """Whether the column counts a group of people.

    Small numbers under "Pregnant" are a count, and mark no row as that group's, if most places vary.
    """
    places = [index for index, role in roles.items() if role in PLACES]
    by_place: dict[tuple[str, ...], set[str]] = {}
    for row in sample:
        by_place.setdefault(tuple(cell_at(row, at) for at in places), set()).add(cell_at(row, column.index))
    varied = len(by_place) > 1 and 2 * sum(len(distinct) > 1 for distinct in by_place.values()) > len(by_place)
    return varied and Sign.GROUP in signs_in(column.text)


def _sum_to(parts: list[Column], total: Column, sample: list[Row]) -> bool:
    """Whether the parts sum to the total in every row. Then they are small counts, such as deaths by sex."""
    rows = [[count_in(cell_at(row, column.index), None) or 0 for column in (total, *parts)] for row in sample]
    return len(parts) > 1 and all(row[0] == sum(row[1:]) for row in rows)


def _holds_codes(column: Column, cells: list[str], first_values: Column) -> bool:
    """Whether the column holds codes.

    They are small whole numbers under an unknown heading, which stand where keys do or never change.
    """
    if has(POSITIVE, words(column.text)):
        return False
    small = all(cell.isdecimal() and len(cell) < 3 and int(cell) <= LARGEST_CODE for cell in cells)
    leading = column.index < first_values.index and small and max(map(int, cells), default=0) <= 12
    keylike = leading or len(cells) > len(set(cells)) == 1 or (len(cells) == 1 and column.index < first_values.index)
    if has("months|weeks", words(column.text)):  # those that were reported
        return small and not set(cells) <= {"12", "52", "53"}
    return small and keylike and not column.periods and bool(unknown_in(significant_words(column.text), TITLES))
