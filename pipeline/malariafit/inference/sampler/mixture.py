"""A mixture of Student-t distributions, fitted to warm-up draws and then frozen as a proposal."""

from dataclasses import dataclass

import numpy as np

FREEDOM = 10.0
LOCAL_STEP = 0.5
ROUNDS = 3
POOLED_SHARE = 0.01
WIDE_SHARE, WIDE_SCALE = 0.12, 1.5  # one broad component covers what the fitted ones miss
# By the number of components, the quantiles at which they start apart. The ridge changes most in R0's upper tail.
SLICES = ((), (0.8,), (0.3, 0.85), (0.15, 0.7, 0.92), (0.1, 0.5, 0.85, 0.96))


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, dimensions)
    factors: np.ndarray  # Cholesky factors of the scale matrices
    whiteners: np.ndarray  # their inverses
    heights: np.ndarray  # log densities at the means

    @classmethod
    def of(cls, weights: np.ndarray, means: np.ndarray, scales: np.ndarray) -> "Mixture":
        factors = np.linalg.cholesky(scales)
        heights = np.log(weights) - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        return cls(weights / weights.sum(), means, factors, np.linalg.inv(factors), heights)

    def by_component(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log density up to a constant; then each component's share of it and squared distance, by point."""
        white = self.whiteners @ (points.T - self.means[:, :, None])
        distances = np.einsum("kji,kji->ki", white, white)
        terms = self.heights[:, None] - (FREEDOM + points.shape[1]) / 2 * np.log1p(distances / FREEDOM)
        peak = terms.max(axis=0)
        shares = np.exp(terms - peak)
        total = shares.sum(axis=0)
        return peak + np.log(total), shares / total, distances

    def draw(self, count: int, random: np.random.RandomState) -> np.ndarray:
        chosen = np.searchsorted(self.weights[:-1].cumsum(), random.random(count))
        widths = np.sqrt(FREEDOM / random.chisquare(FREEDOM, count))
        return self.means[chosen] + widths[:, None] * self._normal_noise(chosen, random)

    def near(self, current: np.ndarray, random: np.random.RandomState) -> np.ndarray:
        """A Crank-Nicolson step from each point, within a component that it may have come from."""
        count, dimensions = current.shape
        _, shares, distances = self.by_component(current)
        chosen = (shares[:-1].cumsum(axis=0) < random.random(count)).sum(axis=0)
        distance, centres = distances[chosen, np.arange(count)], self.means[chosen]
        widths = LOCAL_STEP * np.sqrt((FREEDOM + distance) / random.chisquare(FREEDOM + dimensions, count))
        kept = np.sqrt(1 - LOCAL_STEP**2) * (current - centres)
        return centres + kept + widths[:, None] * self._normal_noise(chosen, random)

    def _normal_noise(self, chosen: np.ndarray, random: np.random.RandomState) -> np.ndarray:
        """A draw about zero, with the scale of each chosen component."""
        by_component = random.standard_normal((len(chosen), self.means.shape[1])) @ self.factors.transpose(0, 2, 1)
        return by_component[chosen, np.arange(len(chosen))]


def _moments(points: np.ndarray, shares: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each component's weight, mean and scale, from its share of each point."""
    weights, borrowed = shares.sum(axis=1) + 1e-9, len(points) * POOLED_SHARE
    means = shares @ points / weights[:, None]
    rooted = (points.T - means[:, :, None]) * np.sqrt(shares)[:, None]
    scatters = rooted @ rooted.transpose(0, 2, 1)
    pooled = scatters.sum(axis=0) / weights.sum() + floor
    return weights, means, (scatters + borrowed * pooled) / (weights + borrowed)[:, None, None]


def fit_mixture(points: np.ndarray, components: int) -> Mixture:
    """Fit a mixture by expectation-maximisation. Each scale is drawn toward the pooled one, so that none collapses.

    Components start as slices across the first axis. Small ones get more than their share, so that tails are visited.
    """
    points = np.asfortranarray(points)  # each dimension in one run of memory, which NumPy is quicker on
    floor = 1e-12 * np.eye(points.shape[1])
    whole = np.atleast_2d(np.cov(points.T)) + floor
    edges = np.quantile(points[:, 0], SLICES[components - 1])
    shares = np.eye(components)[:, np.searchsorted(edges, points[:, 0])]
    weights, means, scales = _moments(points, shares, floor)
    for _ in range(ROUNDS - 1 if components > 1 else 0):
        weights, means, scales = _moments(points, Mixture.of(weights, means, scales).by_component(points)[1], floor)
    return Mixture.of(
        np.append(np.sqrt(weights) / np.sqrt(weights).sum() * (1 - WIDE_SHARE), WIDE_SHARE),
        np.vstack([means, points.mean(axis=0)]),
        np.concatenate([scales, WIDE_SCALE**2 * whole[None]]),
    )
