"""Weighted draws: how many they are worth, and how to make them even again."""

import numpy as np
from scipy import special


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
