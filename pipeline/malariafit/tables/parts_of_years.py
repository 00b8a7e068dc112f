"""What a place's months, quarters and weeks say: as a series by month, and against the totals beside them."""

import datetime
import math
from collections.abc import Iterable, Iterator

import pandas

from malariafit.reader.observation import Observation
from malariafit.reader.whole_years import by_measure_and_year, covering, coverings_of, is_weekly, total_of, whole_years
from malariafit.tables.revisions import described

LONGEST_MONTH = 31  # days
WEEKS_AGAINST_MONTHS = 0.05  # a year of weeks has other days than the calendar's
RATE_ROUNDING = 0.01


def by_month(parts: Iterable[Observation], measure: str) -> pandas.Series:
    """A measure's months from its first to its last, with NaN for each that is missing.

    Weeks are shared out by their days, to the months that they cover wholly and that are not given themselves.
    """
    months: dict[tuple[int, int], float] = {}
    by_day: dict[tuple[int, int], dict[int, float]] = {}
    for part in (part for part in parts if part.measure == measure):
        if is_weekly(part):
            for day in (part.start + datetime.timedelta(days) for days in range(part.days)):
                share = part.value if measure == "reporting_rate" else part.value / part.days
                by_day.setdefault((day.year, day.month), {})[day.day] = share
        elif part.days <= LONGEST_MONTH:
            months[part.start.year, part.start.month] = part.value
    for (year, month), days in by_day.items():
        if len(days) == pandas.Period(year=year, month=month, freq="M").days_in_month:
            months.setdefault(
                (year, month), math.fsum(days.values()) / (len(days) if measure == "reporting_rate" else 1)
            )
    ends = [f"{year}-{month:02}" for year, month in (min(months), max(months))] if months else []
    index = pandas.period_range(*ends, freq="M") if ends else pandas.PeriodIndex([], freq="M")
    values = [months.get(key, math.nan) for key in zip(index.year, index.month, strict=True)]
    return pandas.Series(values, index.rename("month"), float, measure)


def disagreements(stated: Iterable[Observation], parts: list[Observation]) -> Iterator[str]:
    """Each total that its parts contradict: a year that is stated, a quarter beside months, or months beside weeks."""
    years = by_measure_and_year(parts)
    doubled = [row for row in stated if (row.measure, row.year) in years]
    derived = {(row.measure, row.year): row for row in whole_years(parts)} if doubled else {}
    for row in doubled:
        start = f"{row.measure} in {row.year}: the year's total is {described(row)}, but"
        end = "Fits use the year's total, and forecasts its parts. Correct one of them."
        if summed := derived.get((row.measure, row.year)):
            if abs(summed.value - row.value) > (RATE_ROUNDING if row.measure == "reporting_rate" else 0.5):
                yield f"{start} its parts come to {described(summed)}. {end}"
        elif row.measure != "reporting_rate" and (least := _least_total(years[row.measure, row.year])) > row.value:
            yield f"{start} some of its parts already come to {least:,.0f}. {end}"
    for (measure, year), own in years.items():
        if measure != "reporting_rate" and len({part.days // 28 for part in own}) > 1:
            yield from _among_parts(measure, year, own)


def _least_total(parts: list[Observation]) -> float:
    kinds: dict[tuple[str, int], list[Observation]] = {}
    for part in parts:
        kinds.setdefault((part.period.kind, part.period.weekday), []).append(part)
    return max(map(total_of, kinds.values()))


def _among_parts(measure: str, year: int, parts: list[Observation]) -> Iterator[str]:
    for part in (part for part in parts if part.days > LONGEST_MONTH):
        finer = covering((other for other in parts if not is_weekly(other)), part.start, part.end)
        if abs(total_of(finer) - part.value) > 0.5:
            yield (
                f"{measure} in {part.when}: its total is {part.value:,.0f}, but its months come to "
                f"{total_of(finer):,.0f}. The months are used. Correct one of them."
            )
    totals = [total_of(way) for way in coverings_of(year, parts)]
    if totals[1:] and not math.isclose(totals[0], totals[1], rel_tol=WEEKS_AGAINST_MONTHS):
        yield f"{measure} in {year} come to {totals[0]:,.0f}, which is used, but to {totals[1]:,.0f} by its weeks."
