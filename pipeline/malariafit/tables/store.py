"""The tables in a data folder, in any form that the reader takes."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas

from malariafit.base.errors import UserError
from malariafit.reader.document import parsed
from malariafit.reader.observation import Observation
from malariafit.reader.options import Options
from malariafit.reader.place_names import offer, place_key
from malariafit.reader.reading import read_series
from malariafit.tables.folders import table_files
from malariafit.tables.observations import as_rows, as_table
from malariafit.tables.population import counts_from_rates

Measures = dict[str, dict[int, float]]  # by measure, then by year; a missing year is absent
Files = dict[Observation, list[Path]]  # the tables that hold each observation
ADD_ONE = "Add one with `malariafit add`."
NO_OPTIONS = "\nOptions belong to `malariafit add`. Correct this table, or move it out of data/ and add it."


@dataclass(frozen=True, eq=False)
class Stored:
    """All that a folder holds for one place, as counts and shares."""

    observations: pandas.DataFrame  # one row for each Observation
    files: Files = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    withheld: dict[str, str] = field(default_factory=dict)  # why a table's share was left out, by measure

    @functools.cached_property
    def rows(self) -> list[Observation]:
        return as_rows(self.observations)

    @property
    def held(self) -> list[str]:
        """The measures that have an observation."""
        return list(self.observations["measure"].unique())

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
            if row.test != "rapid":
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
            raise UserError(
                f"{files[earlier][0]} and {path} disagree: {row.measure} in {row.year} is "
                f"{earlier.value:,.12g} in one and {row.value:,.12g} in the other. Keep one of the two values."
            )


def places_in(folder: Path) -> list[str]:
    """The places that the folder's tables name, in alphabetical order. Empty if they have no column of places."""
    names = [name for path, content in table_files(folder).items() for name in parsed(content, path.as_posix()).places]
    return sorted({place_key(name): name for name in reversed(names)}.values())


def stored_in(contents: Mapping[Path, bytes], place: str, no_options: str = NO_OPTIONS) -> Stored:
    """Read all that these tables hold for one place.

    `no_options` follows a message whose remedy is an option of `add`.
    """
    documents = {path: parsed(content, path.as_posix()) for path, content in contents.items()}
    files: Files = {}
    withheld: dict[str, str] = {}
    warnings, rates = [], []
    shared = any(len(document.places) > 1 for document in documents.values())
    for path, document in documents.items():
        if document.places and not document.names_for(place):
            warnings.append(f"{document.name}: has no rows for {place}. {offer(place, document.places)}")
            continue
        if shared and not document.places:
            warnings.append(f"{document.name}: names no place, unlike others beside it. It is taken as {place}.")
        try:
            reading = read_series(document, place, Options(), plain_only=True)
        except UserError as error:
            raise UserError(f"{error}{no_options if ' --' in str(error) else ''}") from error
        warnings += reading.warnings
        withheld |= reading.withheld
        for series in reading.series:
            warnings += [f"{objection.reason} It is taken as {series.measure}." for objection in series.objections]
            if series.per:
                rates.append((path, series))
            else:
                _take(files, path, series.observations)
    population = {row.year: row.value for row in files if row.measure == "population"}
    for path, series in rates:
        counts, cautions = counts_from_rates(series, population, path.as_posix())
        _take(files, path, counts.observations)
        warnings += cautions
    return Stored(as_table(files), files, warnings, withheld)


def read_stored(folder: Path, place: str) -> Stored:
    stored = stored_in(table_files(folder), place)
    if stored.observations.empty:
        known = places_in(folder)
        remedy = offer(place, known) if known else " ".join([*stored.warnings, ADD_ONE])
        raise UserError(f"{folder.as_posix()}: holds no table for {place}. {remedy}")
    return stored


def read_place(folder: Path, place: str) -> Measures:
    return read_stored(folder, place).measures
