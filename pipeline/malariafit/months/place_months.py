"""All that one place's months give, as it is stored."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from malariafit.base.records import Rows
from malariafit.months.alerts import alerts
from malariafit.months.common_course import CommonCourse
from malariafit.months.filtering import Filter
from malariafit.months.monthly_counts import MonthlyCounts
from malariafit.months.outlooks import month_rows, past_outlooks, year_total
from malariafit.months.seasons import FEWEST_CASES, has_season, season_of
from malariafit.months.track_record import track_record


@dataclass(frozen=True)
class PlaceMonths:
    place: str
    remark: str = ""  # why it has no forecast, or no season
    caution: str = ""  # on recent months that were short of reports
    first_month: str = ""
    reported: list[float | None] = field(default_factory=list)  # cases, by month
    short: list[int] = field(default_factory=list)  # the positions of the months that were short of reports
    forecast: Rows = field(default_factory=list)  # the next twelve months
    total: Rows = field(default_factory=list)  # the year in progress, if it can be told
    alerts: Rows = field(default_factory=list)
    is_on_alert: bool = False  # in its last month
    track_record: dict[str, Any] | None = None
    season: dict[str, Any] | None = None
    shares: Rows = field(default_factory=list)  # of the cases, in each month from January

    @classmethod
    def of(
        cls, place: str, counts: MonthlyCounts, random: np.random.Generator, common: CommonCourse | None = None
    ) -> Self:
        given: dict[str, Any] = {
            "first_month": str(counts.months[0]) if len(counts.months) else "",
            "reported": [None if np.isnan(cases) else cases for cases in counts.reported.tolist()],
            "short": np.flatnonzero(counts.is_short).tolist(),
        }
        if counts.obstacle:
            return cls(place, f"It {counts.obstacle}.", **given)
        state = Filter(counts)
        own = past_outlooks(state)
        outlooks = common.averaged_with(counts, own) if common else own
        if has_season(counts):
            given["season"], given["shares"] = season_of(state, random)
        else:
            given["remark"] = f"It has fewer than {FEWEST_CASES} cases in all, which is too few to show a season."
        alerted = alerts(counts, own)  # so that no other place's counts can raise an alert here, or hide one
        return cls(
            place,
            caution=counts.caution,
            forecast=month_rows(counts, outlooks[len(counts.months)]),
            total=year_total(counts, outlooks, random),
            alerts=alerted,
            is_on_alert=any(row["month"] == str(counts.months[-1]) for row in alerted),
            track_record=track_record(counts, outlooks),
            **given,
        )
