"""Years and their parts, in DHIS2's spellings and everyday ones."""

import calendar
import functools
import re
from collections.abc import Iterable

from malariafit.reader.cells import MARKS, words
from malariafit.reader.periods.calendars import MONTHS, PARTS_IN_A_YEAR, WEEKDAYS, Period, as_date, of_days, of_months

LETTERS = {
    "half-year": "s|h|half|semester|semestre",
    "quarter": "q|t|qtr|quarter|trim|trimestre",
    "month": "m|month|mois|mes",
    "bi-week": "bi ?(?:w|week)",
    "week": "w|wk|week|ew|se|semaine|semana",
}
YEAR = r"((?:1[89]|2[01])\d\d)"
MONTH = f"({'|'.join(MONTHS)})"
FINANCIAL = re.compile(rf"{YEAR}(Feb|April|July|Aug|Sep|Oct|Nov)(?:([SQ])([1-4]))?")
CLOCK = re.compile(r"[T ]\d\d?:\d\d[\d:.]*(?:Z| ?[AP]M| ?UTC|[+-]\d\d:?\d\d)?", re.I)
DAY = rf"\d{{4}} \d\d? \d\d?|\d{{8}}|\d\d? \d\d? \d{{4}}|\d\d? {MONTH} \d{{4}}|{MONTH} \d\d? \d{{4}}"


@functools.lru_cache(maxsize=100_000)
def period_in(cell: str) -> Period | None:
    if len(cell) > 70:
        return None
    if match := FINANCIAL.fullmatch(cell):  # DHIS2 names November's year by its end, and the rest by their start
        start, kind = int(match[1]) - (match[2] == "Nov"), {"S": "half-year", "Q": "quarter"}.get(match[3], "year")
        period: Period | None = Period(start, kind, int(match[4] or 1), ends=start + 1)
    else:
        text = _tokens(cell)
        period = _whole_year(text) or _date(text) or _days(text) or _months(text) or _part(text)
    return period if period and 1 <= period.number <= PARTS_IN_A_YEAR.get(period.kind, 9999) else None


def _tokens(cell: str) -> str:
    text = re.sub(r"\[YR\d{4}\]|\[\w\]|\((?:[a-z]|provisional|prov\.?|revised|est\.?|census)\)", "", cell, flags=re.I)
    text = re.sub(r"^(\d)[,. ]?(\d{3})(?:[.,]0+)?$", r"\1\2", text.strip(MARKS + " '"))
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er|e|eme|o)\b", "", words(CLOCK.sub("", text)))
    return " ".join(word for word in re.findall(r"\d+|[^\d ]+", text) if word not in ("of", "de", "to", "a", "au"))


def _whole_year(text: str) -> Period | None:
    if match := re.fullmatch(rf"(?:(?:year|yr|y|x|f|cy|annee|ano) )?{YEAR}(?: \1)?", text):
        return Period(int(match[1]))
    if match := re.fullmatch(rf"fy {YEAR}", text):
        return Period(int(match[1]), ends=int(match[1]))
    if match := re.fullmatch(rf"(fy )?{YEAR} (\d\d|\d{{4}})", text):
        year, end = int(match[2]), int(match[3])
        if end in (year + 1, (year + 1) % 100) and (match[1] or not 1 <= end <= 12):
            return Period(year, ends=year + 1)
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


def _days(text: str) -> Period | None:
    """The period that runs from one date to another. Day and month are read in the order that makes a period."""
    match = re.fullmatch(rf"(?:[a-z ]+ \d\d? )??(?P<first>{DAY}) (?P<last>{DAY})", text)
    ends = [date for end in (match.group("first", "last") if match else ()) if (date := _date(end))]
    for swap in (False, True) if len(ends) == 2 else ():
        if period := of_days(*(as_date(end, swap) for end in ends)):
            return period
    return None


