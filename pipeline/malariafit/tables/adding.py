"""Working out what an addition changes, and checking that its tables will read back as meant."""

import dataclasses
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.reader.cells import words
from malariafit.reader.file_series import FileSeries
from malariafit.reader.observation import Observation
from malariafit.reader.options import REPORTED
from malariafit.reader.periods.spellings import years_in
from malariafit.reader.regions import boundary_change, carved_from, extent_in
from malariafit.tables.audit import new_findings
from malariafit.tables.folders import About
from malariafit.tables.merging import FolderTables
from malariafit.tables.observations import as_table
from malariafit.tables.population import counts_from_rates
from malariafit.tables.revisions import Change, as_written, changes_from, described
from malariafit.tables.sources import SOURCES, Notes, notes_in, recorded, records_of
from malariafit.tables.store import Stored, stored_in

ONLY_WITH_REPLACE = "A stored value is changed only with --replace."


@dataclasses.dataclass
class Addition:
    """What one file, or one set of typed values, would change for one place."""

    place: str
    stored: Stored
    incoming: list[FileSeries]  # as counts and shares
    differences: list[Change]
    replace: bool
    notes: Notes
    warnings: list[str]

    @classmethod
    def of(cls, place: str, stored: Stored, incoming: list[FileSeries], file: str, replace: bool) -> "Addition":
        warnings: list[str] = []
        counts = _as_counts(incoming, stored, file, replace, warnings)
        differences = changes_from([row for series in counts for row in series.observations], stored.rows)
        notes = {(series.measure, row.test): _note(series) for series in incoming for row in series.observations}
        return cls(place, stored, counts, differences, replace, notes, warnings)

    @property
    def changes(self) -> list[Change]:
        """The differences that will be written."""
        return [change for change in self.differences if self.replace or not change.old]

    def lines(self, with_new_values: bool = True) -> list[str]:
        offered = sum(len(series.observations) for series in self.incoming)
        revised = sum(bool(old) for _, old in self.differences)
        new_ones, unchanged = len(self.differences) - revised, offered - len(self.differences)
        lines = [f"{self.place}: {new_ones} new, {revised} revised, {unchanged} unchanged"]
        for new, old in self.differences:
            if old:
                kept = "" if self.replace else " (not replaced)"
                lines.append(f"  revised  {new.year} {new.measure}: {described(old)} -> {described(new)}{kept}")
            elif with_new_values:
                lines.append(f"  new      {new.year} {new.measure}: {described(new)}")
        return lines

    def audit(self, folder: Path, about: About) -> None:
        """Refuse values that cannot stand beside the stored ones, and note the doubtful ones."""
        changes = self.changes
        if changes != self.differences:
            self.warnings.append(ONLY_WITH_REPLACE)
        if not changes:
            return
        revised = {old for _, old in changes}
        rows = [row for row in self.stored.rows if row not in revised] + [new for new, _ in changes]
        findings = new_findings(self.place, self.stored.measures, Stored(as_table(rows)).measures)
        if findings.errors:
            raise UserError("\n".join([*findings.errors, "Nothing was added. Check the values and their columns."]))
        self.warnings += findings.warnings
        self.warnings += _across_boundaries(folder, self.place, about, self.stored, changes, self.incoming)
        self.warnings += _second_surveys(self.place, self.stored, changes)


def files_with(
    folder: Path, files: dict[Path, bytes], additions: list[Addition], origin: dict[str, Any], for_many_places: bool
) -> dict[Path, bytes]:
    """The files to write. The record of sources comes first, so that no value lacks one."""
    additions = [addition for addition in additions if addition.changes]
    if not additions:
        return {}
    tables, records = FolderTables(folder, files, for_many_places), []
    for addition in additions:
        for change in addition.changes:
            tables.put(addition.place, addition.stored, change)
        records += records_of(addition.changes, origin | {"place": addition.place}, addition.notes)
    contents = tables.contents()
    for addition in additions:
        _check_reading(folder, addition.changes, addition.stored, stored_in(files | contents, addition.place))
    return {folder / SOURCES: recorded(folder / SOURCES, records)} | contents


