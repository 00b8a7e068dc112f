"""The places of a file that can stand side by side in a batch, with none counted inside another."""

import math

from malariafit.reader.cells import cell_at
from malariafit.reader.document import Document
from malariafit.reader.file_series import FileSeries
from malariafit.reader.layout.headings import is_summary
from malariafit.reader.measures.parts import parts_named
from malariafit.reader.numbers import is_missing
from malariafit.reader.options import COUNTS

FEWEST_PARTS = 3  # of fewer, one may well be as large as the rest together
NEARLY = 0.02


def places_above_the_finest(document: Document) -> list[str]:
    """The places one level above the file's finest, such as the districts in a file of clinics."""
    names = (name for table in document.tables for at in table.place_columns[1:2] for name in table.distinct(at))
    return sorted({name for name in names if not is_summary(name)})


def wider_than(document: Document, place: str, above_the_finest: bool) -> list[tuple[str, str]]:
    """The places in which the file puts this one, from the narrowest, each with the role of its column."""
    for table in document.tables:
        columns = table.place_columns[above_the_finest:]
        for name in (place, *document.names_for(place)) if columns else ():
            for _, row in table.rows_by(columns[0]).get(name, [])[-1:]:
                wider = [at for at in (*columns[1:], *sorted(table.grouping)) if table.roles[at] != "parent"]
                cells = [(table.roles[at], cell_at(row, at)) for at in wider]
                return [(role, cell) for role, cell in cells if not is_missing(cell) and not is_summary(cell)]
    return []


def holds_others(document: Document, place: str) -> bool:
    """Whether the layout shows that the place holds others, as a region with a row above its districts does."""
    if any(place in table.wholes for table in document.tables):
        return True
    lines = [line for name in document.names_for(place) for line in document.lines[name]]
    is_finest = all(
        cell_at(row, at) and not is_summary(row[at]) for table, _, row in lines for at in table.place_columns[:1]
    )
    return not is_finest and bool(parts_named(document, (place,)))


def sum_of_the_others(by_place: dict[str, list[FileSeries]]) -> str | None:
    """The place whose every count is the total of the rest, as a country's is among its districts."""
    counts: dict[tuple[str, int], dict[str, float]] = {}
    for place, own in by_place.items():
        for row in (
            row for series in own if series.measure in COUNTS and not series.per for row in series.observations
        ):
            counts.setdefault((row.measure, row.year), {})[place] = row.value
    verdicts: dict[str, list[bool]] = {}
    for values in (values for values in counts.values() if len(values) > FEWEST_PARTS):
        total = math.fsum(values.values())
        for place, value in values.items() if total else ():
            verdicts.setdefault(place, []).append(math.isclose(value, total - value, rel_tol=NEARLY))
    return next((place for place, agreeing in verdicts.items() if all(agreeing)), None)
