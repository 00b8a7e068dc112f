"""One picture of many places by month: a row for each place, coloured by its cases against its own median month."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas

from malariafit.base.records import Rows
from malariafit.months.place_months import PlaceMonths

MOST_MONTHS = 60  # so that a month is still a few pixels wide on a phone
CUTS = (0.5, 0.8, 1.25, 2)
KEY = ("under half", "half to 0.8", "about the median", "1.25 to 2 times", "over twice")


def reported_by_month(place: PlaceMonths) -> pandas.Series:
    months = pandas.period_range(place.first_month, periods=len(place.reported), freq="M")
    return pandas.Series(place.reported, months, dtype=float)


class MonthPicture:
    """Its coordinates are in months across, and in places down."""

    key = KEY

    def __init__(self, places: Sequence[PlaceMonths]) -> None:
        self.places = [place for place in places if place.reported]
        by_place = [reported_by_month(place) for place in self.places]
        first, last = min(cases.index[0] for cases in by_place), max(cases.index[-1] for cases in by_place)
        self.months = pandas.period_range(first, last)[-MOST_MONTHS:]
        self._cases = np.array([cases.reindex(self.months) for cases in by_place])

    @cached_property
    def cells(self) -> dict[int, str]:
        """For each colour, the path of its cells. A missing month has none."""
        paths: dict[int, str] = defaultdict(str)
        for row, cases in enumerate(self._cases):
            known = np.flatnonzero(np.isfinite(cases))
            colours = np.digitize((cases[known] + 1) / (np.median(cases[known]) + 1), CUTS) if known.size else ()
            for column, colour in zip(known, colours, strict=True):
                paths[int(colour)] += f"M{column} {row}.5h1"
        return dict(sorted(paths.items()))

    @property
    def alerts(self) -> str:
        """The path of a dot for each alert."""
        columns = {str(month): column for column, month in enumerate(self.months)}
        return "".join(
            f"M{columns[alert['month']]}.5 {row}.5h0"
            for row, place in enumerate(self.places)
            for alert in place.alerts
            if alert["month"] in columns
        )

    @property
    def years(self) -> dict[int, float]:
        """Where each January is, as a percentage of the width."""
        return {
            x.year: round(100 * column / len(self.months), 1) for column, x in enumerate(self.months) if x.month == 1
        }

    @property
    def rows(self) -> Rows:
        months = list(map(str, self.months))
        return [
            {"place": place.place, **dict(zip(months, cases.tolist(), strict=True))}
            for place, cases in zip(self.places, self._cases, strict=True)
        ]
