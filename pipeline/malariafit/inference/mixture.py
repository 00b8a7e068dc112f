"""A mixture of Student-t distributions, fitted to warm-up draws and then frozen as an independence proposal."""

from dataclasses import dataclass

import numpy as np

FREEDOM = 10.0
ROUNDS = 6
POOLED_SHARE = 0.02
WIDE_SHARE, WIDE_SCALE = 0.05, 1.5  # one broad component covers what the fitted ones miss


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, dimensions)
    factors: np.ndarray  # Cholesky factors of the scale matrices
    whiteners: np.ndarray  # their inverses

    @classmethod
    def of(cls, weights: np.ndarray, means: np.ndarray, scales: np.ndarray) -> "Mixture":
        factors = np.linalg.cholesky(scales)
        return cls(weights / weights.sum(), means, factors, np.linalg.inv(factors))

    def _by_component(self, points: np.ndarray) -> np.ndarray:
        """Log densities with their weights, (components, points), up to one constant."""
        white = (points - self.means[:, None]) @ self.whiteners.transpose(0, 2, 1)
        distances = np.einsum("kij,kij->ki", white, white)
        heights = np.log(self.weights) + np.log(np.diagonal(self.whiteners, axis1=1, axis2=2)).sum(axis=1)
        return heights[:, None] - (FREEDOM + points.shape[1]) / 2 * np.log1p(distances / FREEDOM)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        terms = self._by_component(points)
        peak = terms.max(axis=0)
        return peak + np.log(np.exp(terms - peak).sum(axis=0))

    def draw(self, count: int, random: np.random.RandomState) -> np.ndarray:
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], random.random(count))
        offsets = np.einsum("ijk,ik->ij", self.factors[chosen], random.standard_normal((count, self.means.shape[1])))
        return self.means[chosen] + offsets * np.sqrt(FREEDOM / random.chisquare(FREEDOM, (count, 1)))

    def propose(self, current: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """New points, and log q(current) - log q(new), as emcee's MHMove expects."""
        new = self.draw(len(current), random)
        here, there = self.log_density(np.vstack([current, new])).reshape(2, -1)
        return new, here - there


def fit_mixture(points: np.ndarray, components: int) -> Mixture:
    """Expectation-maximisation. Each scale is drawn toward the pooled one, so that none collapses."""
    dimensions = points.shape[1]
    floor = 1e-12 * np.eye(dimensions)
    whole = np.atleast_2d(np.cov(points.T)) + floor
    # Start from slices across the longest axis, since a ridge bends and widens along its length.
    white = (points - points.mean(axis=0)) / np.sqrt(np.diag(whole))
    along = white @ np.linalg.eigh(white.T @ white)[1][:, -1]
    shares = np.eye(components)[:, along.argsort().argsort() * components // len(points)]
    borrowed = len(points) * POOLED_SHARE
    for _ in range(ROUNDS):
        weights = shares.sum(axis=1) + 1e-9
        means = shares @ points / weights[:, None]
        centred = points - means[:, None]
        scatters = centred.transpose(0, 2, 1) @ (shares[:, :, None] * centred)
        pooled = scatters.sum(axis=0) / weights.sum() + floor
        scales = (scatters + borrowed * pooled) / (weights + borrowed)[:, None, None]
        terms = Mixture.of(weights, means, scales)._by_component(points)
        shares = np.exp(terms - terms.max(axis=0))
        shares /= shares.sum(axis=0)
    return Mixture.of(
        np.append(weights / weights.sum() * (1 - WIDE_SHARE), WIDE_SHARE),
        np.vstack([means, points.mean(axis=0)]),
        np.concatenate([scales, WIDE_SCALE**2 * whole[None]]),
    )