def _note(series: FileSeries) -> str:
    converted = f"made counts from rates per {series.per}" if series.per else ""
    return "; ".join(filter(None, (series.label, converted, series.extent)))


def _as_counts(
    incoming: list[FileSeries], stored: Stored, name: str, replace: bool, warnings: list[str]
) -> list[FileSeries]:
    offered = {
        year: people.value
        for series in incoming
        if series.measure == "population"
        for year, people in series.values.items()
    }
    held, counts = stored.measures.get("population", {}), []
    for series in incoming:
        if series.per:
            series, cautions = counts_from_rates(series, held | offered if replace else offered | held, name)
            warnings += cautions
        if series.measure in REPORTED:  # a count is whole, and has no interval
            if not all(row.value.is_integer() for row in series.observations):
                warnings.append(f"{name}: {series.measure} are rounded to whole numbers.")
            whole = [row.changed(value=float(round(row.value)), low=None, high=None) for row in series.observations]
            series = dataclasses.replace(series, observations=whole)
        counts.append(series)
    return counts


def _second_surveys(place: str, stored: Stored, changes: list[Change]) -> list[str]:
    """Warnings of new surveys that may repeat stored ones. One survey under two names would weigh double in a fit."""
    return [
        f"{place}: {new.year} now has two surveys, {described(row)} and {described(new)}. "
        f"If they are one, delete a row from {stored.files[row][0].as_posix()}."
        for new, old in changes
        for row in stored.rows
        if new.test and not old and row.test == new.test and (row.year == new.year or _share_a_name(row, new))
    ]


def _share_a_name(one: Observation, other: Observation) -> bool:
    """Whether two surveys have the same name, with a year in it. Publishers list "DHS 2011-12" under either year."""
    return bool(years_in(one.name)) and sorted(words(one.name).split()) == sorted(words(other.name).split())


def _across_boundaries(
    folder: Path, place: str, about: About, stored: Stored, changes: list[Change], incoming: list[FileSeries]
) -> list[str]:
    """Warnings of new values that are for other boundaries than the stored ones.

    A value has those of its year, unless its file showed others.
    """
    if not (lost := carved_from(place)):
        return []
    change_years = [lost[0].since - 1, lost[0].since]
    extents, notes = [extent_in(place, year) for year in change_years], notes_in(folder / SOURCES, place)
    shown = {series.measure: series.extent for series in incoming}
    new = {shown.get(row.measure) or extent_in(place, row.year) for row, _ in changes}
    kept = {(row.measure, row.year) for row in stored.files.keys() - {change.old for change in changes}}
    held = {
        next(
            (extent for extent in extents if notes.get((measure, str(year)), "").endswith(extent)),
            extent_in(place, year),
        )
        for measure, year in kept
    }
    if len(held) != 1 or held == new or (len(new) > 1 and not any(shown.values())):  # the reader warns of the last
        return []
    sides = f"The stored values seem to be for its {min(held)}, and these for its {min(new - held)}."
    return [f"{warning} {sides}" for warning in boundary_change(place, change_years, about.within)]


def _check_reading(folder: Path, changes: list[Change], before: Stored, after: Stored) -> None:
    written = set(map(as_written, after.rows))
    revised = [old for _, old in changes]
    kept_surveys = [row for row in before.rows if row.test and row not in revised]
    for new in [new for new, _ in changes] + kept_surveys:
        if as_written(new) not in written:
            read_back = next(filter(new.is_same, after.rows), None)
            causes = [warning for warning in after.warnings if warning not in before.warnings]
            fault = (
                f"{folder.as_posix()}: once written, {new.measure} in {new.year} would be read as "
                f"{described(read_back) if read_back else 'missing'}, and not as {described(new)}."
            )
            raise UserError("\n".join([fault, *causes, "Nothing was added. Correct that, or edit the table by hand."]))
