"""The tables in a data folder, in any form that the reader takes."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas

from malariafit.base.errors import UserError
from malariafit.reader.document import Document, parsed
from malariafit.reader.layout.headings import meaning_of
from malariafit.reader.observation import Observation
from malariafit.reader.options import CAMPAIGNS, DATED, Options
from malariafit.reader.place_names import offer, place_key
from malariafit.reader.reading import read_series
from malariafit.reader.whole_years import whole_years
from malariafit.tables.folders import about, table_files
from malariafit.tables.membership import REGIONS_FOLDER, UNNAMED_WHOLE, WHOLE_FOLDER, membership_in
from malariafit.tables.observations import as_rows, as_table
from malariafit.tables.parts_of_years import by_month, disagreements
from malariafit.tables.parts_table import PARTS, parts_table
from malariafit.tables.population import counts_from_rates

Measures = dict[str, dict[int, float]]  # by measure, then by year; a missing year is absent
Files = dict[Observation, list[Path]]  # the tables that hold each observation
OF_A_GROUP_TOO = ("net_use", *CAMPAIGNS)  # a place that has none of its own takes its group's
ADD_ONE = "Add one with `malariafit add`."
NO_OPTIONS = "\nOptions belong to `malariafit add`. Correct this table, or move it out of data/ and add it."


@dataclass(frozen=True, eq=False)
class Stored:
    """All that a folder holds for one place, as counts and shares."""

    observations: pandas.DataFrame  # one row for each whole year, survey and campaign
    files: Files = field(default_factory=dict)  # a year that follows from its parts is in none
    warnings: list[str] = field(default_factory=list)
    withheld: dict[str, str] = field(default_factory=dict)  # why a table's share was left out, by measure
    parts: list[Observation] = field(default_factory=list)  # months, quarters and weeks, by measure and then in time
    elsewhere: dict[Observation, Path] = field(default_factory=dict)  # the parts that a table of the user's holds

    @functools.cached_property
    def rows(self) -> list[Observation]:
        return as_rows(self.observations)

    @property
    def held(self) -> list[str]:
        """The measures that have an observation."""
        return list(self.observations["measure"].unique())

    def by_month(self, measure: str) -> pandas.Series:
        """The measure under a monthly index with no gaps, with NaN for a missing month. Empty if it has no months."""
        return by_month(self.parts, measure)

    def require(self, measures: Collection[str]) -> None:
        """Raise the reader's own cause for any of these measures that it left out of every table."""
        if causes := [why for name, why in self.withheld.items() if name in measures and name not in self.held]:
            raise UserError("\n".join(causes))

    @property
    def measures(self) -> Measures:
        """Each measure with one value a year, as the population, net use and the audit need.

        For prevalence, it is the last by slide.
        """
        by_measure: Measures = {}
        for row in self.rows:
            if row.test != "rapid" and row.measure not in CAMPAIGNS:
                by_measure.setdefault(row.measure, {})[row.year] = row.value
        return by_measure


def _take(files: Files, path: Path, rows: list[Observation]) -> None:
    """Add a table's observations to `files`. Two tables may hold the same observation, if they agree on its value."""
    others = list(files)
    for row in rows:
        earlier = next(filter(row.is_same, others), None)
        if earlier is None or earlier not in files:
            files[row] = [path]
        elif earlier.value == row.value:
            paths = files.pop(earlier)
            files[earlier.completed_by(row)] = [*paths, path]
        else:
            raise UserError(_disagreeing(earlier, files[earlier][0], row, path))


class _Parts:
    """The parts of years from several tables. Two tables may hold the same part, if they agree on its value."""

    def __init__(self) -> None:
        self.held: dict[tuple[object, ...], tuple[Observation, Path]] = {}

    def take(self, path: Path, parts: list[Observation]) -> None:
        for part in parts:
            earlier, first = self.held.setdefault((part.measure, part.start, part.end), (part, path))
            if earlier.value != part.value:
                raise UserError(_disagreeing(earlier, first, part, path))

    @property
    def rows(self) -> list[Observation]:
        return [self.held[key][0] for key in sorted(self.held)]

    @property
    def elsewhere(self) -> dict[Observation, Path]:
        return {part: path for part, path in self.held.values() if path.name != PARTS}


def _disagreeing(earlier: Observation, first: Path, row: Observation, path: Path) -> str:
    return (
        f"{first} and {path} disagree: {row.measure} in {row.year if row.measure in DATED else row.when} is "
        f"{earlier.value:,.12g} in one and {row.value:,.12g} in the other. Keep one of the two values."
    )


def places_named(path: Path, content: bytes) -> list[str]:
    """The places that one of a folder's tables names."""
    return parts_table(content, path).places if path.name == PARTS else parsed(content, path.as_posix()).places


