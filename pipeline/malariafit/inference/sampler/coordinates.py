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

from malariafit.inference.knot_map import KnotMap
from malariafit.inference.posterior import Posterior

FARTHEST_SCORE = 12.0  # priors end this many standard deviations out, which spares solves at absurd rates
WIDTH = 0.04  # of the linear stretch about R0 = 1
FOLLOWERS_NEAR_ONE = ("reporting", "starting_incidence")  # and every knot but the first
FOLLOWERS_FAR_ABOVE = ("cases_noise",)  # and R0's level, steps and drift


class Threshold:
    """The chart for an R0 that may lie near 1, whose prior is on the log scale.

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
    """The chart for an R0 that stays well above 1."""

    least_visible_step = 0.09

    def point(self, r0: np.ndarray) -> np.ndarray:
        return np.log(r0)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return point, np.zeros_like(point)


class Share:
    """The chart for a fraction, whose prior is on the logit scale."""

    least_visible_step = 0.1

    def point(self, share: np.ndarray) -> np.ndarray:
        return np.log(share)

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_rest = np.log(-np.expm1(point))
        return point - log_rest, -log_rest


class WalkingShare(Share):
    """The chart for a fraction that walks: nearly its logarithm, but with no ceiling for a knot to pile up against."""

    def point(self, share: np.ndarray) -> np.ndarray:
        return np.log(-np.log1p(-share))

    def on_prior_scale(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_share = np.log(-np.expm1(-np.exp(point)))
        return log_share + np.exp(point), point - log_share


AnyChart = Threshold | Logarithm | Share


def _stretched(walk: KnotMap, chart: AnyChart, points: np.ndarray, power: int) -> tuple[np.ndarray, Any]:
    """The knots, with their distances from the drift's line times a power of the width; and log(width / step)."""
    knots, step = points[:, walk.columns], walk.step_at(points)
    if not np.ndim(step):
        return knots, 0.0
    width = step / np.hypot(step, chart.least_visible_step)
    line = knots[:, :1] + walk.trend(points)
    return line + (knots - line) * width**power, np.log(width / step)


@dataclass(frozen=True)
class Coordinates:
    """The map between scores and the points that the sampler moves. A parameter without a chart keeps its score."""

    posterior: Posterior

    @property
    def charts(self) -> dict[str, AnyChart]:
        """The chart of each walk that has one, by the prior's key."""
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
        prior = self.posterior.prior
        follows = np.zeros(len(prior.names), bool)
        for key, walk in prior.maps.items():
            if self.posterior.near_threshold:
                follows[walk.columns if key in FOLLOWERS_NEAR_ONE else list(walk.step_columns)] = True
            elif key == "r0" or key in FOLLOWERS_FAR_ABOVE:
                follows[list(walk.kinds)] = True
        return follows

    def log_density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log posterior in these coordinates, and which points the solver gave up on."""
        posterior = self.posterior.quick
        scores, jacobian = self.to_scores(points)
        plausible = (np.abs(scores) < FARTHEST_SCORE).all(axis=1)
        total, failed = np.full(len(points), -np.inf), np.zeros(len(points), bool)
        if plausible.any():
            prediction = posterior.predict(scores[plausible])
            total[plausible] = posterior.log_density(scores[plausible], prediction) + jacobian[plausible]
            failed[plausible] = prediction.failed
        return total, failed

    def from_scores(self, scores: np.ndarray) -> np.ndarray:
        prior, points = self.posterior.prior, scores.copy()
        for key, chart in self.charts.items():
            if walk := prior.maps.get(key):
                points[:, walk.columns] = chart.point(prior.at(key, scores))
                points[:, walk.columns] = _stretched(walk, chart, points, -1)[0]
        return points

    def to_scores(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scores, and the log Jacobian up to a constant. Both are NaN for a point that stands for no value."""
        prior, scores, jacobian = self.posterior.prior, points.copy(), np.zeros(len(points))
        with np.errstate(all="ignore"):
            for key, chart in self.charts.items():
                if walk := prior.maps.get(key):
                    charted, log_width = _stretched(walk, chart, points, 1)
                    knots, slopes = chart.on_prior_scale(charted)
                    scores[:, walk.columns] = walk.scores_for(knots, points)
                    slopes[:, 1:] += log_width
                    jacobian += slopes.sum(axis=1)
        return scores, jacobian
