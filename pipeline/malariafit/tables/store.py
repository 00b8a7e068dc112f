"""The tables in a data folder, in any form that the reader takes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.reader.document import parsed
from malariafit.reader.options import Options
from malariafit.reader.place_names import offer, place_key
from malariafit.reader.reading import read_series
from malariafit.reader.values import Fieldwork, Series, Value
from malariafit.tables.folders import table_files
from malariafit.tables.population import counts_from_rates
from malariafit.tables.surveys import Survey

Measures = dict[str, dict[int, float]]  # by measure, then by year; a missing year is absent
ADD_ONE = "Add one with `malariafit add`."
NO_OPTIONS = "\nOptions belong to `malariafit add`. Correct this table, or move it out of data/ and add it."


@dataclass
class Stored:
    """All that a folder holds for one place, as counts and shares."""

    values: dict[str, dict[int, Value]] = field(default_factory=dict)
    files: dict[tuple[str, int], list[Path]] = field(default_factory=dict)  # by measure and year
    warnings: list[str] = field(default_factory=list)
    fieldwork: dict[int, Fieldwork] = field(default_factory=dict)  # of the prevalence, by year
    withheld: dict[str, str] = field(default_factory=dict)  # why a table's share was left out, by measure

    def require(self, measures: Collection[str]) -> None:
        """Give the reader's own cause for any of these that it left out of every table."""
        if causes := [why for name, why in self.withheld.items() if name in measures and name not in self.values]:
            raise UserError("\n".join(causes))

    @property
    def measures(self) -> Measures:
        return {name: {year: found[year].value for year in sorted(found)} for name, found in self.values.items()}

    @property
    def surveys(self) -> list[Survey]:
        return [
            Survey(
                year,
                found.first_month,
                found.last_month,
                *self.values["prevalence"][year],
                found.examined,
                found.survey or "",
            )
            for year, found in sorted(self.fieldwork.items())
        ]

    def take(self, path: Path, series: Series) -> None:
        for year, value in series.values.items():
            earlier = self.values.setdefault(series.measure, {}).setdefault(year, value)
            self.files.setdefault((series.measure, year), []).append(path)
            if year in series.fieldwork:
                self.fieldwork[year] = self.fieldwork.get(year, Fieldwork()).over(series.fieldwork[year])
            if earlier.value != value.value:
                raise UserError(
                    f"{self.files[series.measure, year][0]} and {path} disagree: {series.measure} in {year} is "
                    f"{earlier.value:,.12g} in one and {value.value:,.12g} in the other. Keep one of the two values."
                )
            if earlier.low is None:
                self.values[series.measure][year] = value


def places_in(folder: Path) -> list[str]:
    """The places that the folder's tables name, in alphabetical order. Empty if they have no column of places."""
    names = [name for path, content in table_files(folder).items() for name in parsed(content, path.as_posix()).places]
    return sorted({place_key(name): name for name in reversed(names)}.values())


def stored_in(files: Mapping[Path, bytes], place: str) -> Stored:
    documents = {path: parsed(content, path.as_posix()) for path, content in files.items()}
    stored, rates = Stored(), []
    shared = any(len(document.places) > 1 for document in documents.values())
    for path, document in documents.items():
        if document.places and not document.names_for(place):
            stored.warnings.append(f"{document.name}: has no rows for {place}. {offer(place, document.places)}")
            continue
        if shared and not document.places:
            stored.warnings.append(f"{document.name}: names no place, unlike others beside it. It is taken as {place}.")
        try:
            reading = read_series(document, place, Options(), plain_only=True)
        except UserError as error:
            raise UserError(f"{error}{NO_OPTIONS if ' --' in str(error) else ''}") from error
        stored.warnings += reading.warnings
        stored.withheld |= reading.withheld
        for series in reading.series:
            stored.warnings += [f"{doubt.reason} It is taken as {series.measure}." for doubt in series.doubts]
            if series.per:
                rates.append((path, series))
            else:
                stored.take(path, series)
    for path, series in rates:
        counts, warnings = counts_from_rates(series, stored.measures.get("population", {}), path.as_posix())
        stored.take(path, counts)
        stored.warnings += warnings
    return stored


def read_stored(folder: Path, place: str) -> Stored:
    stored = stored_in(table_files(folder), place)
    if not stored.values:
        known = places_in(folder)
        remedy = offer(place, known) if known else " ".join([*stored.warnings, ADD_ONE])
        raise UserError(f"{folder.as_posix()}: holds no table for {place}. {remedy}")
    return stored


def read_place(folder: Path, place: str) -> Measures:
    return read_stored(folder, place).measures
