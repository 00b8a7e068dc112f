"""The sampler's proposal: a mixture, in coordinates that take out the bends and funnels of earlier draws."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from malariafit.inference.sampler.mixture import SLICES, Mixture, fit_mixture

MOST_POINTS = 4000  # that a proposal is fitted to
POINTS_PER_COMPONENT = 30  # distinct points, for each dimension
REACH = 5.0  # standard deviations, beyond which bends and funnels level off
CAUTION = 5.0  # a term is dropped unless it is well over the root of this many standard errors


@dataclass(frozen=True)
class Straightening:
    """A change of coordinates that takes from each follower a mean and a log spread, each quadratic in the leaders.

    The mean follows a curved ridge. The spread follows a funnel, such as that of a walk about its step.
    """

    order: np.ndarray  # of the columns, leaders first
    centre: np.ndarray
    factor: np.ndarray  # Cholesky factor of the covariance
    whitener: np.ndarray  # its inverse
    bends: np.ndarray  # (terms, followers)
    funnels: np.ndarray  # the same

    def _followers(self, white: np.ndarray) -> tuple[slice, np.ndarray, np.ndarray]:
        """The followers' columns, mean and log spread."""
        leaders = len(self.order) - self.bends.shape[1]
        terms = _terms(white[:, :leaders])
        return slice(leaders, None), terms @ self.bends, (terms @ self.funnels).clip(-REACH, REACH)

    def straighten(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The straight points, and the log volume that a unit of them takes up, to a constant."""
        white = (points[:, self.order] - self.centre) @ self.whitener.T
        columns, mean, log_spread = self._followers(white)
        white[:, columns] = (white[:, columns] - mean) * np.exp(-log_spread)
        return white, log_spread.sum(axis=1)

    def bend(self, straight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `straighten`, with the same volume."""
        white, (columns, mean, log_spread) = straight.copy(), self._followers(straight)
        white[:, columns] = mean + straight[:, columns] * np.exp(log_spread)
        return (self.centre + white @ self.factor.T)[:, np.argsort(self.order)], log_spread.sum(axis=1)


_pairs = functools.cache(np.tril_indices)


def _terms(leaders: np.ndarray) -> np.ndarray:
    """A constant, the leaders, and all products of two of them."""
    linear = np.ones((leaders.shape[1] + 1, len(leaders)))
    linear[1:] = REACH * np.tanh(leaders.T / REACH)
    rows, columns = _pairs(len(linear))
    terms = linear[rows]
    terms *= linear[columns]
    return terms.T


def _sparse(terms: np.ndarray, products: np.ndarray, targets: np.ndarray, worth: float) -> np.ndarray:
    """Regression of each target, by an adaptive ridge. The rows are worth this many independent ones."""
    moments, squares = (targets.T @ terms / len(terms))[:, :, None], np.square(targets).mean(axis=0)[:, None, None]
    penalties = np.full(moments.shape, CAUTION * len(products) / worth)
    for _ in range(4):
        penalties[:, 0] = 0
        coefficients = np.linalg.solve(products + penalties * np.eye(len(products)), moments)
        variances = np.abs(
            squares - (coefficients * (2 * moments - products @ coefficients)).sum(axis=1, keepdims=True)
        )
        penalties = CAUTION * variances / worth / (coefficients**2 + 1e-9) + 1e-9
    return coefficients[:, :, 0].T


def fit_straightening(points: np.ndarray, follows: np.ndarray, worth: float) -> Straightening:
    order, leaders = np.argsort(follows, kind="stable"), int((~follows).sum())
    centre, covariance = points[:, order].mean(axis=0), np.atleast_2d(np.cov(points[:, order].T))
    factor = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-18))
    whitener = np.linalg.inv(factor)
    white = (points[:, order] - centre) @ whitener.T
    terms = _terms(white[:, :leaders])
    products = terms.T @ terms / len(terms)
    bends = _sparse(terms, products, white[:, leaders:], worth)
    squares = np.square(white[:, leaders:] - terms @ bends)
    funnels = _sparse(terms, products, 0.5 * np.log(squares + 0.05 * squares.mean(axis=0) + 1e-12), worth) * 1.3
    return Straightening(order, centre, factor, whitener, bends, funnels)


class Placed(NamedTuple):
    """Points, with their place in a proposal."""

    points: np.ndarray
    straight: np.ndarray  # the same, straightened
    log_density: np.ndarray  # the proposal's, up to a constant


@dataclass(frozen=True)
class Proposal:
    straightening: Straightening
    mixture: Mixture

    def placed(self, points: np.ndarray) -> Placed:
        straight, log_volume = self.straightening.straighten(points)
        return Placed(points, straight, self.mixture.by_component(straight)[0] - log_volume)

    def draw(self, count: int, random: np.random.RandomState) -> Placed:
        return self._bent(self.mixture.draw(count, random))

    def near(self, current: Placed, random: np.random.RandomState) -> Placed:
        return self._bent(self.mixture.near(current.straight, random))

    def _bent(self, straight: np.ndarray) -> Placed:
        points, log_volume = self.straightening.bend(straight)
        return Placed(points, straight, self.mixture.by_component(straight)[0] - log_volume)


def fit_proposal(points: np.ndarray, follows: np.ndarray) -> Proposal:
    """The fewer distinct points there are, the simpler it is. `follows` says which columns are followers."""
    distinct = len(np.unique(points[:, 0]))
    points = points[np.random.default_rng(0).permutation(len(points))[:MOST_POINTS]]
    distinct = min(distinct, len(points))
    straightening = fit_straightening(points, follows, distinct)
    components = np.clip(distinct // (POINTS_PER_COMPONENT * points.shape[1]), 1, len(SLICES))
    return Proposal(straightening, fit_mixture(straightening.straighten(points)[0], int(components)))
