"""Working out what an addition changes, and checking that its tables will read back as meant."""

import dataclasses
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import plain
from malariafit.base.terminal import warn
from malariafit.reader.cells import words
from malariafit.reader.observation import Observation
from malariafit.reader.options import REPORTED, SHARES
from malariafit.reader.periods.spellings import years_in
from malariafit.reader.regions import boundary_change, carved_from, extent_in
from malariafit.reader.series import FileSeries
from malariafit.tables.audit import new_findings
from malariafit.tables.folders import About, table_files
from malariafit.tables.merging import Change, changes_from, merged
from malariafit.tables.population import counts_from_rates
from malariafit.tables.sources import SOURCES, notes_in, recorded
from malariafit.tables.store import Stored, stored_in


def planned(
    folder: Path, about: About, incoming: list[FileSeries], origin: dict[str, Any], replace: bool
) -> dict[Path, bytes]:
    """Show the changes, and return the files to write. The record of sources comes first, so no value lacks one."""
    place, files = origin["place"], table_files(folder)
    stored = stored_in(files, place)
    counts = _as_counts(incoming, stored, origin.get("file", ""), replace)
    offered = [row for series in counts for row in series.observations]
    changes = changes_from(offered, stored)
    _show(place, changes, len(offered), replace)
    if not replace and any(change.old for change in changes):
        remedy = "A stored value is changed only with --replace."
        if "file" not in origin:
            raise UserError(f"{remedy} Nothing was added.")
        warn(remedy)
        changes = [change for change in changes if not change.old]
    if not changes:
        return {}
    contents = merged(folder, files, stored, place, changes)
    after = stored_in(files | contents, place)
    _check_reading(folder, changes, stored, after)
    findings = new_findings(place, stored.measures, after.measures)
    if findings.errors:
        raise UserError("\n".join([*findings.errors, "Nothing was added. Check the values and their columns."]))
    boundaries = _across_boundaries(folder, place, about, stored, changes, incoming)
    for warning in (*findings.warnings, *boundaries, *_second_surveys(place, stored, changes)):
        warn(warning)
    notes = {(x.measure, row.test): _note(x) for x in incoming for row in x.observations}
    return {folder / SOURCES: recorded(folder / SOURCES, changes, origin, notes)} | contents


def _note(series: FileSeries) -> str:
    converted = f"made counts from rates per {series.per}" if series.per else ""
    return "; ".join(filter(None, (series.label, converted, series.extent)))


def _as_counts(incoming: list[FileSeries], stored: Stored, name: str, replace: bool) -> list[FileSeries]:
    offered = {year: found.value for x in incoming if x.measure == "population" for year, found in x.values.items()}
    held, counts = stored.measures.get("population", {}), []
    for series in incoming:
        if series.per:
            series, warnings = counts_from_rates(series, held | offered if replace else offered | held, name)
            for warning in warnings:
                warn(warning)
        if series.measure in REPORTED and not all(row.value.is_integer() for row in series.observations):
            warn(f"{name}: {series.measure} are rounded to whole numbers.")
            whole = [row.changed(value=float(round(row.value))) for row in series.observations]
            series = dataclasses.replace(series, observations=whole)
        counts.append(series)
    return counts


def _second_surveys(place: str, stored: Stored, changes: list[Change]) -> list[str]:
    """One survey under two names would weigh double in a fit."""
    return [
        f"{place}: {new.year} now has two surveys, {_text(row)} and {_text(new)}. If they are one, delete a row from "
        f"{stored.files[row][0].as_posix()}."
        for new, old in changes
        for row in stored.rows
        if new.test and not old and row.test == new.test and (row.year == new.year or _share_a_name(row, new))
    ]


def _share_a_name(one: Observation, other: Observation) -> bool:
    """Publishers list "DHS 2011-12" under either year."""
    return bool(years_in(one.name)) and sorted(words(one.name).split()) == sorted(words(other.name).split())


def _across_boundaries(
    folder: Path, place: str, about: About, stored: Stored, changes: list[Change], incoming: list[FileSeries]
) -> list[str]:
    """New values for another extent than the stored ones. A value has that of its year, unless its file showed one."""
    if not (lost := carved_from(place)):
        return []
    change_years = [lost[0].since - 1, lost[0].since]
    extents, notes = [extent_in(place, year) for year in change_years], notes_in(folder / SOURCES, place)
    shown = {series.measure: series.extent for series in incoming}
    new = {shown.get(row.measure) or extent_in(place, row.year) for row, _ in changes}
    kept = {(row.measure, row.year) for row in stored.files.keys() - {change.old for change in changes}}
    held = {
        next((x for x in extents if notes.get((measure, str(year)), "").endswith(x)), extent_in(place, year))
        for measure, year in kept
    }
    if len(held) != 1 or held == new or (len(new) > 1 and not any(shown.values())):  # the reader warns of the last
        return []
    sides = f"The stored values seem to be for its {min(held)}, and these for its {min(new - held)}."
    return [f"{warning} {sides}" for warning in boundary_change(place, change_years, about.within)]


def _check_reading(folder: Path, changes: list[Change], before: Stored, after: Stored) -> None:
    written = [plain(row.model_dump()) for row in after.rows]
    revised = [old for _, old in changes]
    kept_surveys = [row for row in before.rows if row.test and row not in revised]
    for new in [new for new, _ in changes] + kept_surveys:
        if plain(new.model_dump()) not in written:
            found = next(filter(new.is_same, after.rows), None)
            causes = [warning for warning in after.warnings if warning not in before.warnings]
            fault = (
                f"{folder.as_posix()}: once written, {new.measure} in {new.year} would be read as "
                f"{_text(found) if found else 'missing'}, and not as {_text(new)}."
            )
            raise UserError("\n".join([fault, *causes, "Nothing was added. Correct that, or edit the table by hand."]))


def _text(row: Observation) -> str:
    def written(number: float) -> str:
        return f"{100 * number:.10g}%" if row.measure in SHARES else f"{number:,.12g}"

    bounds = "" if row.low is None or row.high is None else f" ({written(row.low)} to {written(row.high)})"
    return ", ".join(filter(None, [written(row.value) + bounds, row.details]))


def _show(place: str, changes: list[Change], offered: int, replace: bool) -> None:
    revised = sum(bool(change.old) for change in changes)
    print(f"{place}: {len(changes) - revised} new, {revised} revised, {offered - len(changes)} unchanged")
    for new, old in changes:
        text = f"{_text(old)} -> {_text(new)}{'' if replace else ' (not replaced)'}" if old else _text(new)
        print(f"  {'revised' if old else 'new':9}{new.year} {new.measure}: {text}")
