"""The parts whose sum is log(1 + cases), and the prior of their sizes.

    log(1 + cases) = a level that walks + an anomaly that fades + six harmonics that change slowly + noise

The state is the level, the anomaly, and the harmonics' eleven coefficients.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from malariafit.months.monthly_counts import YEAR

LEVEL, ANOMALY, SEASON = 0, 1, slice(2, None)
ORDERS = np.array(
    [1, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5]
)  # of six cosines and five sines. The sixth sine is 0 in every month
_ANGLES = 2 * np.pi * np.outer(np.arange(YEAR), ORDERS) / YEAR
HARMONICS = np.hstack([np.cos(_ANGLES[:, :6]), np.sin(_ANGLES[:, 6:])])  # a row for each month, from January
LOADINGS = np.hstack([np.ones((YEAR, 2)), HARMONICS])  # of the whole state
FIRST_LEVEL_SPREAD, FIRST_HARMONIC_SPREADS = 1.0, 0.6 / ORDERS**1.5

# Each size's median, and its spread on the log scale. That of persistence is on the logit scale.
PRIORS = {"level": (0.03, 1.0), "anomaly": (0.15, 0.7), "season": (0.005, 1.0), "noise": (0.08, 0.8)}
PERSISTENCE = (0.73, 0.8)
CANDIDATES = 256
WIDENING = 1.25  # of the candidates beyond the prior, so that an unusual place has some near it


class Sizes(NamedTuple):
    """Candidates for the standard deviations of the parts' monthly steps. Each array has one value for each."""

    level: np.ndarray
    anomaly: np.ndarray
    season: np.ndarray  # of the first harmonic. The kth has this over k
    noise: np.ndarray
    persistence: np.ndarray  # the share of the anomaly that is left after a month
    log_prior: np.ndarray  # each candidate's weight before any data

    @property
    def step_variances(self) -> np.ndarray:
        """A row for each candidate, and a column for each element of the state."""
        return np.column_stack([self.level, self.anomaly, np.outer(self.season, 1 / ORDERS)]) ** 2

    @property
    def first_variances(self) -> np.ndarray:
        """The same for the state before any data. The anomaly starts at its long-run spread."""
        variances = np.tile([FIRST_LEVEL_SPREAD**2, 0, *FIRST_HARMONIC_SPREADS**2], (len(self.level), 1))
        variances[:, ANOMALY] = self.anomaly**2 / (1 - self.persistence**2)
        return variances


def _even_points(count: int, dimensions: int) -> np.ndarray:
    """Halton's points in the unit cube. SciPy's come with scipy.stats, which takes longer to load than a forecast."""
    bases, remaining = np.array([2, 3, 5, 7, 11][:dimensions]), np.arange(1, count + 1)[:, None]
    points, digit_value = np.zeros((count, dimensions)), 1 / bases
    while remaining.any():
        remaining, digits = np.divmod(remaining, bases)
        points, digit_value = points + digits * digit_value, digit_value / bases
    return points


@functools.cache
def candidate_sizes(count: int = CANDIDATES) -> Sizes:
    """An even cover of the prior. Weighting it by the likelihood gives the posterior, with no search or sampler."""
    scores = WIDENING * ndtri(_even_points(count, len(PRIORS) + 1))
    sizes = {name: median * np.exp(spread * scores[:, i]) for i, (name, (median, spread)) in enumerate(PRIORS.items())}
    persistence = expit(logit(PERSISTENCE[0]) + PERSISTENCE[1] * scores[:, -1])
    return Sizes(**sizes, persistence=persistence, log_prior=-(scores**2).sum(axis=1) * (1 - WIDENING**-2) / 2)
