"""How a place's past forecasts fared, beside the seasonal naive rule: the same month of the year before."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from malariafit.months.filtering import QUANTILES, as_cases
from malariafit.months.monthly_counts import YEAR, MonthlyCounts
from malariafit.months.outlooks import PastOutlooks

LEVELS = np.array(list(QUANTILES.values()))
MEDIAN = list(QUANTILES).index("median")


def scores_of(quantiles: np.ndarray, cases: np.ndarray) -> dict[str, float]:
    """Judge forecasts, with a row of `QUANTILES` for each count.

    `score` is twice the mean pinball loss on log(1 + cases), so lower is better. `coverage` is the share of counts in
    the 95% interval, and `typical_error` the median ratio between a count and its forecast's median, less 1.
    """
    errors = np.log1p(cases)[:, None] - np.log1p(quantiles)
    return {
        "score": float(2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean()),
        "coverage": float(np.mean((errors[:, 0] >= 0) & (errors[:, -1] <= 0))),
        "typical_error": float(np.expm1(np.median(np.abs(errors[:, MEDIAN])))),
    }


def seasonal_naive(cases: np.ndarray) -> np.ndarray:
    """`QUANTILES` of the next twelve months: last year's, with normal errors of the size that the rule has made so far.

    A row is NaN where last year's month is missing.
    """
    logarithms = np.log1p(cases)
    errors = logarithms[YEAR:] - logarithms[:-YEAR]
    spread = np.sqrt(np.nanmean(errors**2)) if np.isfinite(errors).any() else np.nan
    return as_cases(logarithms[-YEAR:, None] + spread * ndtri(LEVELS))


def track_record(counts: MonthlyCounts, outlooks: PastOutlooks) -> dict[str, Any] | None:
    """Both methods' scores, 1 to 12 months ahead, on the months that both forecast. None until those span a year."""
    complete = np.pad(np.where(counts.is_short, np.nan, counts.cases), (0, YEAR), constant_values=np.nan)
    months = np.concatenate([np.arange(seen, seen + YEAR) for seen in outlooks])
    model = np.vstack([outlook.quantiles for outlook in outlooks.values()])
    naive = np.vstack([seasonal_naive(counts.cases[:seen]) for seen in outlooks])
    judged = np.isfinite(complete[months] + naive[:, MEDIAN])
    if (count := len(set(months[judged]))) < YEAR:
        return None
    cases = complete[months[judged]]
    return {"months": count, "model": scores_of(model[judged], cases), "naive": scores_of(naive[judged], cases)}
