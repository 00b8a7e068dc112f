"""`malariafit add`: merge a file, or typed values, into a place's folder."""

import datetime
import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell
from malariafit.commands import file_options as shared
from malariafit.commands.read import folders_here
from malariafit.reader.options import MEASURES

Count = Annotated[str | None, typer.Option(metavar="N", help="For --year, in place of a file.")]
TYPED = (*MEASURES, "months", "interval", "examined", "survey")


def add(
    file: Annotated[Path | None, typer.Argument(help=shared.FORMATS, readable=False)] = None,
    place: shared.Place = None,
    measure: shared.Measure = None,
    select: shared.Select = None,
    year: shared.Year = None,
    cases: Count = None,
    deaths: Count = None,
    population: Count = None,
    tested: Count = None,
    estimated_cases: Count = None,
    net_use: Annotated[str | None, typer.Option(help="Of people of all ages, such as 35.7%.")] = None,
    prevalence: Annotated[str | None, typer.Option(help="At 6-59 months, such as 26.7%.")] = None,
    months: Annotated[str | None, typer.Option(help="The survey's fieldwork, such as 2014-09:2014-12.")] = None,
    interval: Annotated[str | None, typer.Option(help="The survey's 95% interval, such as 23.1%:30.4%.")] = None,
    examined: Annotated[str | None, typer.Option(metavar="N", help="The children whom the survey examined.")] = None,
    survey: Annotated[str | None, typer.Option(help="The survey's name, such as DHS.")] = None,
    source: Annotated[str, typer.Option(help="Who published or sent the values, for the record.")] = "",
    replace: Annotated[bool, typer.Option("--replace", help="Let revised values replace stored ones.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the changes, and write nothing.")] = False,
    to: Annotated[Path | None, typer.Option(help="The data folder, if not the place's own.")] = None,
    within: Annotated[str | None, typer.Option(help="The country in which a new place lies.")] = None,
    unit: shared.UnitOption = None,
    decimal: shared.DecimalOption = None,
    financial_year: shared.Financial = None,
    cumulative: shared.Cumulative = None,
    encoding: shared.Encoding = None,
    ignore_remarks: shared.IgnoreRemarks = False,
    column: shared.Column = None,
    also: shared.Also = None,
    sum_parts: shared.SumParts = False,
    sum: shared.Sum = None,
    accept_52_weeks: shared.Accept52Weeks = False,
    test: shared.TestOption = None,
) -> None:
    """Merge a file, or typed values, into data/. Shows what is new and what is revised."""
    given = dict(locals())
    from malariafit.base.files import digest, write_files
    from malariafit.reader.limits import file_bytes
    from malariafit.reader.typed import typed_series
    from malariafit.study.job import require_study
    from malariafit.study.new_entry import follow_addition
    from malariafit.tables.adding import planned
    from malariafit.tables.choices import with_choice
    from malariafit.tables.folders import ABOUT, About, destination, files_in, is_draft

    require_study(Path())
    options, typed = shared.options_among(given), {name: given[name] for name in TYPED if given[name] is not None}
    if bool(file) == bool(typed):
        raise UserError(
            "Give either a file, or --year with values such as --cases 1000 --deaths 10. "
            'A name of two words needs quotation marks: --place "Greater Accra".'
        )
    origin = {"date": datetime.date.today().isoformat(), "source": source or (file.name if file else "typed in")}
    if file:
        content = file_bytes(file)
        written, incoming, layout, options = shared.read_file(content, str(file), place, options)
        origin |= {"file": file.name, "sha256": digest(content)}
    else:
        written, incoming = place or "", typed_series(typed, options)
    incoming = shared.without_objections(incoming)
    with _alone_in_the_study():
        folder, known = destination([name for name in (written, place) if name], to, folders_here(), bool(within))
        about = known or About(place=written, within=within)
        if within and about.within != within:
            raise UserError(f"--within is for a new place. Set 'within' in {(folder / ABOUT).as_posix()} instead.")
        place = about.place or written
        tables = planned(folder, about, incoming, origin | {"place": place}, replace)
        # The tables go last: however this is cut short, a rerun finds their values new, and does it all again.
        contents = {folder / ABOUT: about.as_bytes()} if tables and not known else {}
        contents |= (with_choice(place, layout, options) if file else {}) | tables
        if dry_run:
            tell("This was a dry run. Nothing was written." if contents else "Nothing was changed.")
            return
        write_files(contents | dict.fromkeys(filter(is_draft, files_in(folder))))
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


COMMANDS = [add]
