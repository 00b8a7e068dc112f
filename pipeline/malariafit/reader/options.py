"""What a user may say to settle a file that has two readings."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

COUNTS = ("cases", "deaths", "population", "tested", "estimated_cases", "presumed")
REPORTED = ("cases", "deaths", "tested", "presumed")
SHARES = ("prevalence", "net_use")  # of the people in a survey
CAMPAIGNS = ("spraying", "net_campaign")  # each with its months, and its coverage as the value
DATED = ("prevalence", *CAMPAIGNS)  # each by its own months, so that a year may have several
RECORDS = ("reporting_rate", *CAMPAIGNS)  # a programme's records of its own work
FRACTIONS = SHARES + RECORDS  # from 0 to 1
FITTED = ("cases", "estimated_cases", "prevalence")  # any one is enough for a fit
MEASURES = COUNTS + FRACTIONS
PRINTED = ("place", "year", "measure", "value", "low", "high")  # the columns of `malariafit read`


class Unit(StrEnum):
    counts = "count"
    thousands = "thousands"
    millions = "millions"
    per_1000 = "per-1000"
    per_10000 = "per-10000"
    per_100000 = "per-100000"
    percent = "percent"
    share = "share"


class Decimal(StrEnum):
    point = "point"
    comma = "comma"


class FinancialYear(StrEnum):
    start = "start"
    end = "end"


@dataclass(frozen=True)
class Options:
    measure: str | None = None  # every measure that the file names, if none
    select: tuple[str, ...] = ()
    year: int | None = None
    unit: Unit | None = None
    decimal: Decimal | None = None
    financial_year: FinancialYear | None = None
    cumulative: bool | None = None
    ignore_remarks: bool = False
    encoding: str | None = None
    column: tuple[str, ...] = ()  # such as "Mwezi=month"
    also: tuple[str, ...] = ()  # the place's other names
    sum_parts: bool = False
    sum: tuple[str, ...] = ()  # columns or indicators that together make one measure
    accept_52_weeks: bool = False
    test: Literal["slide", "rapid"] | None = None  # of the surveys that state none
    within: str | None = None  # the place's country
    accepted: tuple[str, ...] = ()  # texts that the user passed as harmless in an earlier file
