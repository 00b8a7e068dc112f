"""Years and their parts, in DHIS2's spellings and everyday ones."""

import calendar
import datetime
import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from malariafit.reader.cells import MARKS, words

MONTH_NAMES = (
    "january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin", "july juillet",
    "august aout", "september septembre", "october octobre", "november novembre", "december decembre",
)  # fmt: skip
MONTHS = {
    name[:length]: number
    for number, names in enumerate(MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 9)
    if name[:length] != "jui"
}
PARTS_IN_A_YEAR = {"year": 1, "half-year": 2, "quarter": 4, "two-month period": 6, "month": 12, "week": 53, "day": 366}
BY_MONTHS = {12: "year", 6: "half-year", 3: "quarter", 2: "two-month period"}
LETTERS = {"half-year": "s|h|half|semester", "quarter": "q|t|qtr|quarter", "month": "m|month", "week": "w|wk|week"}
YEAR = r"((?:1[89]|2[01])\d\d)"
MONTH = f"({'|'.join(MONTHS)})"


class Period(NamedTuple):
    """A part of a year. Three kinds are settled later, with the rest of their series:
    "date" (number is 100 x month + day), "either date" (day and month in either order), and
    "financial year" (number is the year in which it ends)."""

    year: int | None
    kind: str = "year"
    number: int = 1


@functools.lru_cache(maxsize=100_000)
def period_in(cell: str) -> Period | None:
    if len(cell) > 60:
        return None
    if match := re.fullmatch(rf"{YEAR}(?:April|July|Oct|Nov)", cell):  # DHIS2's financial years
        return Period(int(match[1]), "financial year", int(match[1]) + 1)
    text = re.sub(r"\[YR\d{4}\]|\[\w\]|\((?:[a-z]|provisional|prov\.?|revised|est\.?|census)\)", "", cell, flags=re.I)
    text = re.sub(r"^(\d)[,. ]?(\d{3})(?:[.,]0+)?$", r"\1\2", text.strip(MARKS + " '"))
    text = re.sub(r"[T ]\d\d?:\d\d.*", "", text)
    text = " ".join(re.findall(r"\d+|[^\d ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", words(text))))
    period = _whole_year(text) or _date(text) or _part(text)
    return period if period and 1 <= period.number <= PARTS_IN_A_YEAR.get(period.kind, 9999) else None


def _whole_year(text: str) -> Period | None:
    if match := re.fullmatch(rf"(?:(?:year|yr|y|x|f|cy) )?{YEAR}", text):
        return Period(int(match[1]))
    if match := re.fullmatch(rf"fy {YEAR}", text):
        return Period(int(match[1]), "financial year", int(match[1]))
    if match := re.fullmatch(rf"(fy )?(?:{MONTH} )?{YEAR} (?:to )?(?:{MONTH} )?(\d\d|\d{{4}})", text):
        year, end = int(match[3]), int(match[5])
        twelve_months = MONTHS.get(match[2], 1) - 1 == MONTHS.get(match[4], 12) % 12 and bool(match[2]) == bool(
            match[4]
        )
        if twelve_months and end in (year + 1, (year + 1) % 100) and (match[1] or not 1 <= end <= 12):
            return Period(year, "financial year", year + 1)
        if twelve_months and end == year and MONTHS.get(match[2]) == 1:
            return Period(year)
    return None


def _date(text: str) -> Period | None:
    if match := re.fullmatch(rf"{YEAR}(?: (\d\d?) (\d\d?)|(\d\d)(\d\d))", text):
        return _day(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5]))
    if match := re.fullmatch(rf"(?:(\d\d?) {MONTH}|{MONTH} (\d\d?)) {YEAR}", text):
        return _day(int(match[5]), MONTHS[match[2] or match[3]], int(match[1] or match[4]))
    if match := re.fullmatch(rf"(\d\d?) (\d\d?) {YEAR}", text):
        first, second, year = map(int, match.groups())
        if _day(year, first, second) and _day(year, second, first):
            return Period(year, "either date", 100 * second + first)
        return _day(year, first, second) or _day(year, second, first)
    return None


