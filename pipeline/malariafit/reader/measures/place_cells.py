"""The cells of values that a file holds for one place."""

import functools
import operator
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from malariafit.base.errors import UserError
from malariafit.reader.cells import Row, cell_at, option, shown, without, words
from malariafit.reader.document import Document, PlaceIndex
from malariafit.reader.layout.file_table import Column, FileTable, ValueCell
from malariafit.reader.layout.headings import meaning_of
from malariafit.reader.layout.named_columns import column_option
from malariafit.reader.measures.parts import parts_named, parts_of
from malariafit.reader.options import Options
from malariafit.reader.periods.spellings import period_in
from malariafit.reader.place_names import is_named, offer, place_key
from malariafit.reader.regions import carved_from, extent_in, look_alikes, mentions, regions

MOST_NAMESAKES = 8  # that a message lists
MOST_COMPARED = 300  # places. Among more, a misspelt name is looked for only in rows that share no period
NEAR = 0.8  # the likeness of two names that may be one


def entries_for(document: Document, place: str, options: Options, warnings: list[str]) -> list[ValueCell]:
    spellings = _among_namesakes(document, place, options)
    index = _with_places_found(document, spellings)
    wider_unnamed = any(
        table.placed and _column_naming(table, spellings) is not None for table in index.tables if options.sum_parts
    )
    if options.sum_parts and not wider_unnamed and (parts := parts_of(index, spellings, document.name, warnings)):
        wider = {name for table in index.tables for at in table.place_columns[1:] for name in table.distinct(at)}
        warnings += _near_names(document.name, place, sorted(name for name in wider if not is_named(name, spellings)))
        return [entry._replace(part=part) for part, line in parts for entry in _entries(*line, line[0].columns)]
    names = list(dict.fromkeys(name for spelling in spellings for name in index.names_for(spelling)))
    lines = [line for name in names for line in index.lines[name]]
    if names:
        warnings += _left_out(index, document.name, place, names)
    entries = [entry for line in lines for entry in _entries(*line, line[0].columns)]
    entries += _unplaced(index, document.name, spellings, warnings)
    if not entries and index.places:
        raise UserError(f"{document.name}: has no values for {shown(place)}. {_why_lacking(index, place)}")
    return entries


def _among_namesakes(document: Document, place: str, options: Options) -> tuple[str, ...]:
    """The place's spellings. A name that several places share is refused, unless an option says which is meant."""
    names = document.namesakes.get(place_key(place), [])
    if not names or any(is_named(name, options.also) for name in names):
        return (place, *options.also)
    said = {words(text) for text in (*options.select, options.within or "")} - {""}
    if len(meant := [name for name in names if said & set(map(words, name.split(", ")[1:]))]) == 1:
        return (meant[0], *options.also)
    one, every = (
        " or ".join(option("place", x) for x in names[:MOST_NAMESAKES]),
        " ".join(option("also", x) for x in names),
    )
    raise UserError(
        f"{document.name}: has {len(names)} places named {shown(place)}. Choose one, with {one}."
        + f" If they are one place, whose region or code changed, give {every}." * (len(names) <= MOST_NAMESAKES)
    )


def _column_naming(table: FileTable, spellings: tuple[str, ...]) -> int | None:
    """A column of unknown role that holds the place's name."""
    naming = (at for at in table.having("text") if any(is_named(cell, spellings) for cell in table.distinct(at)))
    return next(naming, None)


def _with_places_found(document: Document, spellings: tuple[str, ...]) -> PlaceIndex:
    """The file's index, with a column of unknown role that holds the place's name taken as the column of places.

    That is so whatever its heading, unless another column is as fine.
    """
    tables = []
    for table in document.tables:
        at = None if table.placed and document.names_for(spellings[0]) else _column_naming(table, spellings)
        finest = at is not None and all(
            len(table.distinct(at)) > len(table.distinct(other)) for other in table.place_columns
        )
        tables.append(replace(table, roles=table.roles | {at: "place"}) if finest and at is not None else table)
    return document if tables == document.tables else PlaceIndex(tables)


def _near_names(where: str, place: str, names: Iterable[str]) -> Iterator[str]:
    for other in look_alikes(place, names, NEAR):
        yield (
            f"{where}: the rows for {shown(other)} are left out. If that is {place}, misspelt or shortened, "
            f"give {option('also', other)}."
        )


