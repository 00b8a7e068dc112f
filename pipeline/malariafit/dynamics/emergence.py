"""A yearly cycle in the mosquitoes' emergence, and the one that gives a place's months their shares of its cases."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

MONTHS, HARMONICS = 12, 3
PENALTY = 0.02  # on each coefficient, against errors in the months' logarithms. Some seasons are beyond any mosquitoes
NUDGE, MOST_ROUNDS, LARGEST_MOVE, SETTLED = 1e-3, 12, 0.7, 0.01


def _waves(years: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi * np.arange(1, HARMONICS + 1)[:, None] * years
    return np.vstack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class Season:
    """Emergence over its yearly mean: the exponential of three harmonics, scaled to a mean of 1."""

    coefficients: np.ndarray  # of the cosines and then the sines. Any earlier axis is the walker

    def at(self, years: np.ndarray) -> np.ndarray:
        """At these times since any 1 January."""
        mean = np.exp(self.coefficients @ _waves(np.arange(96) / 96)).mean(axis=-1, keepdims=True)
        return np.exp(self.coefficients @ _waves(years)) / mean


def fitted_season(shares: Sequence[float], monthly_cases: Callable[[Season], np.ndarray]) -> Season:
    """The season under which a model's cases follow these twelve shares, by Gauss-Newton steps on their logarithms.

    `monthly_cases` takes several seasons, and gives the cases of a year under each, as (seasons, draws, months). They
    are set against those with no season, so that a trend is not taken for one.
    """
    size = 2 * HARMONICS
    coefficients, nudges = np.zeros(size), np.vstack([np.zeros(size), NUDGE * np.eye(size)])
    without_season = None
    for _ in range(MOST_ROUNDS):
        logarithms = np.log(np.maximum(monthly_cases(Season(coefficients + nudges)), 1e-300)).mean(axis=1)
        without_season = logarithms[0] if without_season is None else without_season
        errors = logarithms - without_season - np.log(shares)
        errors -= errors.mean(axis=1, keepdims=True)
        slopes = np.vstack([(errors[1:] - errors[0]).T / NUDGE, PENALTY * np.eye(size)])
        move = np.linalg.lstsq(slopes, -np.append(errors[0], PENALTY * coefficients))[0]
        coefficients = coefficients + move * LARGEST_MOVE / max(np.abs(move).max(), LARGEST_MOVE)
        if np.abs(move).max() < SETTLED:
            break
    return Season(coefficients)


def best_months(shares: Sequence[float], count: int) -> np.ndarray:
    """The months in a row that hold most cases, counted from 0 for January. They may pass the year's end."""
    runs = (np.arange(MONTHS)[:, None] + np.arange(count)) % MONTHS
    return runs[np.array(shares)[runs].sum(axis=1).argmax()]