def places_in(folder: Path) -> list[str]:
    """The places that the folder's tables name, in alphabetical order. Empty if they have no column of places."""
    names = [name for path, content in table_files(folder).items() for name in places_named(path, content)]
    return sorted({place_key(name): name for name in reversed(names)}.values())


def _is_of_campaigns(document: Document) -> bool:
    """Whether it holds campaigns alone, which most places have none of."""
    return all(meaning_of(column.text).measure in CAMPAIGNS for table in document.tables for column in table.columns)


def stored_in(
    contents: Mapping[Path, bytes], place: str, no_options: str = NO_OPTIONS, within: str | None = None
) -> Stored:
    """Read all that these tables hold for one place.

    `no_options` follows a message whose remedy is an option of `add`. `within` is the place's country, if known.
    """
    documents = {path: parsed(content, path.as_posix()) for path, content in contents.items() if path.name != PARTS}
    files: Files = {}
    withheld: dict[str, str] = {}
    warnings, unfinished, rates, parts = [], [], [], _Parts()
    shared = any(len(document.places) > 1 for document in documents.values())
    for path, document in documents.items():
        if document.places and not document.names_for(place) and place_key(place) not in document.namesakes:
            if not _is_of_campaigns(document):
                warnings.append(f"{document.name}: has no rows for {place}. {offer(place, document.places)}")
            continue
        if shared and not document.places:
            warnings.append(f"{document.name}: names no place, unlike others beside it. It is taken as {place}.")
        try:
            reading = read_series(document, place, Options(within=within), plain_only=True)
        except UserError as error:
            raise UserError(f"{error}{no_options if ' --' in str(error) else ''}") from error
        warnings += reading.warnings
        withheld |= reading.withheld
        for series in reading.series:
            warnings += [f"{objection.reason} It is taken as {series.measure}." for objection in series.objections]
            parts.take(path, series.parts)
            unfinished += [(series.measure, year, warning) for year, warning in series.unfinished.items()]
            if series.per:
                rates.append((path, series))
            else:  # a year's reporting rate depends on its cases, which may be in another table
                _take(files, path, series.stated if series.measure == "reporting_rate" else series.observations)
    for path in contents.keys() - documents.keys():
        parts.take(path, parts_table(contents[path], path).parts_of(place))
    population = {row.year: row.value for row in files if row.measure == "population"}
    for path, series in rates:
        counts, cautions = counts_from_rates(series, population, path.as_posix())
        _take(files, path, counts.observations)
        warnings += cautions
    rows = parts.rows
    stated = {(row.measure, row.year) for row in files}
    derived = {(row.measure, row.year): row for row in whole_years(rows) if (row.measure, row.year) not in stated}
    finished = {warning for measure, year, warning in unfinished if (measure, year) in derived}
    warnings = [warning for warning in warnings if warning not in finished]
    warnings += [f"{place}: {text}" for text in disagreements(files, rows)]
    return Stored(as_table([*files, *derived.values()]), files, warnings, withheld, rows, parts.elsewhere)


@functools.lru_cache(maxsize=1000)
def _rows_in(contents: tuple[tuple[Path, bytes], ...], name: str) -> list[Observation]:
    return stored_in(dict(contents), name).rows if contents else []


def group_rows(folder: Path, name: str) -> list[Observation]:
    """The observations of a group, from its folder. They are cached by content, since each of its places asks."""
    return list(_rows_in(tuple(table_files(folder).items()), name))


def _with_groups(stored: Stored, folder: Path, place: str) -> Stored:
    """The place's values, with the net use and campaigns of its narrowest group where it has none of its own."""
    regions = membership_in(folder).regions_of(place) if (folder / REGIONS_FOLDER).is_dir() else []
    rows = list(stored.rows)
    for subfolder, name in (*((REGIONS_FOLDER, region) for region in regions), (WHOLE_FOLDER, UNNAMED_WHOLE)):
        lacking = set(OF_A_GROUP_TOO) - {row.measure for row in rows}
        rows += [row for row in group_rows(folder / subfolder, name) if row.measure in lacking]
    return stored if len(rows) == len(stored.rows) else replace(stored, observations=as_table(rows))


def read_stored(folder: Path, place: str) -> Stored:
    stored = stored_in(table_files(folder), place, within=about(folder).within)
    if stored.observations.empty and not stored.parts:
        known = places_in(folder)
        remedy = offer(place, known) if known else " ".join([*stored.warnings, ADD_ONE])
        raise UserError(f"{folder.as_posix()}: holds no table for {place}. {remedy}")
    return _with_groups(stored, folder, place) if (folder / WHOLE_FOLDER).parent.is_dir() else stored


def read_place(folder: Path, place: str) -> Measures:
    return read_stored(folder, place).measures
