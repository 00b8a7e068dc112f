"""A posterior over scores: a prior, observed series, and a process that predicts them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from malariafit.inference.priors import JointPrior
from malariafit.inference.series.likelihood import Expected, Likelihood
from malariafit.solvers.arrays import Arrays, relative_error
from malariafit.solvers.runge_kutta import STEP_FACTOR, TOLERANCE

DENSITY_TOLERANCE = 0.05


@dataclass(frozen=True)
class Prediction:
    expected: dict[str, Expected]  # by series
    failed: np.ndarray  # walkers that the solver gave up on
    observables: Arrays = field(default_factory=dict)  # (walkers, years)

    @property
    def means(self) -> Arrays:
        return {name: expected.mean for name, expected in self.expected.items()}


Process = Callable[[dict[str, Any], float | None], Prediction]
LogTilt = Callable[[np.ndarray, Prediction], np.ndarray]  # of the scores, and what they predict


@dataclass
class Posterior:
    """The posterior density of a fit's scores.

    Scores are (walkers, free parameters) everywhere. A step factor of None means SciPy's solver.
    """

    prior: JointPrior
    likelihoods: dict[str, Likelihood]  # by series
    process: Process
    step_factor: float | None = STEP_FACTOR
    near_threshold: bool = True  # whether R0 may lie near 1, which decides the sampler's coordinates
    judged_by_density: bool = False  # whether the solver's error is taken in the log density, and not in the means
    quick_process: Process | None = None  # the same with coarser rounding, which will do wherever no slope is taken
    rough_stride: float = 1  # how many times as long the solver's steps may be in a sampler's warm-up
    log_tilt: LogTilt | None = None  # what the other places of a batch add to the log density

    @property
    def quick(self) -> "Posterior":
        return replace(self, process=self.quick_process) if self.quick_process else self

    @property
    def rough(self) -> "Posterior":
        return replace(self, step_factor=self.step_factor and self.step_factor * self.rough_stride)

    @property
    def tolerance(self) -> float:
        return DENSITY_TOLERANCE if self.judged_by_density else TOLERANCE

    def error(self, better: "Posterior", scores: np.ndarray) -> float:
        """The solver's largest error against a better one. Means below one case are judged against one case."""
        if self.judged_by_density:
            return float(np.nan_to_num(np.abs(self.log_density(scores) - better.log_density(scores)), nan=np.inf).max())
        return relative_error(self.predict(scores).means, better.predict(scores).means, smallest=1)

    def predict(self, scores: np.ndarray) -> Prediction:
        with np.errstate(all="ignore"):
            return self.process(self.prior.values(scores), self.step_factor)

    def _by_series(self, prediction: Prediction, function: Callable[[Likelihood, Expected], np.ndarray]) -> Arrays:
        with np.errstate(all="ignore"):
            return {name: function(each, prediction.expected[name]) for name, each in self.likelihoods.items()}

    def log_likelihood(self, prediction: Prediction) -> np.ndarray:
        terms = self._by_series(prediction, lambda likelihood, expected: likelihood.terms(expected))
        return np.hstack(list(terms.values())).sum(axis=1)

    def pointwise(self, prediction: Prediction) -> Arrays:
        """The log density of each observation that is present, given the rest: (walkers, observations) by series."""
        return self._by_series(prediction, lambda likelihood, expected: likelihood.terms_given_the_rest(expected))

    def residuals(self, prediction: Prediction) -> Arrays:
        """Each observation's residual, in the shape that `pointwise` has."""
        return self._by_series(prediction, lambda likelihood, expected: likelihood.residuals(expected))

    def log_density(self, scores: np.ndarray, prediction: Prediction | None = None) -> np.ndarray:
        prediction = prediction or self.predict(scores)
        total = self.prior.log_density(scores) + self.log_likelihood(prediction)
        if self.log_tilt:
            with np.errstate(all="ignore"):
                total = total + self.log_tilt(scores, prediction)
        return np.where(np.isfinite(total), total, -np.inf)

    def simulate(self, prediction: Prediction, random: np.random.Generator) -> Arrays:
        """A whole new data set for each walker, as if no data had been seen."""
        return self._by_series(prediction, lambda likelihood, expected: likelihood.simulate(expected, random))

    def replicate(self, prediction: Prediction, random: np.random.Generator) -> Arrays:
        """What this place might have reported, or will report, in each column."""
        return self._by_series(prediction, lambda likelihood, expected: likelihood.replicate(expected, random))
