"""statsforecast's MSTL with AutoARIMA, the baseline of DHIS2's CHAP, on log(1 + cases).

It reads series as JSON and prints their forecasts. statsforecast needs an older pandas than malariafit's, so this
runs in an environment of its own.
"""

import json
import sys
import time
import warnings

import numpy as np
import statsforecast
from statsforecast.models import MSTL, AutoARIMA

QUANTILES = ("lo-95", "lo-50", "mean", "hi-50", "hi-95")


def quantiles(cases: list[float]) -> list[list[float]]:
    """A row for each of the next twelve months. MSTL takes no gaps, so they are bridged by straight lines."""
    logarithms = np.log1p(cases)
    known = np.flatnonzero(np.isfinite(logarithms))
    bridged = np.interp(np.arange(len(cases)), known, logarithms[known])
    forecast = MSTL(season_length=12, trend_forecaster=AutoARIMA()).forecast(bridged, h=12, level=[50, 95])
    return np.expm1(np.maximum(np.column_stack([forecast[key] for key in QUANTILES]), 0)).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    series = json.load(sys.stdin)
    quantiles(series[0])  # so that nothing is loaded or compiled on the clock
    started = time.process_time()
    forecasts = [quantiles(cases) for cases in series]
    seconds = time.process_time() - started
    json.dump({"quantiles": forecasts, "seconds": seconds, "version": statsforecast.__version__}, sys.stdout)
