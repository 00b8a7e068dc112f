"""An observation is one dated row, whether it is a year's count or a survey's fieldwork."""

import calendar
import datetime
import math
import re
from typing import Any, Literal, NamedTuple

from pydantic import Field

from malariafit.base.settings import Settings

Test = Literal["slide", "rapid"]
Months = tuple[str, str]  # the first and the last, written as 2022-10


class Value(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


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
        first, last = months or (f"{year}-01", f"{year}-12")
        start, end = datetime.date.fromisoformat(f"{first}-01"), datetime.date.fromisoformat(f"{last}-01")
        end = end.replace(day=calendar.monthrange(end.year, end.month)[1])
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
    def details(self) -> str:
        """How a survey was made, in words. Empty for a count."""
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

        Two surveys of one year differ in their test, in their months, or in both their name and their result.
        """
        if (self.measure, self.year, self.test) != (other.measure, other.year, other.test):
            return False
        if max(self.start, other.start) > min(self.end, other.end):
            return False
        names = {re.sub(r"[\W\d]", "", row.name.casefold()) for row in (self, other)} - {""}
        return len(names) < 2 or self.has_value(other.value)

    def completed_by(self, other: "Observation") -> "Observation":
        """A copy, with what this row leaves out taken from another of the same count or survey."""
        dated = self if self.months else other
        bounded = other if self.low is None and self.has_value(other.value) else self
        return self.changed(
            start=dated.start,
            end=dated.end,
            low=bounded.low,
            high=bounded.high,
            size=self.size or other.size,
            name=self.name or other.name,
        )
