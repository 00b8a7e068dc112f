"""The sampler's coordinates, in which the posterior's ridge is nearly straight.

Counts fix the product of reporting and incidence, and endemic incidence is about proportional to 1 - 1/R0².
So the ridge is straight in the logarithms of those two. For the second, asinh stands in for the logarithm,
because it passes smoothly through R0 = 1 to the values below.

A sampled step makes a funnel. Below about the least step that data can see, the prior alone holds the knots to a
straight line. There their distances from that line are measured in steps, and above it they are left as they are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from malariafit.inference.posterior import Posterior

WIDTH = 0.04  # of the linear stretch about R0 = 1
FOLLOWERS_NEAR_ONE = ("reporting", "starting_incidence")  # and every knot but the first
FOLLOWERS_FAR_ABOVE = ("r0", "r0_drift", "cases_noise")


class Threshold:
    """For R0, whose prior is on the log scale.

    The first knot's chart has a ceiling, under which the steps of a high R0 would be squeezed into a funnel.
    So the later knots are placed by their distance from the first in asinh(R0² - 1), which has none.
    """

    least_visible_step = 0.007

    def point(self, r0: np.ndarray) -> np.ndarray:
        free = np.arcsinh((r0**2 - 1) / WIDTH)
        return np.arcsinh((1 - r0[:, :1] ** -2.0) / WIDTH) + free - free[:, :1]

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log R0, and the logarithm of its derivative up to a constant."""
        first = -0.5 * np.log1p(-WIDTH * np.sinh(point[:, :1]))
        free = point[:, 1:] - point[:, :1] + np.arcsinh(np.expm1(2 * first) / WIDTH)
        later = 0.5 * np.log1p(WIDTH * np.sinh(free))
        slopes = [np.log(np.cosh(point[:, :1])) + 2 * first, np.log(np.cosh(free)) - 2 * later]
        return np.hstack([first, later]), np.hstack(slopes)


class Logarithm:
    """For an R0 that stays well above 1."""

    least_visible_step = 0.09

    def point(self, r0: np.ndarray) -> np.ndarray:
        return np.log(r0)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return point, np.zeros_like(point)


class Share:
    """For a fraction, whose prior is on the logit scale."""

    least_visible_step = 0.1

    def point(self, share: np.ndarray) -> np.ndarray:
        return np.log(share)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_rest = np.log(-np.expm1(point))
        return point - log_rest, -log_rest


class WalkingShare(Share):
    """The logarithm for a small fraction, but with no ceiling, against which a knot with few data would pile up."""

    def point(self, share: np.ndarray) -> np.ndarray:
        return np.log(-np.log1p(-share))

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_share = np.log(-np.expm1(-np.exp(point)))
        return log_share + np.exp(point), point - log_share


@dataclass(frozen=True)
class Coordinates:
    """A parameter without a chart keeps its score."""

    posterior: Posterior

    @property
    def charts(self) -> dict[str, Threshold | Logarithm | Share]:
        """By the prior's key."""
        reporting = self.posterior.prior.free.get("reporting")
        return {
            "r0": Threshold() if self.posterior.near_threshold else Logarithm(),
            "reporting": WalkingShare() if reporting and len(reporting.names) > 1 else Share(),
        }

    @property
    def follows(self) -> np.ndarray:
        """By column, whether the data all but fix it once the others are known.

        Far above 1, R0 is a curved function of the assumptions and of any knots of reporting, so those lead. The drift
        is sharp only where R0's steps are small, and the counts' noise trades against their own steps.
        """
        free, near = self.posterior.prior.free, self.posterior.near_threshold
        columns = [(key, knot) for key in free for knot in range(len(free[key].names))]
        if near:
            return np.array([knot > 0 or key in FOLLOWERS_NEAR_ONE for key, knot in columns])
        return np.array([key in FOLLOWERS_FAR_ABOVE for key, _ in columns])

    def _stretched(self, key: str, points: np.ndarray, power: int) -> tuple[np.ndarray, Any]:
        """The walk, with its distances from the drift's line times a power of the width; and log(width / step)."""
        walk, step = points[:, self.posterior.prior.columns[key]], self.posterior.prior.step(key, points)
        if not np.ndim(step):
            return walk, 0.0
        width = step / np.hypot(step, self.charts[key].least_visible_step)
        line = walk[:, :1] + self.posterior.prior.trend(key, points)
        return line + (walk - line) * width**power, np.log(width / step)

    def from_scores(self, scores: np.ndarray) -> np.ndarray:
        prior, points = self.posterior.prior, scores.copy()
        for key, chart in self.charts.items():
            if columns := prior.columns.get(key):
                points[:, columns] = chart.point(prior.at(key, scores))
                points[:, columns] = self._stretched(key, points, -1)[0]
        return points

    def to_scores(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scores, and the log Jacobian up to a constant. Both are NaN for a point that stands for no value."""
        prior, scores, jacobian = self.posterior.prior, points.copy(), np.zeros(len(points))
        with np.errstate(all="ignore"):
            for key, chart in self.charts.items():
                if columns := prior.columns.get(key):
                    charted, log_width = self._stretched(key, points, 1)
                    walk, slopes = chart.on_prior_scale(charted)
                    step, trend = prior.step(key, points), prior.trend(key, points)
                    scores[:, columns] = prior.free[key].scores_of(walk, step, trend)
                    slopes[:, 1:] += log_width
                    jacobian += slopes.sum(axis=1)
        return scores, jacobian
