"""One place's monthly cases, and which of its months were short of reports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas

YEAR = 12  # months
FEWEST_MONTHS = 2 * YEAR  # so that each calendar month can have been seen twice
USUAL_OVER = 2 * YEAR  # months, whose median share of reports received is the usual one
SHORT, TOO_SHORT = 0.9, 0.5  # of the usual share. Below the first a count is scaled up, and below the second left out


@dataclass(frozen=True, eq=False)
class MonthlyCounts:
    months: pandas.PeriodIndex  # with no gaps
    reported: np.ndarray  # cases. NaN where a month is missing
    completeness: np.ndarray  # reports received, as a share of the usual. 1 unless the month is short of them

    @classmethod
    def of(cls, cases: pandas.Series, reporting_rate: pandas.Series | None = None) -> Self:
        """From series with a monthly PeriodIndex. The months run from the first count to the last."""
        cases = cases.dropna()
        if cases.empty:
            return cls(pandas.PeriodIndex([], freq="M"), np.empty(0), np.empty(0))
        months = pandas.period_range(cases.index.min(), cases.index.max(), freq="M")
        completeness = np.ones(len(months))
        if reporting_rate is not None and not reporting_rate.empty:
            rate = reporting_rate.reindex(months).astype(float)
            of_usual = (rate / rate.rolling(USUAL_OVER, min_periods=1).median()).to_numpy()
            completeness = np.where(of_usual < SHORT, of_usual, 1)
        return cls(months, cases.reindex(months).to_numpy(float), completeness)

    def until(self, last: pandas.Period) -> "MonthlyCounts":
        """The counts as they stood in that month. Any months between the last count and it are missing."""
        months = pandas.period_range(self.months[0], last, freq="M") if len(self.months) else self.months
        kept, added = slice(len(months)), (0, max(len(months) - len(self.months), 0))
        reported = np.pad(self.reported[kept], added, constant_values=np.nan)
        return MonthlyCounts(months, reported, np.pad(self.completeness[kept], added, constant_values=1))

    @cached_property
    def cases(self) -> np.ndarray:
        """What the usual share of reports would have held. NaN where a month is missing, or too short to say."""
        return self.reported / np.where(self.completeness < TOO_SHORT, np.nan, self.completeness)

    @property
    def count(self) -> int:
        """The number of months that can be used."""
        return int(np.isfinite(self.cases).sum())

    @property
    def is_short(self) -> np.ndarray:
        return (self.completeness < 1) & np.isfinite(self.reported)

    @property
    def obstacle(self) -> str:
        """Why no forecast can be made, as the rest of a sentence about the place. Empty if one can."""
        if self.count < FEWEST_MONTHS:
            return f"has cases for {self.count} month{'s' * (self.count != 1)}, and a forecast needs {FEWEST_MONTHS}"
        if np.isnan(self.cases[-YEAR:]).all():
            return f"has no cases in the {YEAR} months to {self.months[-1]}, so a forecast has nothing to start from"
        return ""

    @property
    def caution(self) -> str:
        """A sentence on the last year's months that were short of reports. Empty if there are none."""
        recent = np.flatnonzero(self.is_short[-YEAR:]) + max(len(self.months) - YEAR, 0)
        if not recent.size:
            return ""
        told = [
            f"{self.months[index]} ({self.completeness[index]:.0%} of the usual, so "
            f"{'left out' if np.isnan(self.cases[index]) else 'scaled up'})"
            for index in recent
        ]
        return f"Reports were short in {', '.join(told)}. The forecast is for the usual share of reports."
