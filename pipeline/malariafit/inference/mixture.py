"""A mixture of Student-t distributions, fitted to warm-up draws and then frozen as a proposal."""

from dataclasses import dataclass

import numpy as np

FREEDOM = 10.0
LOCAL_SHARE, LOCAL_STEP = 1 / 3, 0.5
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

    def propose(self, current: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """New points, and log q(current) - log q(new), as emcee's MHMove expects.

        Most are independent draws. The rest take a Crank-Nicolson step within a component that the current point
        may have come from, which frees walkers from places that the mixture underrates. Both kinds of step
        leave the mixture q invariant, so one ratio serves for both.
        """
        count, dimensions = current.shape
        here, shares, distances = self.by_component(current)
        local = random.random(count) < LOCAL_SHARE
        chances = np.where(local, shares, self.weights[:, None])
        chosen = (chances[:-1].cumsum(axis=0) < random.random(count)).sum(axis=0)
        distance = distances[chosen, np.arange(count)]
        widths = np.sqrt((FREEDOM + local * distance) / random.chisquare(FREEDOM + local * dimensions))
        fresh = np.where(local, LOCAL_STEP, 1.0)
        noise = (self.factors[chosen] @ random.standard_normal((count, dimensions, 1)))[:, :, 0]
        centres = self.means[chosen]
        new = centres + np.sqrt(1 - fresh**2)[:, None] * (current - centres) + (fresh * widths)[:, None] * noise
        return new, here - self.by_component(new)[0]


def fit_mixture(points: np.ndarray, components: int) -> Mixture:
    """Expectation-maximisation. Each scale is drawn toward the pooled one, so that none collapses.

    Components start as slices across the first axis. Small ones get more than their share, so that tails are visited.
    """
    dimensions = points.shape[1]
    floor = 1e-12 * np.eye(dimensions)
    whole = np.atleast_2d(np.cov(points.T)) + floor
    edges = np.quantile(points[:, 0], SLICES[components - 1])
    shares = np.eye(components)[:, np.searchsorted(edges, points[:, 0])]
    borrowed = len(points) * POOLED_SHARE
    for _ in range(ROUNDS):
        weights = shares.sum(axis=1) + 1e-9
        means = shares @ points / weights[:, None]
        centred = points - means[:, None]
        scatters = centred.transpose(0, 2, 1) @ (shares[:, :, None] * centred)
        pooled = scatters.sum(axis=0) / weights.sum() + floor
        scales = (scatters + borrowed * pooled) / (weights + borrowed)[:, None, None]
        shares = Mixture.of(weights, means, scales).by_component(points)[1]
    return Mixture.of(
        np.append(np.sqrt(weights) / np.sqrt(weights).sum() * (1 - WIDE_SHARE), WIDE_SHARE),
        np.vstack([means, points.mean(axis=0)]),
        np.concatenate([scales, WIDE_SCALE**2 * whole[None]]),
    )
