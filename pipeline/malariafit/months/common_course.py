"""The course that a batch's places have in common, which gives each of them a second forecast.

    log(1 + cases) = the common course + the place's departure from it

The same filter forecasts both terms. Their sum is averaged, with equal weights, with the place's own forecast.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas

from malariafit.months.filtering import Filter, Outlook
from malariafit.months.monthly_counts import FEWEST_MONTHS, YEAR, MonthlyCounts
from malariafit.months.outlooks import PastOutlooks, past_outlooks
from malariafit.months.structure import candidate_sizes

FEWEST_PLACES = 3  # with a count in a month, for that month to have a common value
STRAY = 10  # times above or below the month's median place, as a closed clinic's zeros are. The mean leaves it out
DEPARTURE_CANDIDATES = 64  # fewer than a place's own forecast has, since as many would double its time


def common_logarithms(logarithms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each month's mean over the places, and the number of places in it. The months are rows, and the places columns.

    Each place's usual departure, over its last twelve counts, is taken off first. Without that, the mean would jump
    whenever a large place joined or missed a month. No month's mean depends on a later month.
    """
    common, averaged = np.full(len(logarithms), np.nan), np.zeros(len(logarithms), int)
    departures = np.zeros((YEAR, logarithms.shape[1]))  # each place's latest overwrites its oldest
    recorded = np.zeros(logarithms.shape[1], int)  # departures so far
    for month, row in enumerate(logarithms):
        levelled = row - departures.sum(axis=0) / recorded.clip(1, YEAR)
        usable, joining = np.isfinite(row) & (recorded > 0), np.isfinite(row) & (recorded == 0)
        if usable.any():
            usable &= np.abs(levelled - np.median(levelled[usable])) < np.log(STRAY)
        elif not recorded.any():
            usable = joining
        averaged[month] = usable.sum()
        if averaged[month] >= FEWEST_PLACES:
            common[month], kept = levelled[usable].mean(), usable | joining
            departures[recorded[kept] % YEAR, kept] = row[kept] - common[month]
            recorded += kept
    return common, averaged


@dataclass(frozen=True, eq=False)
class CommonCourse:
    logarithms: pandas.Series  # by month. NaN where too few places have a count
    outlooks: dict[pandas.Period, Outlook]  # by the last month seen

    @classmethod
    def of(cls, places: Iterable[MonthlyCounts], ahead: int = YEAR) -> Self | None:
        """None if too few places share enough months."""
        columns = [pandas.Series(np.log1p(counts.cases), counts.months) for counts in places if counts.count]
        if len(columns) < FEWEST_PLACES:
            return None
        months = pandas.period_range(min(x.index[0] for x in columns), max(x.index[-1] for x in columns))
        logarithms, averaged = common_logarithms(np.column_stack([column.reindex(months) for column in columns]))
        counts = MonthlyCounts(months, np.expm1(logarithms), np.ones(len(months)))
        if counts.count < FEWEST_MONTHS:
            return None
        outlooks = past_outlooks(Filter(counts, places=averaged), ahead)
        return cls(pandas.Series(logarithms, months), {months[seen - 1]: each for seen, each in outlooks.items()})

    def averaged_with(self, counts: MonthlyCounts, own: PastOutlooks) -> PastOutlooks:
        """Average each of a place's own forecasts with the common one plus the place's departure.

        A forecast stays as it is unless the common course covers `FEWEST_MONTHS` of the counts before it, and the last.
        """
        baseline = self.logarithms.reindex(counts.months).to_numpy()
        counted, shared = np.flatnonzero(np.isfinite(counts.cases)), np.isfinite(counts.cases + baseline)
        origins = [x for x in sorted(own) if shared[:x].sum() >= FEWEST_MONTHS and shared[counted[counted < x][-1]]]
        if not origins:
            return own
        departure = Filter(counts, candidate_sizes(DEPARTURE_CANDIDATES), baseline=baseline)
        outlooks = dict(own)
        for seen in origins:
            first, common = own[seen], self.outlooks[counts.months[seen - 1]]
            second = departure.through(seen).outlook(len(first.centre), common)
            outlooks[seen] = first._replace(
                centre=(first.centre + second.centre) / 2, scale=(first.scale + second.scale) / 2
            )
        return outlooks


def next_outlook(counts: MonthlyCounts, common: CommonCourse | None, ahead: int = YEAR) -> Outlook:
    """The months after a place's last. The common course, if there is one, must have been forecast as far ahead."""
    seen, own = len(counts.months), Filter(counts).through().outlook(ahead)
    return common.averaged_with(counts, {seen: own})[seen] if common else own
