"""`malariafit read`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.terminal import tell, warn
from malariafit.commands import file_options as shared
from malariafit.reader.options import PRINTED

if TYPE_CHECKING:
    from malariafit.reader.file_series import FileSeries
    from malariafit.tables.folders import About


def folders_here() -> dict[Path, "About"]:
    from malariafit.study.job import ANALYSES, Job
    from malariafit.tables.folders import study_folders

    return study_folders(Path(), Job(Path(), "").settings(ANALYSES, "analyses")) if Path(ANALYSES).is_file() else {}


def _as_counts(rates: "FileSeries", place: str, name: str) -> "FileSeries":
    """Converted, if the current study has a population for the place."""
    from malariafit.tables.folders import folders_of, table_files
    from malariafit.tables.population import counts_from_rates
    from malariafit.tables.store import stored_in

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
    file: Annotated[Path, typer.Argument(help=shared.FORMATS, readable=False)],
    place: shared.Place = None,
    measure: shared.Measure = None,
    select: shared.Select = None,
    year: shared.Year = None,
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
    """Print what a file holds for a place, by year, as CSV, and tell how the file was understood."""
    given = dict(locals())
    from malariafit.base.files import csv_bytes
    from malariafit.reader.limits import file_bytes
    from malariafit.tables.incoming import IncomingFile, objections_in

    options = shared.options_among(given)
    place, all_series = IncomingFile(file_bytes(file), str(file), place, options).series_of(place)
    for objection in objections_in(all_series):
        warn(objection)
    rows = []
    for series in all_series:
        if series.per and options.measure:
            series = _as_counts(series, place, str(file))
        name = f"{series.measure}_per_{series.per}" if series.per else series.measure
        for row in series.observations:
            if row.test:
                method = "microscopy" if row.test == "slide" else "rapid test"
                details = row.changed(test=None).details
                tell(f"The prevalence of {row.year} is taken as by {method} at 6-59 months. {details}".strip())
            elif row.details:
                tell(f"The {name} of {row.year} runs from {row.details}.")
            printed = f"{name}_rapid_test" if row.test == "rapid" else name
            rows.append(dict(zip(PRINTED, (place, row.year, printed, *row.numbers), strict=True)))
    sys.stdout.write(csv_bytes(rows, PRINTED).decode())


COMMANDS = [read]
