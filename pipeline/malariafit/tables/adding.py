"""Working out what an addition changes, and checking that its tables will read back as meant."""

from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.terminal import warn
from malariafit.reader.options import SHARES
from malariafit.reader.regions import boundary_change, carved_from, extent_in
from malariafit.reader.values import Fieldwork, Series, Value
from malariafit.tables.audit import new_findings
from malariafit.tables.folders import About, table_files
from malariafit.tables.merging import Change, changes_from, merged
from malariafit.tables.population import counts_from_rates
from malariafit.tables.sources import SOURCES, notes_in, recorded
from malariafit.tables.store import Stored, stored_in


def planned(
    folder: Path, about: About, incoming: list[Series], origin: dict[str, Any], replace: bool
) -> dict[Path, bytes]:
    """Show the changes, and return the files to write. The record of sources comes first, so no value lacks one."""
    place, files = origin["place"], table_files(folder)
    stored = stored_in(files, place)
    changes = changes_from(counts := _as_counts(incoming, stored, origin.get("file", ""), replace), stored)
    _show(place, changes, sum(len(series.values) for series in counts), replace)
    if not replace and any(change.stored for change in changes):
        remedy = "A stored value is changed only with --replace."
        if "file" not in origin:
            raise UserError(f"{remedy} Nothing was added.")
        warn(remedy)
        changes = [change for change in changes if not change.stored]
    if not changes:
        return {}
    contents = merged(folder, files, stored, place, changes)
    after = stored_in(files | contents, place)
    _check_reading(folder, changes, stored, after)
    findings = new_findings(place, stored.measures, after.measures)
    if findings.errors:
        raise UserError("\n".join([*findings.errors, "Nothing was added. Check the values and their columns."]))
    for warning in (*findings.warnings, *_across_boundaries(folder, place, about, stored, changes, incoming)):
        warn(warning)
    notes = {
        x.measure: "; ".join(filter(None, (x.label, f"made counts from rates per {x.per}" if x.per else "", x.extent)))
        for x in incoming
    }
    return {folder / SOURCES: recorded(folder / SOURCES, changes, origin, notes)} | contents


def _as_counts(incoming: list[Series], stored: Stored, name: str, replace: bool) -> list[Series]:
    offered = {year: found.value for x in incoming if x.measure == "population" for year, found in x.values.items()}
    held, counts = stored.measures.get("population", {}), []
    for series in incoming:
        if series.per:
            series, warnings = counts_from_rates(series, held | offered if replace else offered | held, name)
            for warning in warnings:
                warn(warning)
        counts.append(series)
    return counts


def _across_boundaries(
    folder: Path, place: str, about: About, stored: Stored, changes: list[Change], incoming: list[Series]
) -> list[str]:
    """New values for another extent than the stored ones. A value has that of its year, unless its file showed one."""
    if not (lost := carved_from(place)):
        return []
    change_years = [lost[0].since - 1, lost[0].since]
    extents, notes = [extent_in(place, year) for year in change_years], notes_in(folder / SOURCES, place)
    shown = {series.measure: series.extent for series in incoming}
    new = {shown.get(change.measure) or extent_in(place, change.year) for change in changes}
    kept = stored.files.keys() - {(change.measure, change.year) for change in changes}
    held = {
        next((x for x in extents if notes.get((measure, str(year)), "").endswith(x)), extent_in(place, year))
        for measure, year in kept
    }
    if len(held) != 1 or held == new or (len(new) > 1 and not any(shown.values())):  # the reader warns of the last
        return []
    sides = f"The stored values seem to be for its {min(held)}, and these for its {min(new - held)}."
    return [f"{warning} {sides}" for warning in boundary_change(place, change_years, about.within)]


def _check_reading(folder: Path, changes: list[Change], before: Stored, after: Stored) -> None:
    for change in changes:
        found = after.values.get(change.measure, {}).get(change.year)
        fieldwork = after.fieldwork.get(change.year, Fieldwork()) if change.measure == "prevalence" else Fieldwork()
        meant = Series(change.measure, "", {change.year: change.value}, fieldwork={change.year: change.fieldwork})
        if changes_from([meant], after) or fieldwork != change.fieldwork:
            causes = [warning for warning in after.warnings if warning not in before.warnings]
            fault = (
                f"{folder.as_posix()}: once written, {change.measure} in {change.year} would be read as "
                f"{_text(change.measure, found, fieldwork) if found else 'missing'}, "
                f"and not as {_text(change.measure, change.value, change.fieldwork)}."
            )
            raise UserError("\n".join([fault, *causes, "Nothing was added. Correct that, or edit the table by hand."]))


def _text(measure: str, value: Value, fieldwork: Fieldwork) -> str:
    number, low, high = ("" if x is None else f"{100 * x:.10g}%" if measure in SHARES else f"{x:,.12g}" for x in value)
    return ", ".join(filter(None, [number + (low and f" ({low} to {high})"), str(fieldwork)]))


def _show(place: str, changes: list[Change], offered: int, replace: bool) -> None:
    revised = sum(bool(change.stored) for change in changes)
    print(f"{place}: {len(changes) - revised} new, {revised} revised, {offered - len(changes)} unchanged")
    for measure, year, value, old, fieldwork, old_fieldwork in changes:
        text = _text(measure, value, fieldwork)
        if old:
            text = f"{_text(measure, old, old_fieldwork)} -> {text}{'' if replace else ' (not replaced)'}"
        print(f"  {'revised' if old else 'new':9}{year} {measure}: {text}")
