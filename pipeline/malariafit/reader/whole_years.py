"""The years that months, quarters and weeks make up."""

import datetime
import math
from collections.abc import Iterable

from malariafit.reader.observation import Observation
from malariafit.reader.periods.calendars import BY_WEEKS, first_week

DAY = datetime.timedelta(1)
RATE_DECIMALS = 10  # as many as a table keeps
Years = dict[tuple[str, int], list[Observation]]  # parts, by measure and year


def is_weekly(part: Observation) -> bool:
    return part.days <= max(BY_WEEKS.values())


def by_measure_and_year(parts: Iterable[Observation]) -> Years:
    years: Years = {}
    for part in parts:
        years.setdefault((part.measure, part.year), []).append(part)
    return years


def covering(parts: Iterable[Observation], first: datetime.date, last: datetime.date) -> list[Observation]:
    """The finest parts that cover these days, each day once. Empty if none do."""
    reaching: dict[datetime.date, list[Observation]] = {first: []}  # by the day that comes next
    for part in sorted(parts, key=lambda part: part.start):
        if part.start in reaching:
            run, following = [*reaching[part.start], part], part.end + DAY
            reaching[following] = max(reaching.get(following, []), run, key=len)
    return reaching.get(last + DAY, [])


def coverings_of(year: int, parts: list[Observation]) -> list[list[Observation]]:
    """The ways in which one measure's parts make the year: by its months or quarters, and then by its weeks."""
    weeks = [part for part in parts if is_weekly(part)]
    ways = [covering((x for x in parts if not is_weekly(x)), datetime.date(year, 1, 1), datetime.date(year, 12, 31))]
    for weekday in sorted({week.start.weekday() for week in weeks}):
        ways.append(covering(weeks, first_week(year, weekday), first_week(year + 1, weekday) - DAY))
    return [way for way in ways if way]


def total_of(parts: Iterable[Observation]) -> float:
    return math.fsum(part.value for part in parts)


def whole_years(parts: Iterable[Observation]) -> list[Observation]:
    """Each year that its parts cover. A year that lacks a part is left out, since its total would be too low."""
    years, rows = by_measure_and_year(parts), []
    for (measure, year), own in years.items():
        for way in coverings_of(year, own)[:1]:
            value = _rate_over(way, years.get(("cases", year), [])) if measure == "reporting_rate" else total_of(way)
            rows.append(Observation.of_year(measure, year, value))
    return rows


def _rate_over(rates: list[Observation], cases: list[Observation]) -> float:
    """A year's reporting rate: its cases over this rate equal the sum of each part's cases over its own rate.

    A part with no reports is taken to be like the others. With no cases to weigh by, it is the mean.
    """
    counts = {(part.start, part.end): part.value for part in cases}
    reported = [(rate.value, counts.get((rate.start, rate.end), math.nan)) for rate in rates if rate.value]
    adjusted = math.fsum(count / rate for rate, count in reported)
    if not adjusted > 0:
        return round(total_of(rates) / len(rates), RATE_DECIMALS)
    weighted = math.fsum(count for _, count in reported) / adjusted
    return round(weighted * len(reported) / len(rates), RATE_DECIMALS)