def _left_out(index: PlaceIndex, where: str, place: str, names: list[str]) -> Iterator[str]:
    """Warnings of rows that may be this place's too, since they hold periods that it lacks."""
    held = {periods for name in names for periods in index.coverage[name]}
    own_bits, few = (
        functools.reduce(operator.or_, map(index.coverage_bits.__getitem__, names)),
        len(index.lines) <= MOST_COMPARED,
    )
    others = [name for name, bits in index.coverage_bits.items() if bits & ~own_bits and (few or not bits & own_bits)]
    yield from _near_names(where, place, (name for name in others if name and not re.search(r"\d", name)))
    for table, number, row in index.lines.get("", [])[:3]:
        if (periods := table.periods_of(row)) and not any(own[: len(periods)] == periods for own in held):
            yield f"{table.where}, row {number}: names no place, and is left out."


def _why_lacking(index: PlaceIndex, place: str) -> str:
    if parts_named(index, (place,)):
        return f"It lists parts of {place}, which are never added together unless you give --sum-parts."
    for table in index.tables:
        if table.place_columns and (at := _column_naming(table, (place,))) is not None:
            finer, wider = (column_option(table.headings, at, role) for role in ("place", "country"))
            return (
                f"It stands under {table.heading(at)}. If it lies within the place under "
                f"{table.heading(table.place_columns[0])}, give {finer}. If it holds those, give {wider} --sum-parts."
            )
    if alike := look_alikes(place, index.places, NEAR):
        return f"Did you mean {shown(alike[0])}? If that is {place}, give {option('also', alike[0])}."
    titled = any(mentions(table.title_words, place) for table in index.tables)
    return offer(place, index.places) + f" If those are all the parts of {place}, give --sum-parts." * titled


def _unplaced(index: PlaceIndex, where: str, spellings: tuple[str, ...], warnings: list[str]) -> list[ValueCell]:
    """The place's cells in tables that have no column of places.

    Such a table may name the place over a column, or as its sheet or title.
    """
    tables = [table for table in index.tables if not table.placed]
    named = {table: columns for table in tables if (columns := _columns_of(table, spellings))}
    if not named and not index.places:
        named = {table: table.columns for table in tables}
    if left := len(tables) - len(named):
        warnings.append(f"{where}: tables that do not name {spellings[0]} are left out ({left} of them).")
    entries: list[ValueCell] = []
    for table, columns in named.items():
        notes = dict(table.notes)
        entries += [entry for line in table.rows if line[0] not in notes for entry in _entries(table, *line, columns)]
    return entries


def _columns_of(table: FileTable, spellings: tuple[str, ...]) -> list[Column]:
    """The columns whose headings name the place, without that name."""

    def bare(part: str) -> str:
        if is_named(part, spellings):
            return ""
        own = [words(place).removesuffix(" region") for place in spellings if mentions(words(part), place)]
        return without(f"{re.escape(own[0])}( region)?", words(part)) if own else part

    labels = {column.index: tuple(filter(None, map(bare, column.label))) for column in table.columns}
    columns = [replace(column, label=labels[column.index]) for column in table.columns]
    own = [new for new, old in zip(columns, table.columns, strict=True) if new.label != old.label]
    measures = {meaning_of(column.text).measure for column in own} | {None}
    others = [meaning_of(column.text) for column in columns if column not in own]
    if own and not all(meaning.plain and meaning.measure not in measures for meaning in others):
        return [column for column in own if not column.label] or own  # "Ho" before "Ho West"
    return columns if own or any(is_named(title, spellings) for title in (table.sheet, *table.titles[-1:])) else []


def _entries(table: FileTable, number: int, row: Row, columns: list[Column]) -> Iterator[ValueCell]:
    label = tuple(row[index] for index in table.having("label") if cell_at(row, index))
    periods = table.periods_of(row)
    for column in columns:
        yield ValueCell(table, number, row, column, label + column.label, periods + column.periods)


def extent_kept(document: Document, place: str) -> str:
    """The boundaries of a file that shows it keeps to one map: a new region before its time, or an old one after."""

    def years_of(name: str) -> list[int]:
        periods = (
            period_in(text) for own in document.names_for(name) for texts in document.coverage[own] for text in texts
        )
        return [period.year for period in periods if period and period.year]

    if not (lost := carved_from(place)):
        return ""
    since, retired = lost[0].since, {region.formerly for region in regions()} - {region.name for region in regions()}
    new, old = (
        [year for name in names for year in years_of(name)] for names in ([region.name for region in lost], retired)
    )
    if min(new, default=since) < since:
        return extent_in(place, since)
    return extent_in(place, since - 1) if not new and max(old, default=0) >= since else ""
