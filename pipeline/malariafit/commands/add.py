"""`malariafit add`: merge a file, or typed values, into the folder of a place or a batch."""

import datetime
import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.commands import file_options as shared
from malariafit.commands.read import folders_here
from malariafit.reader.options import MEASURES

Count = Annotated[str | None, typer.Option(metavar="N", help="For --year, in place of a file.")]
TYPED = (*MEASURES, "months", "interval", "examined", "survey")


def add(
    file: Annotated[Path | None, typer.Argument(help=shared.FORMATS, readable=False)] = None,
    place: Annotated[list[str] | None, typer.Option(help="A name or an ISO code. Repeat it for a batch.")] = None,
    batch: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Add to this batch: every place in the file, or the whole's values."),
    ] = None,
    map_file: Annotated[
        Path | None, typer.Option("--map", help="A GeoJSON file of the batch's boundaries.", readable=False)
    ] = None,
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
    months: Annotated[
        str | None, typer.Option(help="Of a survey, a campaign or counts, such as 2014-09:2014-12.")
    ] = None,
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
    presumed: Count = None,
    reporting_rate: Annotated[str | None, typer.Option(help="The share of reports received, such as 92%.")] = None,
    spraying: Annotated[str | None, typer.Option(help="The coverage of spraying in --months, such as 90%.")] = None,
    net_campaign: Annotated[
        str | None, typer.Option(help="The coverage of a campaign in --months, such as 80%.")
    ] = None,
    whole: Annotated[bool, typer.Option("--whole", help="The values are of all the batch's places together.")] = False,
    region: Annotated[str | None, typer.Option(help="The values are of this region of the batch's places.")] = None,
    holds: Annotated[list[str] | None, typer.Option(help="A place that lies in the --region. Repeat it.")] = None,
) -> None:
    """Merge a file, or typed values, into data/. Shows what is new and what is revised."""
    given = dict(locals())
    from malariafit.base.files import digest
    from malariafit.reader.limits import file_bytes
    from malariafit.reader.typed import typed_series
    from malariafit.study.entries.additions import Request, add_to_place
    from malariafit.study.entries.batch_additions import Whose, add_to_batch
    from malariafit.study.job import require_study
    from malariafit.tables.incoming import IncomingFile

    require_study(Path())
    options, typed = shared.options_among(given), {name: given[name] for name in TYPED if given[name] is not None}
    places = list(dict.fromkeys([place] if isinstance(place, str) else place or ()))
    if batch is None:
        for flag, used in (("--map", map_file), ("--whole", whole), ("--region", region), ("--holds", holds)):
            if used:
                raise UserError(f"{flag}: is for a batch. Name one with --batch.")
    if places[1:] and (batch is None or typed or whole or region):
        raise UserError("--place: is repeated only to choose places of a file for a --batch. Give one place at a time.")
    if (holds and not region) or (whole and region):
        raise UserError("--holds lists the places of a --region, and --whole is all the places. Give one of the two.")
    if (file and typed) or not (file or typed or map_file or holds):
        raise UserError(
            "Give either a file, or --year with values such as --cases 1000 --deaths 10. "
            'A name of two words needs quotation marks: --place "Greater Accra".'
        )
    origin = {"date": datetime.date.today().isoformat(), "source": source or (file.name if file else "typed in")}
    incoming, first = None, next(iter(places), None)
    if file:
        content = file_bytes(file)
        incoming = IncomingFile(content, str(file), first, options, by_parts=True)
        origin |= {"file": file.name, "sha256": digest(content)}
    request = Request(origin, incoming, to, within, replace, dry_run)
    series = typed_series(typed, options) if typed else []
    if batch is None:
        written, series = incoming.sound_series_of(first) if incoming else (first, series)
        with _alone_in_the_study():
            add_to_place(request, [name for name in (written, first) if name], series, folders_here())
    else:
        with _alone_in_the_study():
            add_to_batch(request, batch, Whose(places, whole, region, holds or []), series, map_file)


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
