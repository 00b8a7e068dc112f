"""Places that share a name. Each gets the region or the code that tells it apart, as in "Surulere, Oyo"."""

from malariafit.reader.cells import Row, cell_at, words
from malariafit.reader.layout.file_table import FileTable
from malariafit.reader.layout.headings import PLACES, is_summary, likely_role, role_of
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.place_names import place_key, unmarked
from malariafit.reader.regions import first_name_of

CODE = "code"
Lineage = tuple[tuple[str, str], ...]  # the wider places and the code of a row's place, each after its kind of column
Level = list[tuple[FileTable, int]]  # the columns that name one level of places, in each table that has it


def tell_namesakes_apart(tables: list[FileTable]) -> dict[str, list[str]]:
    """Rewrite the names that several places share. Gives their new names, by the key of the old."""
    levels: dict[str, Level] = {}
    for table in tables:
        for at in table.place_columns:
            levels.setdefault(_kind(table, at), []).append((table, at))
    namesakes: dict[str, list[str]] = {}
    for level in levels.values():
        namesakes = _rename(level) | namesakes
    for table in tables:
        _rename_after_wider_places(table)
    return namesakes


def _kind(table: FileTable, at: int) -> str:
    """The column's role, with its heading too if another has that role."""
    role = table.roles[at]
    return f"{role} {words(table.headings[at])}" if table.having(role)[1:] else role


def _is_name(cell: str) -> bool:
    return not is_missing(cell) and not is_summary(cell)


def _wider_columns(table: FileTable, at: int) -> list[int]:
    columns = table.place_columns
    return [other for other in columns[columns.index(at) + 1 :] if table.roles[other] != "parent"]


def _code_column(table: FileTable, at: int) -> int | None:
    """The column whose codes are those of this level's places, and of no finer level's."""
    for index in table.having("code", "identifier"):
        heading = cell_at(table.headings, index)
        if likely_role(heading) in PLACES or (role_of(heading) == "code" and words(heading) not in ("code", "abbr")):
            for level in table.place_columns:
                pairs = {(cell_at(row, index), cell_at(row, level)) for _, row in table.rows}
                if len(pairs) < 1.5 * len({code for code, _ in pairs}):  # a few places may have been renamed
                    if level == at:
                        return index
                    break
    return None


def _rename(level: Level) -> dict[str, list[str]]:
    groups: dict[str, dict[Lineage, list[tuple[FileTable, int, list[Row]]]]] = {}
    for table, at in level:
        columns = {_kind(table, other): other for other in _wider_columns(table, at)}
        columns |= {} if (code := _code_column(table, at)) is None else {CODE: code}
        alike: dict[tuple[str, ...], list[Row]] = {}
        for _, row in table.rows if columns else ():
            alike.setdefault(tuple([cell_at(row, index) for index in (at, *columns.values())]), []).append(row)
        for (name, *cells), rows in alike.items():
            if _is_name(name):
                lineage = tuple((kind, cell) for kind, cell in zip(columns, cells, strict=True) if _is_name(cell))
                groups.setdefault(place_key(name), {}).setdefault(lineage, []).append((table, at, rows))
    namesakes = {}
    for key, lineages in groups.items():
        if len(lineages) > 1 and (kinds := _telling_apart(list(lineages))):
            names = []
            for lineage, own in lineages.items():
                for table, at, rows in own:
                    names.append(", ".join([rows[0][at], *(cell for kind, cell in lineage if kind in kinds)]))
                    table.rename(at, rows, names[-1])
            namesakes[key] = list(dict.fromkeys(names))
    return namesakes


def _telling_apart(lineages: list[Lineage]) -> list[str]:
    """The fewest kinds of column that tell these places apart. Empty if they are one place.

    A place stays one if it keeps its code, or if its region was only renamed or divided.
    """
    keyed = [{kind: cell if kind == CODE else _region_key(cell) for kind, cell in lineage} for lineage in lineages]
    kinds = sorted(dict.fromkeys(kind for own in keyed for kind in own), key=lambda kind: kind == CODE)
    distinct = {kind: len({own[kind] for own in keyed if kind in own}) for kind in kinds}
    differing = [kind for kind in kinds if distinct[kind] > 1]
    if not differing or (distinct.get(CODE) == 1 and all(CODE in own for own in keyed)):
        return []
    places = len({tuple(own.get(kind) for kind in differing) for own in keyed})
    return next(([kind] for kind in differing if distinct[kind] == places), differing)


def _region_key(name: str) -> str:
    return place_key(first_name_of(unmarked(name)))


def _rename_after_wider_places(table: FileTable) -> None:
    """Rename a place whose name is also that of a wider one with values of its own, as a region's may be its country's.

    A column of units, as DHIS2's, holds places of every level, so a name that is repeated there is the wider place's.
    """
    columns = table.place_columns
    for depth, at in enumerate(columns):
        wider = _wider_columns(table, at)
        if not wider or table.roles[at] == "place":
            continue
        unnamed = (row for cell, lines in table.rows_by(at).items() if not _is_name(cell) for _, row in lines)
        with_values = {
            place_key(next(filter(_is_name, (cell_at(row, other) for other in wider)), ""))
            for row in unnamed
            if not any(_is_name(cell_at(row, finer)) for finer in columns[:depth])
            and any(is_number(cell_at(row, column.index)) for column in table.columns)
        }
        for name, lines in list(table.rows_by(at).items()) if with_values else ():
            for _, row in lines if name and place_key(name) in with_values else ():
                if above := next(filter(_is_name, (cell_at(row, other) for other in wider)), ""):
                    table.rename(at, [row], f"{name}, {above}")
