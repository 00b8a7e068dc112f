"""An observation is one dated row, whether it is a year's count, a month's, a survey or a campaign."""

import calendar
import datetime
import math
import re
from typing import Any, Literal, NamedTuple

from pydantic import Field

from malariafit.base.settings import Settings
from malariafit.reader.options import CAMPAIGNS
from malariafit.reader.periods.calendars import Period, days_of, of_days, written

Test = Literal["slide", "rapid"]
Months = tuple[str, str]  # the first and the last, written as 2022-10


class Value(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


def _days_of(months: Months) -> tuple[datetime.date, datetime.date]:
    start, end = (datetime.date.fromisoformat(f"{month}-01") for month in months)
    return start, end.replace(day=calendar.monthrange(end.year, end.month)[1])


class Observation(Settings):
    measure: str
    year: int  # that it is listed under. A survey's fieldwork may reach into the year before or after
    start: datetime.date  # its first day
    end: datetime.date  # its last day
    value: float  # a count, or a share from 0 to 1
    low: float | None = None  # with `high`, the published 95% interval
    high: float | None = None
    size: float | None = Field(default=None, gt=0)  # people examined
    test: Test | None = None  # of a parasite survey
    name: str = ""  # of a survey, such as "DHS 2022"

    @classmethod
    def of_year(
        cls, measure: str, year: int, value: float, low: float | None = None, high: float | None = None
    ) -> "Observation":
        start, end = datetime.date(year, 1, 1), datetime.date(year, 12, 31)
        return cls(measure=measure, year=year, start=start, end=end, value=value, low=low, high=high)

    @classmethod
    def of_part(cls, measure: str, period: Period, value: float) -> "Observation":
        """The value of a month, a quarter, a week or the like."""
        start, end = days_of(period)
        return cls(measure=measure, year=period.year or 0, start=start, end=end, value=value)

    @classmethod
    def of_campaign(cls, measure: str, months: Months, coverage: float) -> "Observation":
        """A campaign, which is listed under the year in which it began."""
        start, end = _days_of(months)
        return cls(measure=measure, year=start.year, start=start, end=end, value=coverage)

    @classmethod
    def of_survey(
        cls,
        year: int,
        prevalence: Value,
        months: Months | None = None,
        size: float | None = None,
        test: Test = "slide",
        name: str = "",
    ) -> "Observation":
        """A survey's prevalence as an observation. With no months, a survey spans its year."""
        start, end = _days_of(months or (f"{year}-01", f"{year}-12"))
        return cls(
            measure="prevalence",
            year=year,
            start=start,
            end=end,
            size=size,
            test=test,
            name=name,
            **prevalence._asdict(),
        )

    @property
    def numbers(self) -> Value:
        return Value(self.value, self.low, self.high)

    @property
    def months(self) -> Months | None:
        """The first and last month, or None if it spans its year."""
        if (self.start, self.end) == (datetime.date(self.year, 1, 1), datetime.date(self.year, 12, 31)):
            return None
        return f"{self.start:%Y-%m}", f"{self.end:%Y-%m}"

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def period(self) -> Period:
        """The part of a year that it is for, or else its year."""
        return of_days(self.start, self.end) or Period(self.year)

    @property
    def when(self) -> str:
        """Its period in words, such as 2022, 2022-04 or 2022W7."""
        return written(self.period)

    @property
    def details(self) -> str:
        """How a survey was made, or when a campaign ran, in words. Empty for a year's count."""
        parts = [
            "by rapid test" if self.test == "rapid" else "",
            self.name,
            " to ".join(self.months or ()),
            f"{self.size:,.0f} examined" if self.size else "",
        ]
        return ", ".join(filter(None, parts))

    def changed(self, **fields: Any) -> "Observation":
        return self.model_copy(update=fields)

    def has_value(self, value: float) -> bool:
        """Whether it has this value, to the digits that a table keeps."""
        return math.isclose(self.value, value, rel_tol=1e-9)

    def is_same(self, other: "Observation") -> bool:
        """Whether the two rows tell of one count or one survey, so that one of them can only revise the other.

        Two surveys of one year differ in their test, in their months, or in both their name and their result. Two
        campaigns of one year differ in their first month.
        """
        if (self.measure, self.year, self.test) != (other.measure, other.year, other.test):
            return False
        if self.measure in CAMPAIGNS:
            return self.start == other.start or not (self.months and other.months)
        if max(self.start, other.start) > min(self.end, other.end):
            return False
        names = {re.sub(r"[\W\d]", "", row.name.casefold()) for row in (self, other)} - {""}
        return len(names) < 2 or self.has_value(other.value)

    def completed_by(self, other: "Observation") -> "Observation":
        """A copy, with what this row leaves out taken from another of the same count or survey."""
        extended = self.measure in CAMPAIGNS and self.start == other.start
        dated = self if self.months or extended else other
        bounded = other if self.low is None and self.has_value(other.value) else self
        return self.changed(
            start=dated.start,
            end=dated.end,
            low=bounded.low,
            high=bounded.high,
            size=self.size or other.size,
            name=self.name or other.name,
        )
