"""The sampler's coordinates, which straighten the posterior's ridge.

Near R0 = 1, incidence is proportional to R0 - 1, so the data fix log(R0 - 1) and the ridge narrows toward 1.
asinh((R0 - 1) / WIDTH) is that logarithm on both sides of 1, and passes smoothly between them.
"""

from dataclasses import dataclass

import numpy as np

from malariafit.inference.posterior import Posterior

WIDTH = 0.02


@dataclass(frozen=True)
class Coordinates:
    posterior: Posterior

    def from_scores(self, scores: np.ndarray) -> np.ndarray:
        key, prior, points = self.posterior.threshold, self.posterior.prior, scores.copy()
        if key:
            points[:, prior.columns[key]] = np.arcsinh((prior.free[key].at(scores[:, prior.columns[key]]) - 1) / WIDTH)
        return points

    def to_scores(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scores, and the log Jacobian up to a constant. Both are NaN where R0 would not be positive."""
        key, prior, scores = self.posterior.threshold, self.posterior.prior, points.copy()
        if not key:
            return scores, np.zeros(len(points))
        unknown, stretched = prior.free[key], points[:, prior.columns[key]]
        first = unknown.first.numbers
        with np.errstate(all="ignore"):
            log_r0 = np.log1p(WIDTH * np.sinh(stretched))
            walk = (log_r0 - np.log(first["median"])) / first["spread"]
            walk[:, 1:] -= walk[:, :-1].copy()
            scores[:, prior.columns[key]] = walk / unknown.step_sizes
            return scores, (np.log(np.cosh(stretched)) - log_r0).sum(axis=1)
