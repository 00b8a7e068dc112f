"""What a user may say to settle a file that has two readings."""

from dataclasses import dataclass
from enum import StrEnum


class Unit(StrEnum):
    counts = "count"
    thousands = "thousands"
    millions = "millions"
    per_1000 = "per-1000"
    per_10000 = "per-10000"
    per_100000 = "per-100000"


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