def months_in(cell: str) -> tuple[int | None, int, int] | None:
    """The year and month in which a run of months starts, and its length, as in "Oct 2022 - Jan 2023"."""
    text = _tokens(cell).removeprefix("fy ")
    if match := re.fullmatch(rf"{YEAR} (\d\d?)(?: \d\d?)? {YEAR} (\d\d?)(?: \d\d?)?", text):
        start, first, end, last = map(int, match.groups())
    elif match := re.fullmatch(rf"{MONTH}(?: {YEAR})? {MONTH}(?: {YEAR}| (\d\d))?", text):
        first, last = MONTHS[match[1]], MONTHS[match[3]]
        end = int(match[4] or (match[5] and (match[2] or "20")[:2] + match[5]) or 0)
        start = int(match[2] or 0) or (end and end - (last < first))
        end = end or start + (last < first)
    else:
        return None
    length = 12 * (end - start) + last - first + 1
    return (start or None, first, length) if length > 0 and 1 <= min(first, last) <= max(first, last) <= 12 else None


def _months(text: str) -> Period | None:
    run = None if re.fullmatch(r"\d+( \d+){5}", text) else months_in(text)  # days that make no whole months
    return of_months(*run) if run else None


def _part(text: str) -> Period | None:
    if match := re.fullmatch(rf"{YEAR}(\d\d)( b)?", text):
        return Period(int(match[1]), "two-month period" if match[3] else "month", int(match[2]))
    if match := re.fullmatch(rf"{MONTH} (\d\d)", text):
        return Period(whole_year(match[2]), "month", MONTHS[match[1]])
    years = set(re.findall(rf"\b{YEAR}\b", text))
    if len(years) > 1:
        return None
    year = int(years.pop()) if years else None
    rest = " ".join(word for word in text.split() if word not in (str(year), "epi"))
    if rest in MONTHS or (year and re.fullmatch(r"\d\d?", rest)):
        return Period(year, "month", MONTHS.get(rest) or int(rest))
    if match := re.fullmatch(rf"(\d\d?) {MONTH}", rest):  # "01 January", numbered so that it sorts
        return Period(year, "month", int(match[1])) if int(match[1]) == MONTHS[match[2]] else None
    if year and re.fullmatch(f"{MONTH} {MONTH}", rest):
        return _months(f"{rest} {year}")
    for kind, letters in LETTERS.items():
        if match := re.fullmatch(
            rf"({'|'.join(WEEKDAYS)})?(?:{letters}) (\d\d?)|(\d\d?) (?=\w{{3}})(?:{letters})", rest
        ):
            return Period(year, kind, int(match[2] or match[3]), WEEKDAYS.index(match[1] or "mon"))
    return None


def whole_year(two_digits: str) -> int:
    return int(two_digits) + (1900 if int(two_digits) > 68 else 2000)


def is_date(cell: str) -> bool:
    return bool((period := period_in(cell)) and period.kind.endswith("date"))


def has_years(cells: Iterable[str]) -> bool:
    return any(period and period.year for period in map(period_in, cells))


def years_in(text: str) -> set[int]:
    return {int(year) for year in re.findall(rf"(?<!\d){YEAR}(?!\d)", text)}


@functools.lru_cache(maxsize=100_000)
def split_period(heading: str) -> tuple[str, str]:
    """The period in a heading such as "Population 2010", and the other words. The period is empty if there is none."""
    if period_in(heading):
        return heading, ""
    glued = re.sub(rf"(?<=[^\W\d]{{2}})[.-]?(?={YEAR}(?!\d))", " ", heading)  # as in pop2013
    for text in (heading, glued) if len(heading) < 200 and re.search(YEAR, heading) else ():
        parts = text.replace("_", " ").split()
        for length in range(len(parts) - 1, 0, -1):
            for period, rest in ((parts[-length:], parts[:-length]), (parts[:length], parts[length:])):
                if (parsed := period_in(" ".join(period))) and parsed.year:
                    return " ".join(period), " ".join(rest)
    return "", heading


def joined(periods: Iterable[Period]) -> Period:
    """One period from several cells, such as a year and a month: the finest, in whichever year is given."""
    periods = list(periods)
    # A date says less than a month.
    finest = max(periods, key=lambda period: (PARTS_IN_A_YEAR.get(period.kind, 1.5), bool(period.year)))
    dated = next((period for period in (finest, *periods) if period.year), finest)
    return finest._replace(year=dated.year, ends=dated.ends)
