"""Months by name, and weeks as DHIS2 counts them: they start on any day, and week 1 holds the 4th of January."""

import calendar
import datetime
import functools
from collections.abc import Collection
from typing import Literal, NamedTuple

from babel import Locale, localedata

from malariafit.reader.cells import words

LANGUAGES = ("en", "fr", "pt")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
BY_MONTHS = {12: "year", 6: "half-year", 3: "quarter", 2: "two-month period", 1: "month"}
PARTS_IN_A_YEAR = {kind: 12 // length for length, kind in BY_MONTHS.items()} | {"bi-week": 27, "week": 53, "day": 366}
BY_WEEKS = {"week": 7, "bi-week": 14}  # days
SPELLINGS = {
    "year": "{year}",
    "half-year": "{year}S{number}",
    "quarter": "{year}Q{number}",
    "two-month period": "{year}{number:02}B",
    "month": "{year}-{number:02}",
    "bi-week": "{year}{day}BiW{number}",
    "week": "{year}{day}W{number}",
}
SUNDAY = 6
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


def first_week(year: int, weekday: int) -> datetime.date:
    fourth = datetime.date(year, 1, 4)
    return fourth - datetime.timedelta((fourth.weekday() - weekday) % 7)


def parts_in(year: int, kind: str, weekday: int) -> int:
    weeks = (first_week(year + 1, weekday) - first_week(year, weekday)).days // 7
    return {"week": weeks, "bi-week": (weeks + 1) // 2, "day": 365 + calendar.isleap(year)}.get(
        kind, PARTS_IN_A_YEAR[kind]
    )


def days_of(period: Period) -> tuple[datetime.date, datetime.date]:
    """The first and last day of a calendar year, or of a part of one that is counted in months or in weeks."""
    year = period.year or 1
    if period.kind in BY_WEEKS:
        length = BY_WEEKS[period.kind]
        first = first_week(year, period.weekday) + datetime.timedelta(length * (period.number - 1))
        following = min(first + datetime.timedelta(length), first_week(year + 1, period.weekday))
        return first, following - datetime.timedelta(1)
    months = 12 // PARTS_IN_A_YEAR[period.kind]
    last = months * period.number
    return datetime.date(year, last - months + 1, 1), datetime.date(year, last, calendar.monthrange(year, last)[1])


def written(period: Period) -> str:
    """A calendar year or a part of one as DHIS2 writes it, but with a dash before a month."""
    day = WEEKDAYS[period.weekday].title() if period.weekday else ""
    return SPELLINGS[period.kind].format(year=period.year, number=period.number, day=day)


def of_days(first: datetime.date, last: datetime.date) -> Period | None:
    """The period that runs from one day to another, if there is one."""
    days = (last - first).days + 1
    if days in (7, 14):
        week = week_from(first)
        return week if days == 7 else week._replace(kind="bi-week", number=(week.number + 1) // 2)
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


def settle_dates(periods: list[Period], marks: Literal["start", "end"] | None = None) -> list[Period]:
    """Replace each date by the period that it stands for.

    Spreadsheets store years, quarters, months and weeks as dates. Their spacing tells which was meant. `marks` is the
    end of a week that its date gives, if the file says.
    """
    dates = dates_of(periods)
    days = set(dates.values())
    years, months, weekdays = {day.year for day in days}, {day.month for day in days}, {day.weekday() for day in days}
    firsts, lasts = all(day.day == 1 for day in days), all((day + datetime.timedelta(1)).day == 1 for day in days)
    if len(days) == 1:  # a lone date shows no spacing, and 1 January may stand for its year
        monthly, weekly = (firsts or lasts) and not months & {1, 12}, bool(marks) and not (firsts or lasts)
    else:
        monthly, weekly = firsts or lasts or (len(days) > 2 and len({day.day for day in days}) == 1), len(weekdays) == 1
    before = _days_before(days, marks) if weekly else 0

    def settled(date: datetime.date) -> Period:
        if len(days) > 1 and len(months) == 1 and len(years) == len(days):
            return Period(date.year)
        if monthly and months in ({1, 7}, {6, 12}):
            return Period(date.year, "half-year", (date.month + 5) // 6)
        if monthly and len(months) > 1 and (months <= {1, 4, 7, 10} or months <= {3, 6, 9, 12}):
            return Period(date.year, "quarter", (date.month + 2) // 3)
        if monthly:
            return Period(date.year, "month", date.month)
        if weekly:
            return week_from(date - datetime.timedelta(before))
        return Period(date.year, "day", date.timetuple().tm_yday)

    by_date = {period: settled(date) for period, date in dates.items()}
    return [by_date.get(period, period) for period in periods]


def week_from(first: datetime.date) -> Period:
    """The week that starts on this day. It belongs to the year of its fourth day."""
    year = (first + datetime.timedelta(3)).year
    return Period(year, "week", (first - first_week(year, first.weekday())).days // 7 + 1, first.weekday())


def _days_before(days: set[datetime.date], marks: str | None) -> int:
    """How many days of each week lie before its date. All the dates are on one day of the week.

    Unless the file says, weeks start on a Monday or a Sunday. A Sunday may then be either end, and is the first day if
    that makes the series open or close with a year.
    """
    if marks:
        return 0 if marks == "start" else 6
    weekday = min(days).weekday()
    if weekday != SUNDAY:
        return 6 if weekday == SUNDAY - 1 else weekday

    def whole_ends(before: int) -> int:
        ends = min(days) - datetime.timedelta(before), max(days) + datetime.timedelta(7 - before)
        return sum(week_from(day).number == 1 for day in ends)

    return max((6, 0), key=whole_ends)


def dates_of(periods: Collection[Period]) -> dict[Period, datetime.date]:
    """The day of each date among the periods, with day and month in the order that spaces them most evenly."""
    dates = {period for period in periods if period.kind.endswith("date")}
    readings = [{period: as_date(period, swap) for period in dates} for swap in (False, True)]
    return min(readings, key=lambda reading: irregularity(set(reading.values())))


def as_date(period: Period, swap: bool) -> datetime.date:
    month, day = divmod(period.number, 100)
    return datetime.date(period.year or 1, *((day, month) if swap and period.kind == "either date" else (month, day)))


def irregularity(days: set[datetime.date]) -> int:
    """How many days of the month, or of the week, the dates fall on, whichever is fewer.

    It is least when 01/02/2024 is read in the right order.
    """
    return min(len({day.day for day in days}), len({day.weekday() for day in days}))
