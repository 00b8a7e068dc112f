"""`malariafit add`: merge a file, or typed values, into a place's folder."""

import datetime
import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell, warn
from malariafit.commands.read import (
    Cumulative,
    DecimalOption,
    Encoding,
    Financial,
    IgnoreRemarks,
    Measure,
    Place,
    Select,
    UnitOption,
    Year,
    folders_here,
    read_file,
)
from malariafit.reader.options import Options

if TYPE_CHECKING:
    from malariafit.reader.reading import Series
    from malariafit.reader.yearly import Value
    from malariafit.tables.folders import About
    from malariafit.tables.merging import Change

Typed = Annotated[str | None, typer.Option(metavar="N", help="For --year, in place of a file.")]


def add(
    file: Annotated[Path | None, typer.Argument(help="A CSV, TSV, xlsx, xls or ods file.", readable=False)] = None,
    place: Place = None,
    measure: Measure = None,
    select: Select = None,
    year: Year = None,
    cases: Typed = None,
    deaths: Typed = None,
    population: Typed = None,
    tested: Typed = None,
    estimated_cases: Typed = None,
    source: Annotated[str, typer.Option(help="Who published or sent the values, for the record.")] = "",
    replace: Annotated[bool, typer.Option("--replace", help="Let revised values replace stored ones.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the changes, and write nothing.")] = False,
    to: Annotated[Path | None, typer.Option(help="The data folder, if not the place's own.")] = None,
    within: Annotated[str | None, typer.Option(help="The country in which a new place lies.")] = None,
    unit: UnitOption = None,
    decimal: DecimalOption = None,
    financial_year: Financial = None,
    cumulative: Cumulative = None,
    encoding: Encoding = None,
    ignore_remarks: IgnoreRemarks = False,
) -> None:
    """Merge a file, or typed values, into data/. Shows what is new and what is revised."""
    from malariafit.base.files import digest, write_files
    from malariafit.reader.limits import file_bytes
    from malariafit.study.entries import follow_addition
    from malariafit.study.job import require_study
    from malariafit.tables.folders import ABOUT, About

    require_study(Path())
    options = Options(measure, tuple(select or ()), year, unit, decimal, financial_year, cumulative, ignore_remarks)
    given = {
        "cases": cases,
        "deaths": deaths,
        "population": population,
        "tested": tested,
        "estimated_cases": estimated_cases,
    }
    typed = {name: text for name, text in given.items() if text is not None}
    if bool(file) == bool(typed) or (typed and not year):
        raise UserError(
            "Give either a file, or --year with values such as --cases 1000 --deaths 10. "
            'A name of two words needs quotation marks: --place "Greater Accra".'
        )
    origin = {"date": datetime.date.today().isoformat(), "source": source or (file.name if file else "typed in")}
    if file:
        content = file_bytes(file)
        written, incoming = read_file(content, str(file), place, options, encoding)
        origin |= {"file": file.name, "sha256": digest(content)}
    else:
        written, incoming = place or "", _typed_series(typed, options)
    if doubts := [" ".join(series.doubt) for series in incoming if series.doubt]:
        others = " Take the other measures one at a time, with --measure." if len(doubts) < len(incoming) else ""
        raise UserError("\n".join([*dict.fromkeys(doubts), f"Nothing was added.{others}"]))
    with _alone_in_the_study():
        folder, about = _destination([name for name in (written, place) if name], to)
        new = about is None
        about = about or About(place=written, within=within)
        if within and about.within != within:
            raise UserError(f"--within is for a new place. Set 'within' in {(folder / ABOUT).as_posix()} instead.")
        place = about.place or written
        contents = _plan(folder, place, incoming, origin | {"place": place}, replace, typed=bool(typed))
        if dry_run:
            tell("This was a dry run. Nothing was written." if contents else "Nothing was changed.")
            return
        if contents:
            write_files(contents | ({folder / ABOUT: about.as_bytes()} if new else {}))
        tell(f"Wrote {', '.join(path.as_posix() for path in contents)}." if contents else "Nothing was changed.")
        follow_addition(Path(), folder, place, {series.measure: list(series.values) for series in incoming})


def _alone_in_the_study() -> AbstractContextManager[object]:
    """Additions take turns, or each would write the table without the other's rows."""
    from filelock import FileLock

    from malariafit.base.files import cache_folder, digest

    try:
        return FileLock(cache_folder() / f"{digest(os.fsencode(Path.cwd().resolve()))}.lock").acquire()
    except OSError as error:
        raise UserError(
            f"{cache_folder()}: cannot be written: {error.strerror}. Name another folder in MALARIAFIT_CACHE."
        ) from error


