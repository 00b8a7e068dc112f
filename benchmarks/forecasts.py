"""Monthly forecasts of Malawi's districts, beside statsforecast's; and how alerts fare on simulated months.

STATSFORECAST_PYTHON names a Python that has statsforecast. Without it, uv makes one.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas
from measuring import ROOT, Result
from threadpoolctl import threadpool_limits

from malariafit.months.alerts import alerts
from malariafit.months.common_course import CommonCourse, next_outlook
from malariafit.months.filtering import Filter
from malariafit.months.monthly_counts import YEAR, MonthlyCounts
from malariafit.months.outlooks import past_outlooks
from malariafit.months.track_record import scores_of, seasonal_naive
from malariafit.tables.store import places_in, read_stored

LIBRARIES = ()
MALAWI, STATSFORECAST = ROOT / "data/malawi", "statsforecast==2.1.1"
ORIGINS = [pandas.Period(f"{year}-{month}", "M") for year in (2018, 2019, 2020) for month in ("06", "12")]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Cases in a usual month, the anomaly's monthly step and the noise: a quiet district, a usual one, and a small clinic.
SIMULATED = {"quiet": (5000, 0.05, 0.05), "usual": (5000, 0.15, 0.08), "small": (10, 0.15, 0.08)}
PLACES, MONTHS = 100, 6 * YEAR


def baseline(pasts: list[MonthlyCounts]) -> Result:
    given = os.environ.get("STATSFORECAST_PYTHON")
    python = (
        [given] if given else [sys.executable, "-m", "uv", "run", "--isolated", "--no-project", "--with", STATSFORECAST]
    )
    done = subprocess.run(
        [*python, Path(__file__).with_name("forecast_baseline.py")],
        input=json.dumps([past.reported.tolist() for past in pasts]),
        env=os.environ | ONE_THREAD,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)


def ours(pasts: list[MonthlyCounts]) -> Result:
    with threadpool_limits(1):
        started = time.process_time()
        common = CommonCourse.of(pasts)
        quantiles = [next_outlook(past, common).quantiles for past in pasts]
        return {"quantiles": quantiles, "seconds": time.process_time() - started}


def side_by_side(places: list[MonthlyCounts], origins: list[pandas.Period]) -> Result:
    """Each method fits each place afresh at each origin. All are judged on the months that all of them forecast.

    The methods take turns, an origin at a time, so that a drift in the machine's speed touches both alike.
    """
    turns: dict[str, list[Result]] = {"statsforecast": [], "malariafit": []}
    naive_quantiles, futures = [], []
    for origin in origins:
        usable = [counts for counts in places if not counts.until(origin).obstacle]
        pasts = [counts.until(origin) for counts in usable]
        futures += [counts.until(origin + YEAR).reported[-YEAR:] for counts in usable]
        naive_quantiles += [seasonal_naive(past.reported) for past in pasts]
        turns["statsforecast"].append(baseline(pasts))
        turns["malariafit"].append(ours(pasts))
    naive, cases = np.array(naive_quantiles), np.array(futures)
    judged = np.isfinite(cases + naive[:, :, 0])
    soon = judged & (np.arange(YEAR) < 3)

    def scored(quantiles: np.ndarray) -> Result:
        next_three = scores_of(quantiles[soon], cases[soon])["score"]
        return scores_of(quantiles[judged], cases[judged]) | {"next_three": next_three}

    methods = {"naive": scored(naive)}
    for name, each in turns.items():
        quantiles = np.concatenate([turn["quantiles"] for turn in each])
        methods[name] = scored(quantiles) | {"seconds": sum(turn["seconds"] for turn in each)}
    version = turns["statsforecast"][0]["version"]
    return {"fits": len(cases), "months": int(judged.sum()), "statsforecast": version, "methods": methods}


def _alerted(cases: np.ndarray) -> list[bool]:
    """For each month that could raise an alert, whether it did."""
    counts = MonthlyCounts.of(pandas.Series(cases, pandas.period_range("2015-01", periods=len(cases), freq="M")))
    outlooks = past_outlooks(Filter(counts))
    raised = {row["month"] for row in alerts(counts, outlooks)}
    return [str(month) in raised for month in counts.months[min(outlooks) :]]


def alert_rates(usual: float, step: float, noise: float, places: int) -> Result:
    """Each place is simulated once with no outbreak, and once with its last two months doubled."""
    random, calm, doubled = np.random.default_rng(1), [], []
    for _ in range(places):
        anomaly = np.convolve(step * random.standard_normal(MONTHS), 0.73 ** np.arange(MONTHS))[:MONTHS]
        season = 0.5 * np.cos(2 * np.pi * (np.arange(MONTHS) / YEAR + random.uniform()))
        level = np.cumsum(0.03 * random.standard_normal(MONTHS))
        expected = usual * np.exp(level + anomaly + season + noise * random.standard_normal(MONTHS))
        cases = random.poisson(expected)
        calm += _alerted(cases)
        doubled.append(_alerted(cases + random.poisson(expected * (np.arange(MONTHS) >= MONTHS - 2)))[-2:])
    first, second = np.array(doubled).T
    caught = {"first": first.mean(), "second": second.mean(), "either": (first | second).mean()}
    return {"usual": usual, "step": step, "noise": noise, "false": np.mean(calm), **caught}


def measure(quick: bool) -> Result:
    names, simulated = places_in(MALAWI)[: 2 if quick else None], 2 if quick else PLACES
    districts = [MonthlyCounts.of(read_stored(MALAWI, name).by_month("cases")) for name in names]
    with threadpool_limits(1):
        rates = {kind: alert_rates(*sizes, simulated) for kind, sizes in SIMULATED.items()}
    return {"places": len(names), **side_by_side(districts, ORIGINS), "simulated": simulated, "alerts": rates}
