"""Cells of periods that can be read only with the rest of their column: short years, and weeks that are numbered on."""

import datetime
import itertools
import re

from malariafit.reader.cells import Row, cell_at, shown, words
from malariafit.reader.layout.headings import TIMES, is_summary
from malariafit.reader.numbers import is_missing
from malariafit.reader.periods.calendars import PARTS_IN_A_YEAR, dates_of, irregularity, parts_in
from malariafit.reader.periods.spellings import period_in, whole_year

DAY_ZERO = datetime.date(1899, 12, 30)
SHORT_DATE = re.compile(r"(\d\d?)[-/. ](\d\d?|[^\W\d]{3,9}\.?)[-/. ](\d\d?)")
SHORT_MONTH = re.compile(r"(\d\d?)[-/](\d\d?)")


def complete_periods(rows: list[Row], headings: list[str], roles: list[str | None]) -> list[str]:
    """Rewrite such cells in full, and say what was assumed. `roles` are those that the headings propose."""
    assumed = []
    for index, role in enumerate(roles):
        if role in TIMES or words(headings[index]) == "data":  # Portuguese for a date
            cells = {
                cell for cell in {cell_at(row, index) for row in rows} if not is_missing(cell) and not is_summary(cell)
            }
            serials = _from_serial_numbers(cells) if role != "year" else {}
            if full := serials or _with_whole_years(sorted(cells), role, words(headings[index])):
                example = next(cell for row in rows if (cell := cell_at(row, index)) in full)
                what = "a spreadsheet's numbers for dates" if serials else "years of two digits"
                assumed.append(f"{what}, so that {shown(example)} is {full[example]}")
                for row in (row for row in rows if cell_at(row, index) in full):
                    row[index] = full[row[index]]
    for kind in ("week", "month"):
        if kind in roles and "year" in roles and _restart_each_year(rows, roles.index("year"), roles.index(kind), kind):
            assumed.append(f"{kind}s that are numbered on past the end of a year")
    return assumed


def _from_serial_numbers(cells: set[str]) -> dict[str, str]:
    """The date of each cell, if all are the numbers that a spreadsheet keeps for the days from 1982 to 2064."""
    if not all(re.fullmatch(r"[345]\d{4}", cell) for cell in cells):
        return {}
    return {cell: (DAY_ZERO + datetime.timedelta(int(cell))).isoformat() for cell in cells}


def _with_whole_years(cells: list[str], role: str | None, heading: str) -> dict[str, str]:
    """Each cell with its year in four digits. Empty unless they all have two."""
    if role == "year":
        short = heading != "years" and all(re.fullmatch(r"\d\d", cell) for cell in cells)  # "Years" may be ages
        return {cell: str(whole_year(cell)) for cell in cells} if short else {}
    dates = [match.groups() for cell in cells if (match := SHORT_DATE.fullmatch(cell))]
    months = [match.groups() for cell in cells if (match := SHORT_MONTH.fullmatch(cell))]
    if cells and len(dates) == len(cells):
        last = [f"{one} {other} {whole_year(year)}" for one, other, year in dates if len(year) == 2]
        first = [
            f"{whole_year(year)} {month} {day}" for year, month, day in dates if len(year) == 2 and month.isdecimal()
        ]
        readings = [days for texts in (last, first) if len(days := _days(texts)) == len(cells)]
        best = min(readings, key=lambda days: (irregularity(set(days)), any(day.day > 1 for day in days)), default=[])
        return {cell: day.isoformat() for cell, day in zip(cells, best, strict=False)}
    orders = [order for order in (months, [pair[::-1] for pair in months]) if len(months) == len(cells)]
    orders = [order for order in orders if all(1 <= int(month) <= 12 and len(year) == 2 for month, year in order)]
    if len(orders) != 1 or role == "week":
        return {}
    return {cell: f"{whole_year(year)}-{int(month):02}" for cell, (month, year) in zip(cells, orders[0], strict=True)}


def _days(texts: list[str]) -> list[datetime.date]:
    """The days of those texts that are dates."""
    periods = [period for text in texts if (period := period_in(text))]
    dates = dates_of(periods)
    return [dates[period] for period in periods if period in dates]


def _restart_each_year(rows: list[Row], years_at: int, at: int, kind: str) -> bool:
    """Rewrite week 54 as the second of the next year, and say whether any was. One stray number is left as a fault."""
    numbered = [
        row for row in rows if re.fullmatch(r"\d{1,4}", cell_at(row, at)) and cell_at(row, years_at).isdecimal()
    ]
    pairs = {
        (int(row[years_at]), int(row[at])) for row in numbered if period_in(row[years_at]) and len(row[years_at]) == 4
    }
    numbers = {number for _, number in pairs}
    beyond = {number for number in numbers if number > PARTS_IN_A_YEAR[kind]}
    if len(beyond) < 2 or min(beyond) - 1 not in numbers:
        return False
    moved = {}
    for (year, number), before in _counted_before(pairs, kind).items():
        own_year, own_number = year, number - before
        while own_number > (most := parts_in(own_year, kind, 0)):
            own_year, own_number = own_year + 1, own_number - most
        moved[year, number] = own_year, own_number
    if len(set(moved.values())) < len(moved) or min(number for _, number in moved.values()) < 1:
        return False
    for row in numbered:
        pair = int(row[years_at]), int(row[at])
        row[years_at], row[at] = map(str, moved.get(pair, pair))
    return True


def _counted_before(pairs: set[tuple[int, int]], kind: str) -> dict[tuple[int, int], int]:
    """For each year and number, how many weeks or months of earlier years the number includes."""
    years = {
        year: [number for _, number in own] for year, own in itertools.groupby(sorted(pairs), lambda pair: pair[0])
    }
    before = dict.fromkeys(years, 0)
    for earlier, year in itertools.pairwise(years):
        last, first = years[earlier][-1], years[year][0]
        if kind == "week" and first == last + 1 and last - before[earlier] == 52:  # some count no 53rd week
            before[year] = last
        elif first > last:
            before[year] = before[earlier] + sum(parts_in(between, kind, 0) for between in range(earlier, year))
    return {pair: before[pair[0]] for pair in pairs}
