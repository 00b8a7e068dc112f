"""Baseline forecasts, and forecast scores. All are of log(1 + count), so an error is a relative one."""

from typing import Any

import numpy as np
from scipy import special

POINTS = 2000  # quantiles that stand for a baseline's distribution
MONTH = 1 / 12  # the least gap between two values, since surveys can overlap
LEVELS = {50: (0.25, 0.75), 95: (0.025, 0.975)}


def random_walk(years: np.ndarray, counts: np.ndarray, target: float, drift: bool) -> np.ndarray:
    """The last value, carried on along the mean trend if `drift`, with the Student-t spread of the past steps."""
    logs, gaps, ahead = np.log1p(counts), np.maximum(np.diff(years), MONTH), max(target - years[-1], MONTH)
    slope = (logs[-1] - logs[0]) / gaps.sum() if drift else 0
    freedom = len(gaps) - drift
    variance = np.sum((np.diff(logs) - slope * gaps) ** 2 / gaps) / freedom * ahead * (1 + drift * ahead / gaps.sum())
    spread = np.sqrt(variance) * special.stdtrit(freedom, (np.arange(POINTS) + 0.5) / POINTS)
    return np.maximum(logs[-1] + slope * ahead + spread, 0)


def crps(draws: np.ndarray, observed: float) -> float:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2 (Gneiting and Raftery, 2007)."""
    count = len(draws)
    return float(np.abs(draws - observed).mean() - np.sort(draws) @ np.arange(1 - count, count, 2) / count**2)


def forecast_score(log_draws: np.ndarray, count: float) -> dict[str, Any]:
    """A forecast's quantiles, its CRPS against the count, and whether its intervals held that."""
    observed = np.log1p(count)
    ends = {level: np.quantile(log_draws, shares) for level, shares in LEVELS.items()}
    low, median, high = np.expm1(np.quantile(log_draws, [0.025, 0.5, 0.975]))
    inside = {f"inside_{level}": bool(start <= observed <= end) for level, (start, end) in ends.items()}
    return {"q025": low, "median": median, "q975": high, "crps": crps(log_draws, observed), **inside}
