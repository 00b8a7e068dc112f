"""The sampler's coordinates, in which the posterior's ridge is nearly straight.

Counts fix the product of reporting and incidence, and endemic incidence is about proportional to 1 - 1/R0².
So the ridge is straight in the logarithms of those two. For the second, asinh stands in for the logarithm,
because it passes smoothly through R0 = 1 to the values below.
"""

from dataclasses import dataclass

import numpy as np

from malariafit.inference.posterior import Posterior

WIDTH = 0.04  # of the linear stretch about R0 = 1


class Threshold:
    """For R0, whose prior is on the log scale."""

    def point(self, r0: np.ndarray) -> np.ndarray:
        return np.arcsinh((1 - r0**-2.0) / WIDTH)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log R0, and the logarithm of its derivative up to a constant."""
        log_r0 = -0.5 * np.log1p(-WIDTH * np.sinh(point))
        return log_r0, np.log(np.cosh(point)) + 2 * log_r0


class Logarithm:
    """For an R0 that stays well above 1."""

    def point(self, r0: np.ndarray) -> np.ndarray:
        return np.log(r0)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return point, np.zeros_like(point)


class Share:
    """For a fraction, whose prior is on the logit scale."""

    def point(self, share: np.ndarray) -> np.ndarray:
        return np.log(share)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_rest = np.log(-np.expm1(point))
        return point - log_rest, -log_rest


@dataclass(frozen=True)
class Coordinates:
    """A parameter without a chart keeps its score."""

    posterior: Posterior

    @property
    def charts(self) -> dict[str, Threshold | Logarithm | Share]:
        """By the prior's key."""
        return {"r0": Threshold() if self.posterior.near_threshold else Logarithm(), "reporting": Share()}

    def from_scores(self, scores: np.ndarray) -> np.ndarray:
        prior, points = self.posterior.prior, scores.copy()
        for key, chart in self.charts.items():
            if columns := prior.columns.get(key):
                points[:, columns] = chart.point(prior.at(key, scores))
        return points

    def to_scores(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scores, and the log Jacobian up to a constant. Both are NaN for a point that stands for no value."""
        prior, scores, jacobian = self.posterior.prior, points.copy(), np.zeros(len(points))
        with np.errstate(all="ignore"):
            for key, chart in self.charts.items():
                if columns := prior.columns.get(key):
                    walk, slopes = chart.on_prior_scale(points[:, columns])
                    step = prior.step(key, points)
                    scores[:, columns] = prior.free[key].scores_of(walk, step)
                    if np.ndim(step):
                        slopes[:, 1:] -= np.log(step)
                    jacobian += slopes.sum(axis=1)
        return scores, jacobian