def _day(year: int, month: int, day: int) -> Period | None:
    valid = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return Period(year, "date", 100 * month + day) if valid else None


def _part(text: str) -> Period | None:
    if match := re.fullmatch(rf"{YEAR}(\d\d)( b)?", text):
        return Period(int(match[1]), "two-month period" if match[3] else "month", int(match[2]))
    if match := re.fullmatch(rf"(?:w|week) (\d\d?) {YEAR} (\d\d) (\d\d) \d{{4}} \d\d \d\d", text):
        late = match[3] == "12" and int(match[1]) == 1  # a first week may begin in the December before
        return Period(int(match[2]) + late, "week", int(match[1]))
    if match := re.fullmatch(rf"{MONTH} (\d\d)", text):
        return Period(int(match[2]) + (1900 if int(match[2]) > 68 else 2000), "month", MONTHS[match[1]])
    years = set(re.findall(rf"\b{YEAR}\b", text))
    if len(years) > 1:
        return None
    year = int(years.pop()) if years else None
    rest = " ".join(word for word in text.split() if word not in (str(year), "of", "to", "epi"))
    if rest in MONTHS or (year and re.fullmatch(r"\d\d?", rest)):
        return Period(year, "month", MONTHS.get(rest) or int(rest))
    if match := re.fullmatch(f"{MONTH} {MONTH}", rest):
        last = MONTHS[match[2]]
        length = last - MONTHS[match[1]] + 1
        return Period(year, BY_MONTHS[length], last // length) if length in BY_MONTHS and not last % length else None
    for kind, letters in LETTERS.items():
        if match := re.fullmatch(rf"(?:sun|wed|thu|sat)?(?:{letters}) (\d\d?)|(\d\d?) {kind}", rest):
            return Period(year, kind, int(match[1] or match[2]))
    return None


def split_period(heading: str) -> tuple[str, str]:
    """The period in a heading such as "Population 2010", and the other words. The period is empty if there is none."""
    if period_in(heading):
        return heading, ""
    parts = heading.replace("_", " ").split() if len(heading) < 200 and re.search(YEAR, heading) else []
    for length in range(len(parts) - 1, 0, -1):
        for period, rest in ((parts[-length:], parts[:-length]), (parts[:length], parts[length:])):
            if (found := period_in(" ".join(period))) and found.year:
                return " ".join(period), " ".join(rest)
    return "", heading


def joined(periods: Iterable[Period]) -> Period:
    """One period from several cells, such as a year and a month: the finest, in whichever year is given."""
    periods = list(periods)
    finest = max(periods, key=lambda period: PARTS_IN_A_YEAR.get(period.kind, 1.5))  # a date says less than a month
    return finest._replace(year=next((period.year for period in (finest, *periods) if period.year), None))


def parts_in(year: int, kind: str) -> int:
    if kind == "week":
        return datetime.date(year, 12, 28).isocalendar().week
    return 365 + calendar.isleap(year) if kind == "day" else PARTS_IN_A_YEAR[kind]


def settle_dates(periods: list[Period]) -> list[Period]:
    """Spreadsheets store years, quarters, months and weeks as dates. Their spacing tells which was meant."""
    readings = [
        {period: _as_date(period, swap) for period in periods if period.kind.endswith("date")} for swap in (False, True)
    ]
    dates = min(readings, key=lambda found: _irregularity(set(found.values())))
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


def _as_date(period: Period, swap: bool) -> datetime.date:
    month, day = divmod(period.number, 100)
    return datetime.date(period.year or 1, *((day, month) if swap and period.kind == "either date" else (month, day)))


def _irregularity(days: set[datetime.date]) -> int:
    """Least when 01/02/2024 is read in the right order, for then the dates share a day of the month or the week."""
    return min(len({day.day for day in days}), len({day.weekday() for day in days}))
