"""Which column of values each column of bounds belongs to."""

from malariafit.reader.cells import Row, cell_at
from malariafit.reader.layout.file_table import Column
from malariafit.reader.layout.headings import bound_of, subject_of
from malariafit.reader.layout.key_columns import Cells
from malariafit.reader.layout.roles import holds_intervals
from malariafit.reader.numbers import count_in, ends_of


def with_bounds(values: list[Column], columns: list[Column], cells: Cells, sample: list[Row]) -> list[Column]:
    """The columns of values, with their columns of bounds attached.

    A bound goes to a column on its subject: one that it encloses, and then the nearest. Or it stays a value.
    """
    ends = {column.index: bound_of(column.text) for column in values}
    ends |= {column.index: "interval" for column in columns if holds_intervals(column.text, cells[column.index])}
    bounds, taken = [column for column in columns if ends.get(column.index)], set()
    for bound in bounds:
        subject, end = subject_of(bound.text), str(ends[bound.index])
        alike = [other for other in bounds if (other.periods, subject_of(other.text)) == (bound.periods, subject)]
        partners = [other.index for other in alike if {end, ends[other.index]} == {"low", "high"}]
        pair = [bound.index, *sorted(partners, key=lambda at: abs(at - bound.index + (1 if end == "high" else -1)))[:1]]
        owners = [
            column
            for column in values
            if not ends[column.index] and column.periods == bound.periods and subject <= subject_of(column.text)
            if (cells[column.index] and (subject or partners or end == "interval")) or not cells[bound.index]
        ]
        ranks = [
            (
                bool(subject) and subject_of(column.text) != subject,
                bool(owners[1:]) and not _encloses(pair, column.index, sample),
                subject_of(column.text) != subject,
                abs(column.index - bound.index + 1),
            )
            for column in owners
        ]
        if owners or not cells[bound.index]:
            taken.add(bound.index)
        if owners:
            owners[ranks.index(min(ranks))].bounds[end] = bound.index
    return [column for column in values if column.index not in taken]


def _encloses(pair: list[int], index: int, sample: list[Row]) -> bool:
    """Whether the pair of bounds encloses the column's value, in most of the rows that give all three."""
    inside = []
    for row in sample:
        texts = (cell_at(row, index), *ends_of([cell_at(row, at) for at in pair]))
        numbers = [number for text in texts if (number := count_in(text.rstrip(" %"), None)) is not None]
        if len(numbers) == 3:
            inside.append(min(numbers[1:]) <= numbers[0] <= max(numbers[1:]))
    return 2 * sum(inside) > len(inside)
