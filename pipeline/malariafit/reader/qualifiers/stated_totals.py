"""A file's own totals, against the parts that they sum."""

import bisect
import functools
import math
from collections.abc import Iterator

from malariafit.reader.cells import Row, cell_at, has, without, words
from malariafit.reader.layout.file_table import KEYS, FileTable, ValueCell
from malariafit.reader.layout.headings import TIMES, is_summary
from malariafit.reader.measures.dating import Dated
from malariafit.reader.numbers import count_in
from malariafit.reader.options import Decimal
from malariafit.reader.vocabulary import AVERAGE, TOTAL, Sign, signs_in

MOST_CHECKED = 500  # totals, in each column
MOST_GROUPS = 40  # beyond that, only runs that start beside the total are tried
NESTED = 1.5  # other places that sum to this many totals have continents or regions among them
Mismatch = tuple[str, bool]  # and whether its parts are periods, which a total leaves no room to add to


def mismatches(used: Dated, over_time: bool, decimal: Decimal | None) -> Iterator[Mismatch]:
    """The file's totals that are not the sum of their parts.

    `over_time` is false for a population, whose periods are not summed.
    """
    columns: dict[tuple[FileTable, int], list[ValueCell]] = {}
    for entry, _ in used:
        columns.setdefault((entry.table, entry.column.index), []).append(entry)
    for entries in columns.values():
        yield from (mismatch for mismatch in _down(entries, decimal) if over_time or not mismatch[1])
    for entry in {id(entry.row): entry for entry, _ in used}.values() if over_time else ():
        yield from _across_periods(entry, decimal)
    for entries in columns.values():
        yield from _across_groups(entries, decimal)


def _differs(total: str, sums: list[list[str]], decimal: Decimal | None) -> str:
    """Words for how a total differs from the sum of its parts.

    They are empty if the total is that of any of these lists of cells, allowing for rounded decimals.
    """
    given = count_in(total, decimal)
    parts = [
        numbers
        for cells in sums
        if (numbers := [number for cell in cells if (number := count_in(cell, decimal)) is not None])
    ]
    if given is None or not parts:
        return ""
    if any(
        abs(math.fsum(addends) - given) <= (0 if all(number.is_integer() for number in addends) else len(addends) / 2)
        for addends in parts
    ):
        return ""
    return f"is {given:,.12g}, but its parts sum to {math.fsum(parts[0]):,.12g}"


@functools.lru_cache(maxsize=16)
def _rows_of_totals(table: FileTable) -> dict[int, list[int]]:
    """The rows of totals by position, each with the key columns that it sums over."""

    def sums(index: int, cell: str) -> bool:
        if table.roles[index] in TIMES:
            return bool(has(TOTAL, words(cell)))
        return is_summary(cell) and not has(AVERAGE, words(cell))

    summed_keys: dict[int, list[int]] = {}
    for index in table.having(*KEYS):
        cells = {cell for cell in table.distinct(index) if sums(index, cell)}
        for at, (_, row) in enumerate(table.rows if cells else ()):
            if cell_at(row, index) in cells:
                summed_keys.setdefault(at, []).append(index)
    return summed_keys


def _with_own_rows(entries: list[ValueCell]) -> dict[int, list[int]]:
    """The rows of totals, with a place's own row among them if it leaves its districts blank."""
    table, blank_keys = entries[0].table, {}
    for entry in entries:
        if blank := [index for index in table.place_columns[:-1] if not cell_at(entry.row, index)]:
            blank_keys[bisect.bisect_left(table.rows, entry.number, key=lambda line: line[0])] = blank
    return dict(sorted((blank_keys | _rows_of_totals(table)).items()))


def _down(entries: list[ValueCell], decimal: Decimal | None) -> Iterator[Mismatch]:
    """The mismatches between rows of totals and the rows that they sum.

    A row of totals sums the rows that share its other keys: all of them, or the block above or below it.
    """
    table, index, own = entries[0].table, entries[0].column.index, {entry.number for entry in entries}
    keys, totals = [key for key in table.having(*KEYS) if table.roles[key] != "code"], _with_own_rows(entries)
    ends, checked = [-1, *totals, len(table.rows)], 0
    for before, at, after in zip(ends, ends[1:-1], ends[2:], strict=False):
        number, total = table.rows[at]
        shared = [(key, total[key]) for key in keys if key not in totals[at] and cell_at(total, key)]
        if not any(_has(entry.row, shared) for entry in entries) or (checked := checked + 1) > MOST_CHECKED:
            continue
        parts = {
            other: cell_at(row, index)
            for other, (_, row) in enumerate(table.rows)
            if other not in totals and _has(row, shared)
        }
        ours = [other for other in parts if table.rows[other][0] in own]
        blocks = [(-1, len(table.rows)), (before, at), (at, after), (-1, at)]
        sums = [[cell for other, cell in parts.items() if start < other < end] for start, end in blocks]
        sums.append([cell_at(row, index) for _, row in table.rows[before + 1 : at]])
        periods = all(table.roles[key] in TIMES for key in totals[at])
        rest = sum(count_in(cell, decimal) or 0 for other, cell in parts.items() if other not in ours)
        nested = not periods and number not in own and rest > NESTED * (count_in(cell_at(total, index), decimal) or 0)
        if (number in own or ours) and not nested and (difference := _differs(cell_at(total, index), sums, decimal)):
            yield f"{table.where}, row {number}: the total under {table.heading(index)} {difference}.", periods


def _has(row: Row, cells: list[tuple[int, str]]) -> bool:
    return all(cell_at(row, index) == cell for index, cell in cells)


def _across_periods(entry: ValueCell, decimal: Decimal | None) -> Iterator[Mismatch]:
    table, subject = entry.table, without(TOTAL, words(entry.column.text))
    for total in table.totals:
        labels = {without(TOTAL, words(column.text)) for column in table.columns}
        if without(TOTAL, words(total.text)) == subject or len(labels) == 1:
            parts = [
                column.index
                for column in table.columns
                if column.label == entry.column.label and set(total.periods) <= set(column.periods)
            ]
            if difference := _differs(
                cell_at(entry.row, total.index), [[cell_at(entry.row, at) for at in parts]], decimal
            ):
                yield f"{entry.where}: the total under {table.heading(total.index)} {difference}.", True


def _across_groups(entries: list[ValueCell], decimal: Decimal | None) -> Iterator[Mismatch]:
    """The mismatches between a total and the ages or sexes beside it that make it up."""
    table, index = entries[0].table, entries[0].column.index
    groups = {column.index for column in table.columns if Sign.GROUP in signs_in(column.text)}
    sides = []
    for step in (-1, 1):
        last = next(at for at in range(index + step, index + step * (len(groups) + 2), step) if at not in groups)
        sides.append(range(index + step, last, step))
    # Groups may overlap, as sexes and ages do, so any run of them may be the one that makes the total.
    sides = [
        side[start:end]
        for side in sides
        for start in range(len(side))
        for end in range(len(side), start + 1, -1)
        if start == 0 or len(side) <= MOST_GROUPS
    ]
    for entry in entries if sides and index not in groups and has(f"{TOTAL}|all", words(table.headings[index])) else ():
        if difference := _differs(entry.cell, [[cell_at(entry.row, at) for at in side] for side in sides], decimal):
            yield f"{entry.where}: the total under {table.heading(index)} {difference}.", False
