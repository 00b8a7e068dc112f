"""Working out what an addition changes, and checking that its tables will read back as meant."""

import dataclasses
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.reader.cells import words
from malariafit.reader.file_series import FileSeries
from malariafit.reader.observation import Observation
from malariafit.reader.options import RECORDS, REPORTED
from malariafit.reader.periods.calendars import parts_in
from malariafit.reader.periods.spellings import years_in
from malariafit.reader.regions import boundary_change, carved_from, extent_in
from malariafit.reader.whole_years import by_measure_and_year, whole_years
from malariafit.tables.audit import new_findings
from malariafit.tables.folders import About
from malariafit.tables.merging import FolderTables
from malariafit.tables.observations import as_table
from malariafit.tables.parts_of_years import disagreements
from malariafit.tables.population import counts_from_rates
from malariafit.tables.revisions import Change, amount, as_written, changed, changes_from, described, part_changes_from
from malariafit.tables.sources import SOURCES, Notes, notes_in, recorded, records_of, records_of_parts
from malariafit.tables.store import Stored, stored_in
from malariafit.tables.unusual_months import UnusualMonth, unusual_months

ONLY_WITH_REPLACE = "A stored value is changed only with --replace."
OF_FORMAT_2 = ("presumed", *RECORDS)
Key = tuple[str, int]  # a measure and a year


def _key(row: Observation) -> Key:
    return row.measure, row.year


class Addition:
    """What one file, or one set of typed values, would change for one place.

    A year that follows from its parts is shown, audited and recorded as any other, but only its parts are written.
    """

    def __init__(self, place: str, stored: Stored, incoming: list[FileSeries], file: str, replace: bool) -> None:
        self.place, self.stored, self.replace = place, stored, replace
        self.warnings: list[str] = []
        self.unusual: list[UnusualMonth] = []
        self.incoming = _as_counts(incoming, stored, file, replace, self.warnings)  # as counts and shares
        self.notes: Notes = {(x.measure, row.test): _note(x) for x in incoming for row in x.observations + x.parts[:1]}
        self.offered_parts = [part for series in self.incoming for part in series.parts]
        self.part_differences = part_changes_from(self.offered_parts, stored.parts)
        self.part_changes = [change for change in self.part_differences if replace or not change.old]
        stated = [row for series in self.incoming for row in series.stated]
        self.derived = self._derived(set(map(_key, stated)))
        order = [series.measure for series in self.incoming] + ["reporting_rate"]
        self.offered = sorted([*stated, *self.derived], key=lambda row: (order.index(row.measure), row.year))
        self.differences = changes_from(self.offered, stored.rows)
        self.changes = [change for change in self.differences if replace or not change.old]  # that will be made
        if not replace:  # finer parts would replace a year that follows from coarser ones
            summed = {_key(old) for _, old in self.differences if old and old not in stored.files}
            finer = {change for change in self.part_changes if _key(change.new) in summed}
            self.part_changes = [change for change in self.part_changes if change not in finer]

    def _derived(self, stated: set[Key]) -> list[Observation]:
        """The years that the offered parts make with the stored ones. A stored year is shown with its revised parts."""
        wanted = set(map(_key, self.offered_parts))
        if self.replace:
            summed = set(map(_key, self.stored.rows)) - set(map(_key, self.stored.files))
            wanted |= {("reporting_rate", year) for measure, year in wanted if measure == "cases"} & summed
        held = set(map(_key, self.stored.rows))
        counting = [
            change for change in self.part_differences if self.replace or not change.old or _key(change.new) in held
        ]
        return [row for row in whole_years(changed(self.stored.parts, counting)) if _key(row) in wanted - stated]

    @property
    def changes_something(self) -> bool:
        return bool(self.changes or self.part_changes)

    @property
    def is_held_back(self) -> bool:
        """Whether a value differs from the stored one, and will not replace it."""
        return len(self.changes) + len(self.part_changes) < len(self.differences) + len(self.part_differences)

    @property
    def needs_format_2(self) -> bool:
        return bool(self.part_changes) or any(new.measure in OF_FORMAT_2 for new, _ in self.changes)

    @property
    def written(self) -> list[Change]:
        """The changes to the yearly tables. A stated total follows its revised parts."""
        return [change for change in self.changes if change.new not in self.derived or change.old in self.stored.files]

    def lines(self, with_new_values: bool = True) -> list[str]:
        tallies = [_tally(len(self.offered), self.differences)] if self.offered or not self.offered_parts else []
        if self.offered_parts:
            kinds = " and ".join(dict.fromkeys(series.parts[0].period.kind for series in self.incoming if series.parts))
            tallies.append(f"by {kinds}: {_tally(len(self.offered_parts), self.part_differences)}")
        lines = [f"{self.place}: {'; '.join(tallies)}"]
        kept, years = "" if self.replace else " (not replaced)", set(map(_key, self.offered))
        for new, old in self.differences:
            if old:
                lines.append(f"  revised  {new.year} {new.measure}: {described(old)} -> {described(new)}{kept}")
            elif with_new_values:
                lines.append(f"  new      {new.year} {new.measure}: {described(new)}")
        for new, old in self.part_differences:
            if old:
                lines.append(f"  revised  {new.when} {new.measure}: {amount(old)} -> {amount(new)}{kept}")
            elif with_new_values and _key(new) not in years:
                lines.append(f"  new      {new.when} {new.measure}: {amount(new)}")
        return lines

    def audit(self, folder: Path, about: About, beside: Collection[str] = ()) -> None:
        """Refuse values that cannot stand beside the stored ones, and note the doubtful ones.

        `beside` are the other places of its file or its folder.
        """
        if self.is_held_back:
            self.warnings.append(ONLY_WITH_REPLACE)
        if not self.changes_something:
            return
        rows, parts = changed(self.stored.rows, self.changes), changed(self.stored.parts, self.part_changes)
        findings = new_findings(self.place, self.stored.measures, Stored(as_table(rows)).measures)
        if findings.errors:
            raise UserError("\n".join([*findings.errors, "Nothing was added. Check the values and their columns."]))
        self.warnings += findings.warnings
        self.warnings += _across_boundaries(folder, self, about.within, beside)
        self.warnings += _second_surveys(self.place, self.stored, self.changes)
        conflicts = (
            f"{self.place}: {text}" for text in disagreements(changed([*self.stored.files], self.written), parts)
        )
        self.warnings += [text for text in conflicts if text not in self.stored.warnings]
        new_parts = [new for new, _ in self.part_changes]
        self.warnings += _unfinished(self.place, parts, set(map(_key, new_parts)) - set(map(_key, rows)))
        self.unusual = unusual_months(self.place, parts, new_parts)