def _typed_series(typed: dict[str, str], options: Options) -> list["Series"]:
    """Typed values pass the same checks as a file's."""
    from malariafit.reader.cells import text_of
    from malariafit.reader.numbers import numbers_in
    from malariafit.reader.reading import FEWEST_PEOPLE, Series
    from malariafit.reader.yearly import Value

    assert options.year
    if options.measure or options.select or options.unit:
        raise UserError("--measure, --select and --unit are for a file. Type whole counts.")
    found = []
    for name, text in typed.items():
        option, least = f"--{name.replace('_', '-')}", FEWEST_PEOPLE if name == "population" else 0
        try:
            numbers = numbers_in(text_of(text), options.decimal, whole=True)
        except ValueError as error:
            raise UserError(f"{option}: {str(error).partition('. Correct')[0]}.") from error
        if not numbers or not numbers[0].is_integer() or numbers[0] < least:
            raise UserError(f"{option}: needs a whole number of {least} or more, not {text!r}.")
        found.append(Series(name, "", {options.year: Value(*numbers)}))
    return found


def _destination(names: list[str], to: Path | None) -> tuple[Path, "About | None"]:
    """The folder, and what is known of it if it is not new. `names` are the place's: the file's, then the user's."""
    from malariafit.reader.cells import words
    from malariafit.reader.places import same_place
    from malariafit.tables.folders import about, folder_for, folders_of
    from malariafit.tables.store import table_files

    if not names or not words(names[0]):
        raise UserError("Say whose values these are, with --place.")
    folders = folders_here()
    if to is None:
        to = folder_for(Path(), next((name for name in names if folders_of(name, folders)), names[0]), folders)
    elif to.resolve().is_relative_to(Path.cwd().resolve()):
        to = to.resolve().relative_to(Path.cwd().resolve())
    known = folders.get(to) or (about(to) if table_files(to) else None)
    if known and known.place and not any(same_place(name, known.place) for name in names):
        raise UserError(f"{to.as_posix()}: holds {known.place}, not {names[0]}. Name another folder with --to.")
    return to, known


def _plan(
    folder: Path, place: str, incoming: list["Series"], origin: dict[str, Any], replace: bool, typed: bool
) -> dict[Path, bytes]:
    """Show the changes, and return the files to write, having read them back as ingest will."""
    from malariafit.reader.limits import file_bytes
    from malariafit.tables.audit import new_findings
    from malariafit.tables.merging import changes_from, merged, recorded
    from malariafit.tables.population import counts_from_rates
    from malariafit.tables.store import SOURCES, stored_in, table_files

    files = table_files(folder)
    stored = stored_in(files, place)
    offered = {
        year: cell.value
        for series in incoming
        if series.measure == "population"
        for year, cell in series.values.items()
    }
    held = stored.measures.get("population", {})
    counts, notes = [], {}
    for series in incoming:
        notes[series.measure] = series.label + (f"; made counts from rates per {series.per}" if series.per else "")
        if series.per:
            series, warnings = counts_from_rates(series, held | offered if replace else offered | held, origin["file"])
            for warning in warnings:
                warn(warning)
        counts.append(series)
    changes = changes_from(counts, stored)
    _show(place, changes, sum(len(series.values) for series in counts), replace)
    if not replace and any(change.stored for change in changes):
        remedy = "A stored value is changed only with --replace."
        if typed:
            raise UserError(f"{remedy} Nothing was added.")
        warn(remedy)
        changes = [change for change in changes if not change.stored]
    if not changes:
        return {}
    contents = merged(folder, files, stored, place, changes)
    after = stored_in(files | contents, place)
    if any(
        after.values.get(change.measure, {}).get(change.year, [None])[0] != change.value.value for change in changes
    ):
        raise UserError(f"{folder.as_posix()}: its tables would not read back as added. Enter the values by hand.")
    findings = new_findings(place, stored.measures, after.measures)
    if findings.errors:
        raise UserError("\n".join([*findings.errors, "Nothing was added. Check the values and their columns."]))
    for warning in findings.warnings:
        warn(warning)
    record = folder / SOURCES
    return contents | {record: recorded(record, file_bytes(record) if record.exists() else b"", changes, origin, notes)}


def _show(place: str, changes: list["Change"], offered: int, replace: bool) -> None:
    def text(value: "Value") -> str:
        return f"{value.value:,.12g}" + ("" if value.low is None else f" ({value.low:,.12g} to {value.high:,.12g})")

    revised = sum(bool(change.stored) for change in changes)
    print(f"{place}: {len(changes) - revised} new, {revised} revised, {offered - len(changes)} unchanged")
    for measure, year, value, old in changes:
        if old:
            print(f"  revised  {year} {measure}: {text(old)} -> {text(value)}{'' if replace else ' (not replaced)'}")
        else:
            print(f"  new      {year} {measure}: {text(value)}")


COMMANDS = [add]
