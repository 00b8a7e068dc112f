"""A place's population between and beyond its mid-year values. Fits, predictions and scenarios all use this rule."""

import numpy as np

from malariafit.base.units import YEAR


def _growth_at_ends(population: np.ndarray) -> tuple[float, float]:
    """The yearly rise in its logarithm over the first two years, and over the last two. One year shows no growth."""
    rises = np.diff(np.log(population))
    return (rises[0], rises[-1]) if len(rises) else (0.0, 0.0)


def daily_growth_after(population: np.ndarray) -> float:
    """The rate at which the population grows after the data, per day."""
    return _growth_at_ends(population)[1] / YEAR


def population_at(population: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The population at these times, in years since 1 January of the first year.

    It grows geometrically between mid-years. Beyond the first and the last, it keeps the nearest rate of growth.
    """
    middles, (first_growth, last_growth) = np.arange(len(population)) + 0.5, _growth_at_ends(population)
    before, after = np.minimum(times - middles[0], 0), np.maximum(times - middles[-1], 0)
    return np.exp(np.interp(times, middles, np.log(population)) + first_growth * before + last_growth * after)


def population_after(population: np.ndarray, years: int) -> np.ndarray:
    """The population at the middle of each of so many years after the data."""
    return population_at(population, len(population) + np.arange(years) + 0.5)
