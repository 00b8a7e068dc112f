"""The months that lie above what was forecast for them, beside the epidemic thresholds that programmes use."""

from typing import Any

import numpy as np

from malariafit.base.records import Rows
from malariafit.months.filtering import scaling_variance
from malariafit.months.monthly_counts import YEAR, MonthlyCounts
from malariafit.months.outlooks import PastOutlooks, named

LONGEST_HOLD = 3  # months
YEARS_COMPARED, FEWEST_YEARS = 5, 3
COLUMNS = (
    *("month", "cases", "adjusted_cases", "median", "q975", "months_ahead"),
    *("years_compared", "third_quartile", "mean_plus_2sd", "above_third_quartile", "above_mean_plus_2sd"),
)


def epidemic_thresholds(cases: np.ndarray, month: int) -> dict[str, Any]:
    """The third quartile, and the mean plus two standard deviations, of the same month in the five years before."""
    earlier = cases[month % YEAR : month : YEAR][-YEARS_COMPARED:]
    earlier = earlier[np.isfinite(earlier)]
    row: dict[str, Any] = {"years_compared": len(earlier)}
    if len(earlier) >= FEWEST_YEARS:
        limits = {
            "third_quartile": np.quantile(earlier, 0.75),
            "mean_plus_2sd": earlier.mean() + 2 * earlier.std(ddof=1),
        }
        for name, limit in limits.items():
            row |= {name: round(float(limit), 1), f"above_{name}": bool(cases[month] > limit)}
    return row


def alerts(counts: MonthlyCounts, outlooks: PastOutlooks) -> Rows:
    """A row for each month above the 95% interval of the forecast made a month before.

    That forecast soon learns to expect an outbreak. So after an alert, the forecast from before it is held for as long
    as months stay above it, up to `LONGEST_HOLD` months ahead.
    """
    rows, held = [], None
    for month in range(min(outlooks), len(counts.months)):
        if np.isnan(counts.cases[month]):
            continue
        origin = held if held is not None and month - held < LONGEST_HOLD else month
        outlook = outlooks[origin]
        doubted = outlook._replace(scale=outlook.scale + scaling_variance(counts.completeness[month]))
        forecast = named(doubted.quantiles[month - origin])
        held = origin if counts.cases[month] > forecast["q975"] else None
        if held is not None:
            row = {"month": str(counts.months[month]), "cases": float(counts.reported[month])}
            row |= {"adjusted_cases": round(counts.cases[month]) if counts.is_short[month] else None}
            row |= {"median": forecast["median"], "q975": forecast["q975"], "months_ahead": month - origin + 1}
            rows.append(dict.fromkeys(COLUMNS) | row | epidemic_thresholds(counts.cases, month))
    return rows
