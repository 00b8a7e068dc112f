"""Months that lie far from their usual value, as a slip of the keyboard leaves them."""

import calendar
import math
import statistics
from collections.abc import Collection
from typing import NamedTuple

from malariafit.reader.observation import Observation
from malariafit.reader.options import REPORTED

FAR = 4.0  # a factor from the usual value
FAR_WITH_NO_SEASON = 6.0  # from the months beside it, where no other year shows what is usual
STANDS_OUT = 2.5  # a factor from the months beside it
FEWEST = 50  # smaller counts swing so by chance
BESIDE = (-2, -1, 1, 2)  # months


class UnusualMonth(NamedTuple):
    factor: float
    text: str


def unusual_months(place: str, parts: list[Observation], among: Collection[Observation]) -> list[UnusualMonth]:
    """Those of the months `among` the parts that are far from their usual value.

    That is the same month's in other years, raised or lowered as the months beside it are. So neither a season, nor an
    outbreak or a campaign that lasts for some months, makes a month unusual.
    Presumed cases are not judged, since they swing with the stock of tests.
    """
    unusual = []
    for measure in (measure for measure in REPORTED if measure != "presumed"):
        logs = {_number(part): math.log1p(part.value) for part in parts if part.measure == measure and _is_month(part)}
        departures = {month: log - usual for month, log in logs.items() if (usual := _usual(logs, month)) is not None}
        for part in (part for part in among if part.measure == measure and _is_month(part)):
            month = _number(part)
            if len(beside := [month + step for step in BESIDE if month + step in logs]) < 2:
                continue
            around = statistics.median(logs[other] for other in beside)
            expected, far = around, FAR_WITH_NO_SEASON
            if month in departures and (shifts := [departures[other] for other in beside if other in departures]):
                expected, far = logs[month] - departures[month] + statistics.median(shifts), FAR
            factor, usual_count = math.exp(abs(logs[month] - expected)), math.expm1(expected)
            stands_out = abs(logs[month] - around) >= math.log(STANDS_OUT)
            if factor >= far and stands_out and max(part.value, usual_count) >= FEWEST:
                name = f"{calendar.month_name[part.start.month]} {part.year}"
                text = f"{place}: {name} has {part.value:,.0f} {measure}, where about {usual_count:,.0f} are usual."
                unusual.append(UnusualMonth(factor, text))
    return unusual


def _is_month(part: Observation) -> bool:
    return 28 <= part.days <= 31


def _number(month: Observation) -> int:
    return 12 * month.start.year + month.start.month


def _usual(logs: dict[int, float], month: int) -> float | None:
    """The median of the same month in the five years before and after."""
    same = [logs[other] for other in range(month - 60, month + 61, 12) if other != month and other in logs]
    return statistics.median(same) if same else None
