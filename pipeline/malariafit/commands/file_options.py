"""The options that `read` and `add` share, and reading a file with them."""

import dataclasses
import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell, warn
from malariafit.reader.options import MEASURES, Decimal, FinancialYear, Options, Unit

if TYPE_CHECKING:
    from malariafit.reader.series import FileSeries

FORMATS = "A CSV, TSV, xlsx, xls, ods, JSON or HTML file."
Place = Annotated[str | None, typer.Option(help="A name or an ISO code.")]
Measure = Annotated[str | None, typer.Option(help=f"One of {', '.join(MEASURES)}. All that are named, if none.")]
Select = Annotated[
    list[str] | None,
    typer.Option(help="The column, indicator or sheet, where several could be meant. May be repeated."),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HEADING=ROLE",
        help="What a column holds: a measure, or place, region, district, year, month, week, period, indicator, "
        "value, low, high, interval, examined, survey or ignore. A letter will do for the heading. May be repeated.",
    ),
]
Also = Annotated[list[str] | None, typer.Option(help="Another name of the place in this file. May be repeated.")]
SumParts = Annotated[bool, typer.Option("--sum-parts", help="Sum the districts or facilities that lie in the place.")]
Sum = Annotated[
    list[str] | None,
    typer.Option(help="A column or indicator to add to others, such as severe to uncomplicated cases. Repeat it."),
]
Accept52Weeks = Annotated[bool, typer.Option("--accept-52-weeks", help="Take a year that has 52 of its 53 weeks.")]
TestOption = Annotated[
    Literal["slide", "rapid"] | None, typer.Option(help="The test of a survey that states none. Slide, if not given.")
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
    bool, typer.Option("--ignore-remarks", help="Take values although a title, a note or a total casts doubt on them.")
]


class Found(NamedTuple):
    place: str  # as the file writes it
    series: list["FileSeries"]
    layout: list[str]
    options: Options  # with those that were remembered


def options_among(arguments: dict[str, Any]) -> Options:
    given = {field.name: arguments.get(field.name) for field in dataclasses.fields(Options)}
    kept: dict[str, Any] = {name: tuple(x) if isinstance(x, list) else x for name, x in given.items() if x is not None}
    return Options(**kept)


def read_file(content: bytes, name: str, place: str | None, options: Options) -> Found:
    """Tells how the file was understood, also when it is refused, and prints the warnings."""
    from malariafit.reader.account import account
    from malariafit.reader.document import parsed
    from malariafit.reader.place_names import offer, place_key, unmarked
    from malariafit.reader.reading import Reading, read_series
    from malariafit.tables.choices import CHOICES, remembered

    if earlier := remembered(content, name, place, options):
        said = [
            key if x is True else f"{key}: {', '.join(x) if isinstance(x, tuple) else x}" for key, x in earlier.items()
        ]
        tell(f"{name}: has a layout that {CHOICES.as_posix()} knows, and is read with: {'; '.join(said)}.")
        options = dataclasses.replace(options, **earlier)
    document, reading = parsed(content, name, options.encoding, options.column), Reading()
    try:
        if not place and len(document.places) > 1:
            raise UserError(f"{name}: holds several places. Choose one with --place. {offer('', document.places)}")
        place = place or next(iter(document.places), "")
        reading = read_series(document, place, options)
    finally:
        tell("\n".join(account(document, reading.taken)))
    for warning in reading.warnings:
        warn(warning)
    found = [series for series in reading.series if series.values]
    if not found:
        withheld = any(objection.withholds for series in reading.series for objection in series.objections)
        empty = [] if withheld else [f"{name}: holds no value for {options.year or 'any whole year'}."]
        raise UserError("\n".join([*empty, *objections_in(reading.series)]))
    if place and not any(entry.table.placed for entries in reading.taken.values() for entry in entries):
        tell(f"{name}: has no column of places. Its values are taken to be those of {place}.")
    written = next(iter(document.names_for(place)), place)
    written = written if place_key(written) == place_key(place) else unmarked(written)
    options = dataclasses.replace(options, accepted=tuple(dict.fromkeys(reading.accepted)))
    return Found(re.sub("(?i) region$", "", written), found, document.layout, options)


def objections_in(found: list["FileSeries"]) -> list[str]:
    return list(
        dict.fromkeys(f"{objection.reason} {objection.remedy}" for series in found for objection in series.objections)
    )


def without_objections(found: list["FileSeries"]) -> list["FileSeries"]:
    """The series to add. An objection stops them all, unless it is one that can be passed over."""
    sound = [series for series in found if not series.objections]
    objections = objections_in(found)
    if sound and all(objection.passable for series in found for objection in series.objections):
        for objection in objections:
            warn(f"{objection} Until then it is left out.")
    elif objections:
        others = " Take the other measures alone, with --measure." if sound else ""
        raise UserError("\n".join([*objections, f"Nothing was added.{others}"]))
    return sound
