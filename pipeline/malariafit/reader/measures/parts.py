"""The districts or facilities that lie in a place, for summing."""

from malariafit.reader.cells import Row, cell_at, some_of
from malariafit.reader.document import Line, PlaceIndex
from malariafit.reader.layout.headings import is_summary
from malariafit.reader.place_names import is_named
from malariafit.reader.regions import is_region, mentions, places_named

Part = tuple[tuple[str, ...], Line]  # a row, with its names below the place's, from the widest


def parts_named(index: PlaceIndex, spellings: tuple[str, ...]) -> list[Part]:
    """The rows that name the place in a wider column."""
    parts = []
    for table in index.tables:
        for depth, at in enumerate(table.place_columns):
            own = {cell for cell in (table.distinct(at) if depth else ()) if is_named(cell, spellings)}
            # DHIS2 repeats a region's name as the name of its own row. Under "District", that is a namesake.
            repeated = own if table.having("place") else set()
            for number, row in sorted(line for cell in own for line in table.rows_by(at)[cell]):
                if path := _path(row, table.place_columns[:depth], repeated):
                    parts.append((path, (table, number, row)))
    return parts


def _path(row: Row, columns: list[int], repeated: set[str]) -> tuple[str, ...]:
    names = [cell for at in reversed(columns) if (cell := cell_at(row, at)) and not is_summary(cell)]
    return () if set(names) <= repeated else tuple(dict.fromkeys(names))


def _every_place(index: PlaceIndex, spellings: tuple[str, ...], where: str, warnings: list[str]) -> list[Part]:
    """Every place of the file, taken as a part of this one.

    It is for a file that lists only the parts, and names their whole in a title or not at all.
    """
    tables, place = [table for table in index.tables if table.placed], spellings[0]
    peers = is_region(place) and any(map(is_region, index.places))
    if peers or any(map(index.names_for, spellings)) or any(table.place_columns[1:] for table in tables):
        return []
    titled = [table for table in tables if mentions(table.title_words, place)]
    if (
        not titled
        and is_region(place)
        and any(is_region(name) for table in tables for name in places_named(table.title_words))
    ):
        return []
    lines = {name: lines for name, lines in index.lines.items() if name and not is_summary(name)}
    if lines and not titled:
        warnings.append(f"{where}: does not say that its places lie in {place}. All are summed: {some_of(lines)}.")
    return [((name,), line) for name in lines for line in lines[name] if line[0] in (titled or tables)]


def parts_of(index: PlaceIndex, spellings: tuple[str, ...], where: str, warnings: list[str]) -> list[tuple[str, Line]]:
    """Each part's rows. Where a district has values of its own, its facilities are not counted again."""
    parts = [
        (path, table.periods_of(row), (table, number, row))
        for path, (table, number, row) in parts_named(index, spellings)
        or _every_place(index, spellings, where, warnings)
        if any(cell_at(row, column.index) for column in table.columns) or table.periods_of(row)
    ]
    held = {(path, periods) for path, periods, _ in parts}
    return [
        (", ".join(path), line)
        for path, periods, line in parts
        if not any((path[:depth], periods) in held for depth in range(1, len(path)))
    ]