def _tally(offered: int, differences: list[Change]) -> str:
    revised = sum(bool(old) for _, old in differences)
    return f"{len(differences) - revised} new, {revised} revised, {offered - len(differences)} unchanged"


def _unfinished(place: str, parts: list[Observation], years: set[Key]) -> Iterator[str]:
    """Warnings of these years, which their parts do not cover."""
    by_year = by_measure_and_year(part for part in parts if _key(part) in years)
    for (measure, year), own in sorted(by_year.items()):
        _, kind, _, weekday, _ = own[0].period
        given = f"{sum(part.period.kind == kind for part in own)} of its {parts_in(year, kind, weekday)} {kind}s"
        yield f"{place}: {year} has {measure} for {given}. They are kept, but the year is not fitted until it is whole."


def files_with(
    folder: Path, files: dict[Path, bytes], additions: list[Addition], origin: dict[str, Any], for_many_places: bool
) -> dict[Path, bytes]:
    """The files to write. The record of sources comes first, so that no value lacks one."""
    additions = [addition for addition in additions if addition.changes_something]
    if not additions:
        return {}
    tables, records = FolderTables(folder, files, for_many_places), []
    for addition in additions:
        for change in addition.written:
            tables.put(addition.place, addition.stored, change)
        for change in addition.part_changes:
            tables.put_part(addition.place, addition.stored, change)
        own = origin | {"place": addition.place}
        records += records_of(addition.changes, own, addition.notes) + records_of_parts(addition.part_changes, own)
    contents = tables.contents()
    after = files | contents
    for addition in additions:
        _check_reading(folder, addition.changes, addition.stored, stored_in(after, addition.place))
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
            if not all(row.value.is_integer() for row in series.observations + series.parts):
                warnings.append(f"{name}: {series.measure} are rounded to whole numbers.")
            series = dataclasses.replace(series, observations=_whole(series.observations), parts=_whole(series.parts))
        counts.append(series)
    return counts


def _whole(rows: list[Observation]) -> list[Observation]:
    return [
        row
        if row.value.is_integer() and row.low is None
        else row.changed(value=float(round(row.value)), low=None, high=None)
        for row in rows
    ]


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


def _across_boundaries(folder: Path, addition: Addition, country: str | None, beside: Collection[str]) -> list[str]:
    """Warnings of new values that are for other boundaries than the stored ones.

    A value has those of its year, unless its file showed others.
    """
    place, changes, incoming = addition.place, addition.changes, addition.incoming
    if not changes or not (lost := carved_from(place)):
        return []
    change_years = [lost[0].since - 1, lost[0].since]
    extents, notes = [extent_in(place, year) for year in change_years], notes_in(folder / SOURCES, place)
    shown = {series.measure: series.extent for series in incoming}
    new = {shown.get(row.measure) or extent_in(place, row.year) for row, _ in changes}
    kept = {(row.measure, row.year) for row in set(addition.stored.rows) - {change.old for change in changes}}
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
    return [f"{warning} {sides}" for warning in boundary_change(place, change_years, country, beside)]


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
