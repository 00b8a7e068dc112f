"""Months by name, and weeks as DHIS2 counts them: they start on any day, and week 1 holds the 4th of January."""

import calendar
import datetime
import functools
from collections.abc import Collection
from typing import NamedTuple

from babel import Locale, localedata

from malariafit.reader.cells import words

LANGUAGES = ("en", "fr", "pt")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
BY_MONTHS = {12: "year", 6: "half-year", 3: "quarter", 2: "two-month period", 1: "month"}
PARTS_IN_A_YEAR = {kind: 12 // length for length, kind in BY_MONTHS.items()} | {"bi-week": 27, "week": 53, "day": 366}
FIRST_MONTHS = (1, 4, 11)  # of the years that DHIS2 divides into halves or quarters


class Period(NamedTuple):
    """A part of a year. Two kinds are settled later, with the rest of their series: "date" (number is
    100 x month + day), and "either date" (day and month in either order)."""

    year: int | None
    kind: str = "year"
    number: int = 1
    weekday: int = 0  # on which its weeks start
    ends: int | None = None  # for a financial year or a part of one, which starts in `year`


@functools.cache
def _month_names(language: str) -> dict[str, int]:
    names = Locale.parse(language).months
    forms = (names[use][width] for use in ("format", "stand-alone") for width in ("wide", "abbreviated"))
    return {words(name): number for form in forms for number, name in form.items()}


def _with_short_forms(names: dict[str, int]) -> dict[str, int]:
    pairs = {(name[:length], number) for name, number in names.items() for length in (3, 4, None)}
    return {name: number for name, number in sorted(pairs) if sum(name == other for other, _ in pairs) == 1}


MONTHS = _with_short_forms({name: number for language in LANGUAGES for name, number in _month_names(language).items()})


def months_named(names: Collection[str]) -> dict[str, int]:
    """The months of whichever language has all these names. Empty if none has."""
    for language in sorted(name for name in localedata.locale_identifiers() if "_" not in name):
        if set(names) <= (months := _month_names(language)).keys():
            return months
    return {}


def _first_week(year: int, weekday: int) -> datetime.date:
    fourth = datetime.date(year, 1, 4)
    return fourth - datetime.timedelta((fourth.weekday() - weekday) % 7)


def parts_in(year: int, kind: str, weekday: int) -> int:
    weeks = (_first_week(year + 1, weekday) - _first_week(year, weekday)).days // 7
    return {"week": weeks, "bi-week": (weeks + 1) // 2, "day": 365 + calendar.isleap(year)}.get(
        kind, PARTS_IN_A_YEAR[kind]
    )


def of_days(first: datetime.date, last: datetime.date) -> Period | None:
    """The period that runs from one day to another, if there is one."""
    days = (last - first).days + 1
    if days in (7, 14):
        year = (first + datetime.timedelta(3)).year
        before = (first - _first_week(year, first.weekday())).days // days
        return Period(year, "week" if days == 7 else "bi-week", before + 1, first.weekday())
    if first.day == 1 == (last + datetime.timedelta(1)).day:
        return of_months(first.year, first.month, 12 * (last.year - first.year) + last.month - first.month + 1)
    return Period(first.year, "date", 100 * first.month + first.day) if days == 1 else None


def of_months(year: int | None, month: int, length: int) -> Period | None:
    """The period of so many months, from this one."""
    for first in (month,) if length == 12 else FIRST_MONTHS if length in BY_MONTHS else ():
        before, rest = divmod((month - first) % 12, length)
        if not rest and first == 1:
            return Period(year, BY_MONTHS[length], before + 1)
        if not rest and year and length > 2:
            start = year - (month < first)
            return Period(start, BY_MONTHS[length], before + 1, ends=start + 1)
    return None


def settle_dates(periods: list[Period]) -> list[Period]:
    """Replace each date by the period that it stands for.

    Spreadsheets store years, quarters, months and weeks as dates. Their spacing tells which was meant.
    """
    readings = [
        {period: as_date(period, swap) for period in periods if period.kind.endswith("date")} for swap in (False, True)
    ]
    dates = min(readings, key=lambda reading: _irregularity(set(reading.values())))
    days = set(dates.values())
    monthly = all(day.day == 1 for day in days) or all((day + datetime.timedelta(1)).day == 1 for day in days)

    def settled(date: datetime.date) -> Period:
        if len(days) > 1 and len(months) == 1 and len(years) == len(days):
            return Period(date.year)
        if monthly and len(days) >= 4 and months in ({1, 4, 7, 10}, {3, 6, 9, 12}):
            return Period(date.year, "quarter", (date.month + 2) // 3)
        if monthly:
            return Period(date.year, "month", date.month)
        if len(weekdays) == 1:
            return Period(date.isocalendar().year, "week", date.isocalendar().week)
        return Period(date.year, "day", date.timetuple().tm_yday)

    years, months, weekdays = {day.year for day in days}, {day.month for day in days}, {day.weekday() for day in days}
    return [settled(dates[period]) if period in dates else period for period in periods]


def as_date(period: Period, swap: bool) -> datetime.date:
    month, day = divmod(period.number, 100)
    return datetime.date(period.year or 1, *((day, month) if swap and period.kind == "either date" else (month, day)))


def _irregularity(days: set[datetime.date]) -> int:
    """How many days of the month, or of the week, the dates fall on, whichever is fewer.

    It is least when 01/02/2024 is read in the right order.
    """
    return min(len({day.day for day in days}), len({day.weekday() for day in days}))
