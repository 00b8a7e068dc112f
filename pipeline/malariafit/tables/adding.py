"""Working out what an addition changes, and checking that its tables will read back as meant."""

from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.terminal import warn
from malariafit.reader.options import SHARES
from malariafit.reader.regions import boundary_change
from malariafit.reader.values import Fieldwork, Series, Value
from malariafit.tables.audit import new_findings
from malariafit.tables.folders import About, table_files
from malariafit.tables.merging import Change, changes_from, merged
from malariafit.tables.population import counts_from_rates
from malariafit.tables.sources import SOURCES, recorded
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
    if changes_from([_series_of(change) for change in changes], after):
        raise UserError(f"{folder.as_posix()}: its tables would not read back as added. Enter the values by hand.")
    findings = new_findings(place, stored.measures, after.measures)
    if findings.errors:
        raise UserError("\n".join([*findings.errors, "Nothing was added. Check the values and their columns."]))
    for warning in (*findings.warnings, *_joined_across_boundaries(place, about, stored, changes)):
        warn(warning)
    notes = {x.measure: x.label + (f"; made counts from rates per {x.per}" if x.per else "") for x in incoming}
    return {folder / SOURCES: recorded(folder / SOURCES, changes, origin, notes)} | contents


def _series_of(change: Change) -> Series:
    return Series(change.measure, "", {change.year: change.value}, fieldwork={change.year: change.fieldwork})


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


def _joined_across_boundaries(place: str, about: About, stored: Stored, changes: list[Change]) -> set[str]:
    """The reader speaks for a file's own years. This is for new years that lie across a change from the stored ones."""
    found = set()
    for measure, held in stored.values.items():
        new = [change.year for change in changes if change.measure == measure]
        if not any(boundary_change(place, years, about.within) for years in (held, new)):
            found |= set(boundary_change(place, [*held, *new], about.within))
    return found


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
