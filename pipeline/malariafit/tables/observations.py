"""An observation is one dated row, whether it is a year's count or a survey's fieldwork."""

import datetime
from collections.abc import Iterable
from typing import Literal

import pandas
from pydantic import Field

from malariafit.base.settings import Settings

Test = Literal["slide", "rapid"]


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
    def of_year(cls, measure: str, year: int, value: float) -> "Observation":
        start, end = datetime.date(year, 1, 1), datetime.date(year, 12, 31)
        return cls(measure=measure, year=year, start=start, end=end, value=value)


def as_table(observations: Iterable[Observation]) -> pandas.DataFrame:
    """One column for each field. Rows are in order of measure, then of time."""
    table = pandas.DataFrame([row.model_dump() for row in observations], columns=list(Observation.model_fields))
    table = table.astype({"year": int, "value": float, "low": float, "high": float, "size": float})
    return table.sort_values(["measure", "year", "start", "end"], kind="stable", ignore_index=True)


def as_rows(table: pandas.DataFrame) -> list[Observation]:
    """The inverse of `as_table`."""
    records = table.to_dict("records")
    return [Observation(**{key: cell for key, cell in record.items() if pandas.notna(cell)}) for record in records]
