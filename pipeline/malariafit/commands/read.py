"""`malariafit read`, and the options that `add` shares with it."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell, warn
from malariafit.reader.options import Decimal, FinancialYear, Options, Unit

if TYPE_CHECKING:
    from malariafit.reader.reading import Series
    from malariafit.tables.folders import About

Place = Annotated[str | None, typer.Option(help="A name or an ISO code.")]
Measure = Annotated[
    str | None, typer.Option(help="cases, deaths, population, tested or estimated_cases. All that are named, if none.")
]
Select = Annotated[
    list[str] | None,
    typer.Option(help="The column, indicator or sheet, where several could be meant. May be repeated."),
]
Year = Annotated[int | None, typer.Option(min=1800, max=2199, help="Take this year alone.")]
UnitOption = Annotated[Unit | None, typer.Option(help="What the values are, where the file does not say.")]
DecimalOption = Annotated[Decimal | None, typer.Option(help="The mark that begins the decimals, to settle 1.234.")]
Financial = Annotated[FinancialYear | None, typer.Option(help="Count 2012/13 as the year of its start or its end.")]
Cumulative = Annotated[
    bool | None, typer.Option("--cumulative/--not-cumulative", help="Whether months or weeks are running totals.")
]
Encoding = Annotated[str | None, typer.Option(help="Of a text file whose names come out wrong, such as cp850.")]
IgnoreRemarks = Annotated[
    bool, typer.Option("--ignore-remarks", help="Take values although a title or a note casts doubt on them.")
]
COLUMNS = ("place", "year", "measure", "value", "low", "high")


def read_file(
    content: bytes, name: str, place: str | None, options: Options, encoding: str | None
) -> tuple[str, list["Series"]]:
    """The place as the file writes it, and its series. Warnings are printed."""
    from malariafit.reader.document import parsed
    from malariafit.reader.places import offer, place_key, unmarked
    from malariafit.reader.reading import read_series

    document = parsed(content, name, encoding)
    if not place and len(document.places) > 1:
        raise UserError(f"{name}: holds several places. Choose one with --place. {offer('', document.places)}")
    place = place or next(iter(document.places), "")
    reading = read_series(document, place, options)
    for warning in reading.warnings:
        warn(warning)
    found = [series for series in reading.series if series.values]
    if not found:
        raise UserError(f"{name}: holds no value for {options.year or 'any whole year'}.")
    if place and not document.places:
        tell(f"{name}: has no column of places. Its values are taken to be those of {place}.")
    written = next(iter(document.names_for(place)), place)
    written = written if place_key(written) == place_key(place) else unmarked(written)
    return re.sub("(?i) region$", "", written), found


def folders_here() -> dict[Path, "About"]:
    from malariafit.study.job import ANALYSES, Job
    from malariafit.tables.folders import study_folders

    return study_folders(Path(), Job(Path(), "").settings(ANALYSES, "analyses")) if Path(ANALYSES).is_file() else {}


def _as_counts(rates: "Series", place: str, name: str) -> "Series":
    """Converted, if the current study has a population for the place."""
    from malariafit.tables.folders import folders_of
    from malariafit.tables.population import counts_from_rates
    from malariafit.tables.store import stored_in, table_files

    for folder in folders_of(place, folders_here()):
        if population := stored_in(table_files(folder), place).measures.get("population"):
            counts, warnings = counts_from_rates(rates, population, name)
            for warning in warnings:
                warn(warning)
            if counts.values:
                tell(f"{name}: rates per {rates.per:,} are made counts with the population in {folder.as_posix()}.")
                return counts
    warn(f"{name}: holds rates per {rates.per:,}, not counts, and there is no population here to convert them with.")
    return rates


def read(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, xlsx, xls or ods file.", readable=False)],
    place: Place = None,
    measure: Measure = None,
    select: Select = None,
    year: Year = None,
    unit: UnitOption = None,
    decimal: DecimalOption = None,
    financial_year: Financial = None,
    cumulative: Cumulative = None,
    encoding: Encoding = None,
    ignore_remarks: IgnoreRemarks = False,
) -> None:
    """Print what a file holds for a place, by year, as CSV."""
    from malariafit.base.files import csv_bytes
    from malariafit.reader.limits import file_bytes

    options = Options(measure, tuple(select or ()), year, unit, decimal, financial_year, cumulative, ignore_remarks)
    place, found = read_file(file_bytes(file), str(file), place, options, encoding)
    rows = []
    for series in found:
        if series.doubt:
            warn(" ".join(series.doubt))
        if series.per and measure:
            series = _as_counts(series, place, str(file))
        name = f"{series.measure}_per_{series.per}" if series.per else series.measure
        rows += [dict(zip(COLUMNS, (place, at, name, *value), strict=True)) for at, value in series.values.items()]
    sys.stdout.write(csv_bytes(rows, COLUMNS).decode())


COMMANDS = [read]
