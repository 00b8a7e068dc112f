"""Bounds that stand in rows of their own, as in a long table of "Cases Lower", "Cases Point" and "Cases Upper"."""

from malariafit.reader.cells import Row, cell_at
from malariafit.reader.layout.file_table import KEYS, FileTable
from malariafit.reader.layout.headings import bound_of, subject_of
from malariafit.reader.numbers import count_in

ENDS = ("low", "high")


def fold_bound_rows(table: FileTable) -> None:
    """Move such bounds into new columns beside their values, so that they are read as any other bounds are."""
    for at in table.having("label", "text") if not any(column.bounds for column in table.columns) else ():
        ends = {cell: bound_of(cell) for cell in {cell_at(row, at) for _, row in table.rows}}
        if set(ENDS) <= set(ends.values()) and (triples := _triples(table, at, ends)):
            _fold(table, triples)
            return


def _triples(table: FileTable, at: int, ends: dict[str, str | None]) -> list[tuple[Row, Row, Row]]:
    """Each row of values with those of its bounds. Empty unless most are within them, as strata or groups are not."""
    keys = [index for index in table.having(*KEYS) if index != at]
    subjects = {cell: subject_of(cell) for cell in ends}
    groups: dict[tuple[object, ...], dict[str | None, list[Row]]] = {}
    for _, row in table.rows:
        key = (subjects[cell := cell_at(row, at)], *(cell_at(row, index) for index in keys))
        groups.setdefault(key, {}).setdefault(ends[cell], []).append(row)
    triples = [
        (rows[None][0], rows["low"][0], rows["high"][0])
        for rows in groups.values()
        if len(rows) == 3 and all(len(own) == 1 for own in rows.values())
    ]
    inside = []
    for triple in triples:
        for column in table.columns:
            value, low, high = (count_in(cell_at(row, column.index).rstrip(" %"), None) for row in triple)
            if value is not None and low is not None and high is not None:
                inside.append(low <= value <= high)
    return triples if 2 * sum(inside) > len(inside) else []


def _fold(table: FileTable, triples: list[tuple[Row, Row, Row]]) -> None:
    width = len(table.headings)
    bounds = {id(value): (low, high) for value, low, high in triples}
    folded = {id(row) for pair in bounds.values() for row in pair}
    table.rows = [line for line in table.rows if id(line[1]) not in folded]
    for _, row in table.rows:
        ends = [cell_at(end, column.index) for column in table.columns for end in bounds.get(id(row), ([], []))]
        row[width:width] = [""] * (width - len(row)) + ends
    for column in table.columns:
        for end in ENDS:
            column.bounds[end] = len(table.headings)
            table.numeric.add(len(table.headings))
            table.headings.append(f"the rows of {end} values")
