"""The options that `read` and `add` share."""

import dataclasses
from typing import Annotated, Any, Literal

import typer

from malariafit.reader.options import MEASURES, Decimal, FinancialYear, Options, Unit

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
Also = Annotated[
    list[str] | None,
    typer.Option(help="Another name of the place in this file. In a batch, write NAME=PLACE. May be repeated."),
]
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


def options_among(arguments: dict[str, Any]) -> Options:
    given = {field.name: arguments.get(field.name) for field in dataclasses.fields(Options)}
    kept: dict[str, Any] = {name: tuple(x) if isinstance(x, list) else x for name, x in given.items() if x is not None}
    return Options(**kept)
