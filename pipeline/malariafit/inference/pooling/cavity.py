"""A place's cavity: the prior that the other places give its shareable scores, in place of the standard normal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

CHANCE_APART = 0.1  # that a place has nothing in common with the rest, before its data are seen


@dataclass(frozen=True)
class Cavity:
    """A mixture of normals. With the chance `CHANCE_APART` the place stands apart, and keeps the standard normal."""

    log_weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, shareable)
    slopes: np.ndarray  # (components, shareable, assumed), of the means
    covariances: np.ndarray  # (components, shareable, shareable)

    def log_ratio(self, shareable: np.ndarray, assumed: np.ndarray) -> np.ndarray:
        """The log ratio of this prior's density to the standard normal's, for each row of scores."""
        log_scales, forms = self._quadratic_forms
        points = np.column_stack([shareable, assumed, np.ones(len(shareable))])
        terms = log_scales - np.einsum("di,dj->dij", points, points).reshape(len(points), -1) @ forms.T / 2
        peak = terms.max(axis=1)
        alike = peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1)) + np.square(shareable).sum(axis=1) / 2
        return np.logaddexp(np.log1p(-CHANCE_APART) + alike, np.log(CHANCE_APART))

    @cached_property
    def _quadratic_forms(self) -> tuple[np.ndarray, np.ndarray]:
        """Each component's log height, and its squared distance as a form in the scores and a constant."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariances))
        maps = np.concatenate([whitening, -whitening @ self.slopes, -whitening @ self.means[..., None]], axis=2)
        return self.log_weights + np.linalg.slogdet(whitening)[1], (maps.mT @ maps).reshape(len(maps), -1)


def flattened(log_weights: np.ndarray, fewest: int) -> np.ndarray:
    """The weights, raised to a power so low that `fewest` draws still count, or else a quarter of them all."""
    weights = special.softmax(log_weights)
    while 1 / np.square(weights).sum() < min(fewest, len(weights) / 4):
        log_weights = 0.8 * log_weights
        weights = special.softmax(log_weights)
    return weights


def effective_draws(weights: np.ndarray, scores: np.ndarray) -> float:
    """How many independent draws the weighted ones are worth, for the mean of the score that fares worst.

    `weights` are (walkers, steps) and sum to 1, and `scores` are (walkers, steps, scores). A walker's steps are alike,
    so the error is read from the scatter between walkers.
    """
    deviations = scores - np.einsum("ws,wsk->k", weights, scores)
    variances = np.einsum("ws,wsk->k", weights, deviations**2)
    squared_errors = np.square(np.einsum("ws,wsk->wk", weights, deviations)).sum(axis=0)
    if_independent = 1 / np.square(weights).sum()
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.min([if_independent, *(variances / squared_errors)])))


def resampled(weights: np.ndarray, count: int) -> np.ndarray:
    """Rows in proportion to their weights and in their own order, so that the draws' autocorrelation still shows."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, cumulative[-1] * (np.arange(count) + 0.5) / count)
